"""The pattern language of rules: a sequence of tests on tokens (docs/dictionary.md gives the syntax)."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from extraction.domain import Property
from extraction.tokens import MARKS, Token

ACTIONS = frozenset({"drop", "keep", "not", "min", "max"})
_OF_THE_POST = frozenset({"intent", "intent:sell", "intent:want", "follow_up"})
_BUILT_IN = MARKS | _OF_THE_POST | {"N", "yearlike", "date", "any", "unknown", "phone", "used"}
_MOST_REPEATS = 10
"""The most tokens that `*` and `+` take, which keeps matching linear in the length of the text."""
_ELEMENT = re.compile(
    r"(?P<open>\()?(?P<test>[^()>{}*+]+?)(?(open)\))(?P<repeat>[?*+]|\{\d,\d\})?"
    r"(?:>(?P<action>[a-z]+)(?:\*(?P<times>\d+))?)?"
)
_RANGE = re.compile(r"N\[(-?[\d.]+)\.\.(\d[\d.]*)?\]")
_TERM = re.compile(r"(?<![^!|])@(\w+)")
_DEEPEST_TERM = 20
_REPEATS = {None: (1, 1), "?": (0, 1), "*": (0, _MOST_REPEATS), "+": (1, _MOST_REPEATS)}


class Interval(NamedTuple):
    low: float
    high: float


class Clause(NamedTuple):
    """`a|b`, `!a|b` (neither) or `N[1..9]`."""

    tags: frozenset[str]
    negated: bool = False
    range: Interval | None = None


@dataclass(frozen=True, slots=True)
class Element:
    clauses: tuple[Clause, ...]
    least: int
    most: int
    action: str | None
    times: float
    number: Property | None
    """The property that the action gives a number: only a value plausible for it matches."""
    spends: frozenset[str]
    """The cues that a match uses up."""

    def accepts(self, token: Token) -> bool:
        for tags, negated, interval in self.clauses:
            if interval is None:
                if tags.isdisjoint(token.tags) != negated:
                    return False
            elif _within(token, interval) == negated:
                return False
        if self.number:
            return bool(token.amounts) and all(self.number.fit(n * self.times) is not None for _, n in token.amounts)
        return True

    @property
    def wanted(self) -> frozenset[str] | None:
        """Tags of which a matching token has at least one, if there are such."""
        return next((c.tags for c in self.clauses if c.tags and not c.negated), None)


def _within(token: Token, interval: Interval) -> bool:
    for amount in token.amounts:
        if not interval.low <= amount.value <= interval.high:
            return False
    return bool(token.amounts)


class NotInDomain(Exception):
    """A common rule gives a property that this domain lacks, and so does not apply to it."""


class Vocabulary(NamedTuple):
    """What a domain's patterns may name."""

    tags: Collection[str]
    cues: Collection[str]
    properties: Mapping[str, Property]
    terms: Mapping[str, str]
    """Tests that have a name, which a pattern writes as `@name`."""
    lenient: bool = False
    """Let a common rule name labels that this domain lacks."""

    def require(self, label: str) -> None:
        if self.lenient and label not in self.properties:
            raise NotInDomain

    def expand(self, clause: str, depth: int = 0) -> list[str]:
        """The clauses that one stands for, once its terms are written out."""
        if not (term := _TERM.search(clause)):
            return [clause]
        if term[1] not in self.terms or depth > _DEEPEST_TERM:
            raise ValueError(f"{term[0]} is no term of this domain, or is defined by itself")
        meaning = self.terms[term[1]]
        if clause != term[0] and ("&" in meaning or meaning.startswith("!")):
            raise ValueError(f"{term[0]} is a chain of tests, so it cannot be denied or be one of several choices")
        written = clause[: term.start()] + meaning + clause[term.end() :]
        return [part for each in written.split("&") for part in self.expand(each, depth + 1)]

    def any_of(self, choices: str) -> frozenset[str]:
        """The tags in `a|b`."""
        return frozenset(self._check(tag) for tag in "&".join(self.expand(choices)).split("|"))

    def _check(self, tag: str) -> str:
        name = tag.removeprefix("?").removeprefix("used:")
        foreign = self.lenient and len(name.partition(":")[0]) == 3
        if not (name in _BUILT_IN or name in self.tags or name in self.properties or foreign):
            raise ValueError(f"{tag!r} is no cue, label or concept of this domain")
        return tag


def parse_pattern(text: str, vocabulary: Vocabulary) -> tuple[Element, ...]:
    elements = tuple(_parse_element(word, vocabulary) for word in text.split())
    if not any(element.least for element in elements):
        raise ValueError("a pattern needs an element that is not optional")
    return elements


def _parse_element(text: str, vocabulary: Vocabulary) -> Element:
    if not (parsed := _ELEMENT.fullmatch(text)):
        raise ValueError(f"cannot read {text!r}")
    clauses = []
    for clause in (part for written in parsed["test"].split("&") for part in vocabulary.expand(written)):
        negated, clause = clause.startswith("!"), clause.removeprefix("!")
        if ends := _RANGE.fullmatch(clause):
            clauses += [] if negated else [Clause(frozenset({"N"}))]
            clauses.append(Clause(frozenset(), negated, Interval(float(ends[1]), float(ends[2] or "inf"))))
        elif clause != "any":
            clauses.append(Clause(vocabulary.any_of(clause), negated))
    repeat, action = parsed["repeat"], parsed["action"]
    least, most = _REPEATS.get(repeat) or (int(repeat[1]), int(repeat[3]))
    number = vocabulary.properties.get(action or "")
    if action and action not in ACTIONS and not (number and number.range):
        vocabulary.require(action)
        raise ValueError(f"{action!r} is neither a number property nor one of {', '.join(sorted(ACTIONS))}")
    named = {tag for clause in clauses if not clause.negated for tag in clause.tags}
    spends = frozenset(() if parsed["open"] or action else named.intersection(vocabulary.cues))
    return Element(tuple(clauses), least, most, action, float(parsed["times"] or 1), number, spends)


def match(elements: tuple[Element, ...], tokens: list[Token], at: int, first: int = 0) -> list[int] | None:
    """Match from `tokens[at]`. Return where each element ends, taking as many tokens as it can."""
    ends: list[int] = []
    for element in elements[first:]:
        if element.least != 1 or element.most != 1:
            rest = _match_repeated(elements, tokens, at, first + len(ends))
            return None if rest is None else ends + rest
        if at == len(tokens) or not element.accepts(tokens[at]):
            return None
        at += 1
        ends.append(at)
    return ends


def _match_repeated(elements: tuple[Element, ...], tokens: list[Token], at: int, first: int) -> list[int] | None:
    element, end = elements[first], at
    limit = min(len(tokens), at + element.most)
    while end < limit and element.accepts(tokens[end]):
        end += 1
    while end >= at + element.least:
        if (rest := match(elements, tokens, end, first + 1)) is not None:
            return [end, *rest]
        end -= 1
    return None
