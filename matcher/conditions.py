"""A search's conditions, and what each of them accepts at every level of relaxation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple, Protocol

from extraction import word_forms
from extraction.concepts import Concept
from extraction.domain import Margin, Step
from matcher.facts import NO_DEAL, Facts, Term, vague, worded
from matcher.post import WORD

EXACT = 0
SILENT = 1
"""The ad may be silent on a number, a colour or the like."""
VAGUE = 2
"""It may also be silent on a wished feature or on the deal."""
UNNAMED = 3
"""It names only the make or the city, or no place at all, but confirms all else. Such ads are the last resort,
after the domain's steps, whose levels follow this one."""


class Interval(NamedTuple):
    low: float = -math.inf
    high: float = math.inf

    def within(self, other: "Interval") -> "Interval":
        return Interval(max(self.low, other.low), min(self.high, other.high))

    @classmethod
    def covering(cls, intervals: Sequence["Interval"]) -> "Interval":
        """From the lowest of these to the highest. With none, it is unbounded."""
        return cls(min(i.low for i in intervals), max(i.high for i in intervals)) if intervals else cls()


class Within(NamedTuple):
    label: str
    low: float
    high: float


class Test(NamedTuple):
    """What a condition asks of an ad at one level. An ad passes by any of the three ways."""

    any_of: tuple[tuple[Term, ...], ...] = ()
    """It has all the terms of one of these."""
    within: tuple[Within, ...] = ()
    """It has a number in one of these intervals."""
    lacks: tuple[Term, ...] | None = None
    """It has none of these terms."""

    def passes(self, facts: Facts) -> bool:
        if any(all(_has(facts, term) for term in terms) for terms in self.any_of):
            return True
        if any(low <= float(number) <= high for label, low, high in self.within for number in facts.get(label, ())):
            return True
        return self.lacks is not None and not any(_has(facts, term) for term in self.lacks)


def _has(facts: Facts, term: Term) -> bool:
    label, value = term
    return label in facts and (value is None or value in facts[label])


def has_word(word: str) -> Test:
    return Test(tuple(((WORD, form),) for form in word_forms.forms(word)))


def speaks_of(word: str) -> Test:
    """It holds the word or, if that is a denial, the word that it denies."""
    return Test(tuple(((WORD, form),) for form in (*word_forms.forms(word), *word_forms.opposites(word))))


ANYTHING = Test(lacks=())


class Condition(Protocol):
    @property
    def label(self) -> str: ...

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        """The test at a level; `steps` are the domain's steps taken up to it."""


def _term(concept: Concept) -> Term:
    return concept.label, concept.id


def _dropped(label: str, steps: Sequence[Step]) -> bool:
    return any(label in step.drop for step in steps)


@dataclass(slots=True)
class Deal:
    """Sale or rent. An ad that says the other is no answer. One that says neither is a near one, unless also far."""

    deals: tuple[str, ...]
    label: str = "pur"

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        or_silent = level >= VAGUE and not any(step.move for step in steps)
        return _any_deal((*self.deals, NO_DEAL) if or_silent else self.deals)


@cache
def _any_deal(deals: tuple[str, ...]) -> Test:
    return Test(tuple((("pur", deal),) for deal in dict.fromkeys(deals)))


@dataclass(slots=True)
class Anchor:
    """The models, makes or places that the search is about. Relaxing moves to the concepts nearest them."""

    wanted: tuple[Concept, ...]
    labels: Sequence[str]
    required: bool
    landmarks: tuple[Concept, ...] = ()
    """With these, `wanted` are the districts around them, and relaxing goes no further than their neighbours."""

    @property
    def label(self) -> str:
        return (self.landmarks or self.wanted)[0].label

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        options: list[tuple[Term, ...]] = [(_term(concept),) for concept in (*self.wanted, *self.landmarks)]
        if level == UNNAMED:
            telling = self.labels[:2]  # a make may hide the model; a country says too little
            options += [(vague(c.label, c.id),) for w in self.wanted for c in w.above if c.label in telling]
            options += [] if self.required or self.landmarks else [(vague(self.labels[0]),)]
        reached = list(self.wanted)
        for step in steps:
            if step.move == "near":
                options += [(_term(c),) for wanted in self.wanted for c in sorted(wanted.near, key=_term)]
            elif self.landmarks:
                continue
            elif step.move == "up":
                reached = [c for concept in reached for c in concept.parents if c.label in self.labels]
                options += [(_term(concept),) for concept in reached]
            elif step.move:
                options += [terms for wanted in self.wanted if (terms := self._sharing(wanted, step.move))]
        return Test(tuple(dict.fromkeys(options)))

    def _sharing(self, wanted: Concept, labels: Sequence[str]) -> tuple[Term, ...]:
        """What another model must have in common with this one. A Tesla's buyer is never offered a petrol car."""
        shared = [c for c in wanted.above if c.label in labels or ("firm" in c.links and "usual" not in c.links)]
        return tuple(map(_term, shared)) if any(concept.label in self.labels for concept in shared) else ()


