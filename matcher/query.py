"""Turn a search's reading into conditions, and judge how near an ad comes to them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from extraction.concepts import Concept
from extraction.domain import Step
from matcher import trade
from matcher.conditions import (
    EXACT,
    SILENT,
    UNNAMED,
    Amount,
    Anchor,
    Choice,
    Condition,
    Confirmation,
    Deal,
    Span,
    Test,
    Wish,
    widened,
)
from matcher.facts import NO_DEAL, REAL, Facts, Term, vague, worded
from matcher.market import Owner, Post
from schema.crl import Statement

MOST_ALTERNATIVES = 12
"""Values of one property in one search."""
_ANY_DEAL = ("sale", "rent", NO_DEAL)
_IS_REAL = Test(((REAL,),))
_Ladder = tuple[Condition, list[tuple[int, Test]]]


class TooManyAlternatives(ValueError):
    pass


class Closeness(NamedTuple):
    """How far an ad is from a search. Less is closer."""

    level: int
    total: int
    distance: float
    silent: list[str]
    """What the ad says nothing of: the labels of properties, and the names of wished features."""
    missed: list[str]
    """What it misses."""


class Query:
    def __init__(self, post: Post, owner: Owner) -> None:
        self.post, self.owner = post, owner
        matching = post.domain.matching
        self.steps = matching.relax
        self.levels = range(UNNAMED + 1 + len(self.steps))
        self.barred: list[Term] = []
        self._tests: dict[int, tuple[Test, ...]] = {}
        self._climbed: dict[int, list[_Ladder]] = {}
        affirmed: dict[str, list[Statement]] = defaultdict(list)
        denied: dict[str, list[Statement]] = defaultdict(list)
        statements = post.reading.statements
        labels = [statement.label for statement in statements]
        if len(labels) > MOST_ALTERNATIVES and max(map(labels.count, labels)) > MOST_ALTERNATIVES:
            raise TooManyAlternatives
        for statement in statements:
            (denied if statement.op == "!=" else affirmed)[statement.label].append(statement)
        anchor, deals, wanted = matching.anchor, trade.deals(post), self._anchors()
        self._names_model = anchor[0] in [concept.label for concept in wanted]
        self.objects = self._objects([s.concept for s in denied["obj"]] if denied else [])
        self.anchor = Anchor(wanted, anchor, matching.anchor_required) if wanted else None
        self.conditions: list[Condition] = [Deal(tuple(deals) or _ANY_DEAL), *([self.anchor] if self.anchor else [])]
        for label in dict.fromkeys(labels):
            if label not in ("obj", "pur", "per"):
                if label in denied:
                    self.conditions += self._exclusions(denied[label])
                if label in affirmed and label not in anchor:
                    self.conditions += self._conditions(label, affirmed[label], deals)

    def tests(self, level: int) -> tuple[Test, ...]:
        """One for each condition, in their order; then those that are never relaxed."""
        if level not in self._tests:
            tests = [self._test(condition, level) for condition in self.conditions]
            tests += [Test(lacks=tuple(self.barred))] if self.barred else []
            self._tests[level] = tuple(tests) if self.owner.sandbox else (*tests, _IS_REAL)
        return self._tests[level]

    @property
    def widest(self) -> int:
        """The last level that keeps to the model or place that was asked for."""
        return UNNAMED + next((at for at, step in enumerate(self.steps) if step.move), len(self.steps))

    def steps_to(self, level: int) -> Sequence[Step]:
        return self.steps[: max(0, level - UNNAMED)]

    def closeness(self, facts: Facts, level: int) -> Closeness:
        """Of an ad that passes at `level`."""
        worst, total, distance, silent, missed = 0, 0, 0.0, [], []
        for condition, ladder in self._ladders(level):
            first = level
            for rung, test in ladder:
                if test.passes(facts):
                    first = rung
                    break
            if first != EXACT:
                worst, total = max(worst, first), total + first
                distance += condition.distance(facts) if isinstance(condition, Amount) else 0
                gap = condition.name if isinstance(condition, Wish) else condition.label
                silent.append(gap) if first <= UNNAMED else missed.append(gap)
        return Closeness(worst, total, distance, silent, missed)

    def _ladders(self, level: int) -> list[_Ladder]:
        """The conditions that a level loosens, each with its different tests below that level."""
        if level not in self._climbed:
            self._climbed[level] = []
            for condition, exact, loose in zip(self.conditions, self.tests(EXACT), self.tests(level), strict=False):
                if loose != exact:
                    rungs = {exact: EXACT}
                    for below in range(SILENT, level):
                        rungs.setdefault(self._test(condition, below), below)
                    self._climbed[level].append((condition, [(rung, test) for test, rung in rungs.items()]))
        return self._climbed[level]

    def _test(self, condition: Condition, level: int) -> Test:
        if level > UNNAMED:
            return condition.at(level, self.steps_to(level))
        return condition.at(EXACT if level == UNNAMED and condition is not self.anchor else level, ())

    def _anchors(self) -> tuple[Concept, ...]:
        """A make just before a model of another («مرسيدس سمارت») qualifies it, and is no alternative."""
        post, labels = self.post, self.post.domain.matching.anchor
        named = post.stated(*labels)
        if len(named) > 1 and len(post.texts) == 1:
            for first, second in pairwise(post.reading.statements):
                adjacent = second.span[0] - first.span[1] <= 1 and second.label == labels[0] != first.label
                if adjacent and first.concept and post.concept(first) in named[:-1]:
                    named.remove(post.concept(first))
        return tuple(named)

    def _objects(self, excluded: list[str | None]) -> tuple[str, ...]:
        domain = self.post.domain
        if named := trade.named_objects(self.post):
            ids = [id_ for concept in named for id_ in (concept.id, *concept.links.get("finds", ()))]
        elif self._names_model and domain.object:
            ids = [domain.object]
        else:
            ids = [c.id for c in self.post.kin("obj") if c.id not in domain.matching.apart] + [""] * (not domain.object)
        return tuple([id_ for id_ in dict.fromkeys(ids) if id_ not in excluded])

    def _rivals(self, concept: Concept) -> list[Concept]:
        """The concept and those that exclude it: automatic and manual."""
        group = concept.trait("group")
        return [c for c in self.post.kin(concept.label) if c.trait("group") == group] if group else [concept]

    def _exclusions(self, said: list[Statement]) -> Iterator[Condition]:
        for statement in said:
            label, spec = statement.label, self.post.domain.properties[statement.label]
            test = Test((((label, None),), ((worded(label), None),)))
            if statement.concept is None:
                self.barred.append((label, statement.value))
                yield Confirmation(label, test)
                continue
            concept, anchor = self.post.concept(statement), self.post.domain.matching.anchor
            self.barred.append((worded(label) if spec.range else label, concept.id))
            if label in anchor:
                test = Test(lacks=(vague(anchor[0]), *(vague(c.label, c.id) for c in concept.above)))
            elif spec.all and not spec.known:
                others = [rival.id for rival in self._rivals(concept) if rival is not concept]
                test = Test(tuple(((label, id_),) for id_ in (f"!{concept.id}", *others)))
            yield Confirmation(label, test)

    def _conditions(self, label: str, said: list[Statement], deals: list[str]) -> Iterator[Condition]:
        spec = self.post.domain.properties[label]
        if spec.range:
            yield self._amount(label, said, deals)
        elif not spec.all:
            yield Choice(label, tuple(self.post.stated(label)))
        elif spec.known:
            if not self._names_model:  # whoever names a model has chosen its class
                yield from (
                    Wish(label, str(s.name), ((label, s.concept),), ((label, None),), defining=True) for s in said
                )
        else:
            wished = [self.post.concept(statement) for statement in said]
            for rivals in dict.fromkeys(tuple(self._rivals(concept)) for concept in wished):
                wanted = tuple((label, c.id) for c in rivals if c in wished)
                contrary = tuple((label, f"!{c.id}" if c in wished else c.id) for c in rivals)
                first = next(concept for concept in wished if concept in rivals)
                firm, usual = "firm" in first.links, any("usual" in c.links for c in rivals if c in wished)
                yield Wish(label, first.name, wanted, contrary, firm, firm and not usual and not self._names_model)

    def _amount(self, label: str, said: list[Statement], deals: list[str]) -> Amount:
        spec = self.post.domain.properties[label]
        numbers = [(s.op, float(s.value)) for s in said if s.concept is None]
        field, factor = label, 1.0
        if label == "pri" and numbers:
            field, factor = trade.comparable(trade.period(self.post, max([n for _, n in numbers]), deals))
        spans: list[Span] = []
        lows, highs = [], []
        for op, n in numbers:
            if op == ">=":
                lows.append(n)
            elif op == "<=":
                highs.append(n)
            elif op == "~" or spec.equals == "about":
                spans.append(widened((n, n), spec.about))
            else:
                spans.append(
                    (-math.inf if spec.equals == "at_most" else n, math.inf if spec.equals == "at_least" else n)
                )
        if lows or highs:
            spans.insert(0, (min(lows or [-math.inf]), max(highs or [math.inf])))
        scaled = tuple([(round(low * factor, 2), round(high * factor, 2)) for low, high in spans])
        return Amount(label, field, scaled, tuple([(worded(label), s.concept) for s in said if s.concept]))