@dataclass(slots=True)
class Choice:
    """One of some values of a property that an ad has one value of, such as its colour."""

    label: str
    wanted: tuple[Concept, ...]

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        if _dropped(self.label, steps):
            return ANYTHING
        options = [(_term(concept),) for concept in self.wanted]
        if level == EXACT:
            return Test(tuple(options))
        options += [(vague(c.label, c.id),) for wanted in self.wanted for c in wanted.above]
        return Test(tuple(options), lacks=((self.label, None),))


@dataclass(slots=True)
class Wish:
    """A feature that the ad should have, or any of several that exclude each other."""

    label: str
    id: str
    """Of the feature's concept, or the word that stands for it."""
    wanted: tuple[Term, ...]
    contrary: tuple[Term, ...]
    """What shows that an ad lacks it."""
    firm: bool = False
    """No ad that shows the contrary is an answer."""
    defining: bool = False
    """No ad that is silent on it is an answer."""
    of_model: bool = False
    """The search names a model, and an ad of that model may be silent even on a defining feature."""

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        if _dropped(self.label, steps) and not self.firm:
            return ANYTHING
        keeps_to_the_model = self.of_model and not any(step.move for step in steps)
        silent = level >= VAGUE and (keeps_to_the_model or not self.defining)
        if silent and not self.contrary:
            return ANYTHING
        return Test(tuple((term,) for term in self.wanted), lacks=self.contrary if silent else None)


@dataclass(slots=True)
class Either:
    """Two conditions of which one is enough: «ارضي او مع مصعد»."""

    first: Condition
    second: Condition

    @property
    def label(self) -> str:
        return self.first.label

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        one, other = self.first.at(level, steps), self.second.at(level, steps)
        if ANYTHING in (one, other):
            return ANYTHING
        return Test(one.any_of + other.any_of, one.within + other.within, one.lacks or other.lacks)


@dataclass(slots=True)
class Confirmation:
    """That the ad shows it is not what the search excludes. The exclusion itself is never relaxed."""

    label: str
    test: Test
    feature: str | None = None
    """The id of the excluded concept or of its denial, if that is a feature."""

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        return self.test if level == EXACT else ANYTHING


@dataclass(slots=True)
class Amount:
    label: str
    field: str
    """Where an ad's facts keep the number: `label`, but for a price per unit."""
    intervals: tuple[Interval, ...]
    words: tuple[Term, ...] = ()
    """Terms that do as well as a number: the top floor, a generation."""
    defining: bool = False
    """No ad that is silent on it is an answer: a car that shows no third row has none."""

    def at(self, level: int, steps: Sequence[Step]) -> Test:
        if _dropped(self.label, steps):
            return ANYTHING
        margins = [step.widen[self.label] for step in steps if self.label in step.widen]
        or_silent = level >= SILENT and not self.defining
        return _within(self.field, self.intervals, self.words, margins[-1] if margins else 0, or_silent)

    def distance(self, facts: Facts) -> float:
        """How far outside the wanted intervals the ad's number lies, as a share of that number."""
        numbers = map(float, facts.get(self.field, ()))
        gaps = [max(low - n, n - high, 0) / max(abs(n), 1) for n in numbers for low, high in self.intervals]
        return min(gaps, default=0)


@lru_cache(maxsize=4096)
def _within(field: str, wanted: tuple[Interval, ...], words: tuple[Term, ...], margin: Margin, or_silent: bool) -> Test:
    return Test(
        tuple((term,) for term in words),
        tuple(Within(field, *widened(interval, margin)) for interval in wanted),
        ((field, None), (worded(field), None)) if or_silent else None,
    )


def widened(interval: Interval, margin: Margin) -> Interval:
    def by(number: float) -> float:
        if not isinstance(margin, str):
            return margin
        return abs(number) * float(margin.removesuffix("%")) / 100 if math.isfinite(number) else 0

    return Interval(round(interval.low - by(interval.low), 2), round(interval.high + by(interval.high), 2))
