"""Turn a search's reading into conditions, and judge how near an ad comes to them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from extraction.concepts import Concept
from extraction.domain import Property, Step
from extraction.word_forms import opposites
from matcher import trade, unlikely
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
    Either,
    Interval,
    Test,
    Wish,
    has_word,
    widened,
)
from matcher.facts import NO_DEAL, REAL, Facts, Term, vague, worded
from matcher.post import LANDMARK, WORD, Post
from matcher.transaction import Owner
from schema.crl import Op, Statement

MOST_ALTERNATIVES = 12
"""Values of one property in one search."""
_ANY_DEAL = ("sale", "rent", NO_DEAL)
_IS_REAL = Test(((REAL,),))
_SHORT_OF_SHOWN = 2
"""A car with no third row seats two fewer than the seven that such a row shows."""
_TERMS_OF_THE_DEAL = ("obj", "pur", "per", "cur", LANDMARK)
"""Labels that shape other conditions, and make none of their own."""


class TooManyAlternatives(ValueError):
    pass


class Gap(NamedTuple):
    """A condition that an ad does not meet."""

    label: str
    wish: str | None = None
    """For a wished feature, its concept's id; for a word, the word."""


class Closeness(NamedTuple):
    """How far an ad is from a search."""

    level: int
    """The level that its worst condition needs."""
    total: int
    """The sum of the levels that its conditions need."""
    distance: float
    silent: list[Gap]
    """What the ad says nothing of."""
    missed: list[Gap]

    @property
    def rank(self) -> tuple[int, int, float]:
        """Less is closer."""
        return self.level, self.total, self.distance


class _Ladder(NamedTuple):
    """A condition's different tests, each with the first level that has it."""

    condition: Condition
    rungs: dict[Test, int]


class Query:
    def __init__(self, post: Post, owner: Owner) -> None:
        self.post, self.owner = post, owner
        matching, statements = post.domain.matching, post.reading.statements
        if max(Counter(statement.label for statement in statements).values(), default=0) > MOST_ALTERNATIVES:
            raise TooManyAlternatives
        self.steps = matching.relax
        self.levels = range(UNNAMED + 1 + len(self.steps))
        self.barred: list[Term] = []
        self._tests: dict[int, tuple[Test, ...]] = {}
        self._ladders_by_level: dict[int, list[_Ladder]] = {}
        affirmed: dict[str, list[Statement]] = defaultdict(list)
        denied: dict[str, list[Statement]] = defaultdict(list)
        for statement in statements:
            (denied if statement.op == "!=" else affirmed)[statement.label].append(statement)

        named = {(statement.label, statement.concept) for statement in statements if statement.op == "="}
        apart = [(label, id_) for label, _, id_ in (key.partition(":") for key in matching.apart) if id_]
        self._unasked_for = [term for term in apart if term not in named]
        self.anchor = self._anchor()
        self._anchor_labels = {concept.label for concept in self.anchor.wanted} if self.anchor else set()
        self._names_model = matching.anchor[0] in self._anchor_labels
        self.objects = self._objects([statement.concept for statement in denied["obj"]])
        self.conditions: list[Condition] = [Deal(tuple(trade.deals(post)) or _ANY_DEAL)]
        self.conditions += [self.anchor] if self.anchor else []
        for label in dict.fromkeys(s.label for s in statements if s.label not in _TERMS_OF_THE_DEAL):
            self.conditions += self._exclusions(denied[label])
            if affirmed[label] and label not in matching.anchor:
                self.conditions += self._conditions(label, affirmed[label])
        self.conditions += self._length_of_the_let()
        self.barred += [(LANDMARK, statement.concept) for statement in denied[LANDMARK]]
        for first, second in post.either_or:
            self._join(first, second)
        for word in post.words:
            self.conditions.append(Wish(WORD, word, tuple(term for (term,) in has_word(word).any_of), contrary=()))
            self.barred += [(WORD, form) for form in opposites(word)]

    @property
    def is_broad(self) -> bool:
        """Whether it names nothing narrower than a make, a country or a city."""
        return self.anchor is None or any(not c.parents or c.label == "mak" for c in self.anchor.wanted)

    @property
    def has_budget(self) -> bool:
        return any(condition.label == "pri" for condition in self.conditions)

    @property
    def has_numbers(self) -> bool:
        return any(isinstance(condition, Amount) for condition in self.conditions)

    def naming_the_landmark(self) -> tuple[Test, ...] | None:
        """The exact tests, for only those ads that name the search's landmark."""
        if not (self.anchor and self.anchor.landmarks):
            return None
        deal, _, *others = self.tests(EXACT)
        return deal, Test(tuple(((LANDMARK, landmark.id),) for landmark in self.anchor.landmarks)), *others

    def tests(self, level: int) -> tuple[Test, ...]:
        """One for each condition, in their order; then those that are never relaxed."""
        if level not in self._tests:
            tests = [self._test(condition, level) for condition in self.conditions]
            tests += [Test(lacks=tuple(barred))] if (barred := [*self.barred, *self._unasked_for]) else []
            tests += self._against_the_unlikely if level > EXACT else []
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
        worst, total, distance = 0, 0, 0.0
        silent: list[Gap] = []
        missed: list[Gap] = []
        for condition, rungs in self._ladders(level):
            needed = next((rung for test, rung in rungs.items() if test.passes(facts)), level)
            if needed == EXACT:
                continue
            worst, total = max(worst, needed), total + needed
            distance += condition.distance(facts) if isinstance(condition, Amount) else 0
            named = condition.first if isinstance(condition, Either) else condition
            feature = named.feature if isinstance(named, Confirmation) else None
            gap = Gap(named.label, named.id if isinstance(named, Wish) else feature)
            other_generation = condition.label == "gen" and "gen" in facts
            (silent if needed <= UNNAMED and not other_generation else missed).append(gap)
        return Closeness(worst, total, distance, silent, missed)

    def _ladders(self, level: int) -> list[_Ladder]:
        """The conditions that a level loosens, each with its tests below that level."""
        if level not in self._ladders_by_level:
            ladders = self._ladders_by_level[level] = []
            for condition, exact, loose in zip(self.conditions, self.tests(EXACT), self.tests(level), strict=False):
                if loose != exact:
                    ladders.append(_Ladder(condition, {exact: EXACT}))
                    for below in range(SILENT, level):
                        ladders[-1].rungs.setdefault(self._test(condition, below), below)
        return self._ladders_by_level[level]

    def _test(self, condition: Condition, level: int) -> Test:
        if level > UNNAMED:
            return condition.at(level, self.steps_to(level))
        return condition.at(EXACT if level == UNNAMED and condition is not self.anchor else level, ())

    @cached_property
    def _against_the_unlikely(self) -> list[Test]:
        return unlikely.tests_against(self.post, self.conditions, self.anchor.wanted if self.anchor else ())

    def _length_of_the_let(self) -> list[Condition]:
        """A let by the day or the week is no exact answer to a search by the month or the year, nor the reverse."""
        prices, per = self.post.domain.prices, trade.stated_period(self.post)
        if not (per and prices.per[per].months) or prices.period in (short := trade.short_periods(self.post)):
            return []
        terms = tuple(("per", name) for name in short)
        return [Confirmation("per", Test(tuple((term,) for term in terms)) if per in short else Test(lacks=terms))]

    def _join(self, first: Statement, second: Statement) -> None:
        """Make one condition of the two that these statements gave."""

        def gave(statement: Statement, condition: Condition) -> bool:
            if isinstance(condition, Wish):
                return (statement.label, statement.concept) in condition.wanted
            return isinstance(condition, Amount) and condition.label == statement.label

        match [condition for condition in self.conditions if gave(first, condition) or gave(second, condition)]:
            case [one, other]:
                self.conditions[self.conditions.index(one)] = Either(one, other)
                self.conditions.remove(other)

    def _anchor(self) -> Anchor | None:
        """A generation stands for its model, and a landmark for the districts around it, unless one is named."""
        matching, named = self.post.domain.matching, self._named_anchors()
        landmarks = tuple(self.post.stated(LANDMARK))
        pointers = (*landmarks, *self.post.stated("gen"))
        around = tuple(concept for pointer in pointers for concept in _around(pointer, matching.anchor))
        if not any(concept.label == matching.anchor[0] and concept.parents for concept in named):
            named = around or named
        elif any(landmark in self.post.alternative_places for landmark in landmarks):
            named = tuple(dict.fromkeys((*named, *around)))
        # An ad that names no place is worth showing only for what else it confirms.
        labels = {statement.label for statement in self.post.reading.statements}
        required = matching.anchor_required or labels <= {*matching.anchor, *_TERMS_OF_THE_DEAL}
        return Anchor(named, matching.anchor, required, landmarks) if named else None

    def _named_anchors(self) -> tuple[Concept, ...]:
        """A make just before a model of another («مرسيدس سمارت») qualifies it, and is no alternative."""
        post, labels = self.post, self.post.domain.matching.anchor
        named = post.stated(*labels)
        named += [place for place in post.alternative_places if place.label in labels and place not in named]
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
            ids = [c.id for c in self.post.all_concepts("obj") if c.id not in domain.matching.apart] + [""] * (
                not domain.object
            )
        return tuple([id_ for id_ in dict.fromkeys(ids) if id_ not in excluded])

    def _rivals(self, concept: Concept) -> list[Concept]:
        """The concept and those that exclude it: automatic and manual."""
        group = concept.trait("group")
        return [c for c in self.post.all_concepts(concept.label) if c.trait("group") == group] if group else [concept]

    def _exclusions(self, statements: list[Statement]) -> Iterator[Condition]:
        for statement in statements:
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
                others = [rival for rival in self._rivals(concept) if rival is not concept]
                if any("usual" in rival.links for rival in others) or (label, concept.id) in self._unasked_for:
                    continue  # an ad that names no fuel is of no hybrid, and a taxi's ad says that it is one
                test = Test(tuple(((label, id_),) for id_ in (f"!{concept.id}", *(rival.id for rival in others))))
            denial = f"!{concept.id}"  # which may have a name of its own, as «فارغة» has
            feature = (
                denial if f"{label}:{denial}" in self.post.reader.lexicon.visible[self.post.domain_name] else concept.id
            )
            yield Confirmation(label, test, feature if spec.all and not spec.known else None)

    def _conditions(self, label: str, statements: list[Statement]) -> Iterator[Condition]:
        spec = self.post.domain.properties[label]
        if spec.range:
            if label != "pri" or trade.exchange_rate(self.post):
                yield self._amount(label, statements)
        elif label == "gen":
            yield from self._generations(self.post.stated(label))
        elif not spec.all:
            yield Choice(label, tuple(self.post.stated(label)))
        elif spec.known:
            if not self._names_model:  # whoever names a model has chosen its class
                yield from (
                    Wish(label, str(s.concept), ((label, s.concept),), ((label, None),), defining=True)
                    for s in statements
                )
        else:
            wished = [concept for concept in map(self.post.concept, statements) if not self.post.is_short_of(concept)]
            for rivals in dict.fromkeys(tuple(self._rivals(concept)) for concept in wished):
                wanted = tuple((label, c.id) for c in rivals if c in wished)
                contrary = tuple((label, f"!{c.id}" if c in wished else c.id) for c in rivals)
                first = next(concept for concept in wished if concept in rivals)
                firm, usual = "firm" in first.links, any("usual" in c.links for c in rivals if c in wished)
                only_models = self._names_model and len(self._anchor_labels) == 1
                yield Wish(label, first.id, wanted, contrary, firm, defining=firm and not usual, of_model=only_models)

    def _generations(self, wanted: list[Concept]) -> Iterator[Condition]:
        """An ad is of a generation if it says so, or if it names none and its year is one of that generation's."""
        terms = tuple((concept.label, concept.id) for concept in wanted)
        years = tuple(Interval(concept.years[0], concept.years[-1]) for concept in wanted if concept.years)
        yield Amount("yea", "yea", years, terms)
        yield Confirmation("gen", Test(tuple((term,) for term in terms), lacks=(("gen", None),)))

    def _amount(self, label: str, statements: list[Statement]) -> Amount:
        spec, numbers = self.post.domain.properties[label], [s for s in statements if s.concept is None]
        field, factor = label, 1.0
        if label == "pri" and numbers:
            field, factor = trade.scale(self.post, trade.period(self.post, max(float(s.value) for s in numbers)))
            factor *= trade.exchange_rate(self.post) or 1
        intervals = [_meant_by(spec.in_full(float(s.value)), s.op, spec) for s in numbers if s.op not in (">=", "<=")]
        lows, highs = ([spec.in_full(float(s.value)) for s in numbers if s.op == op] for op in (">=", "<="))
        if lows or highs:
            intervals.insert(0, Interval(min(lows, default=-math.inf), max(highs, default=math.inf)))
        scaled = tuple(Interval(round(low * factor, 2), round(high * factor, 2)) for low, high in intervals)
        words = tuple((worded(label), s.concept) for s in statements if s.concept)
        most_usual = min(spec.shown_by.values(), default=math.inf) - _SHORT_OF_SHOWN
        beyond_the_usual = any(low > most_usual for low, _ in scaled)
        return Amount(label, field, scaled, words, defining=beyond_the_usual and not self._names_model)


def _around(pointer: Concept, labels: Sequence[str]) -> list[Concept]:
    """A generation's model, or a landmark's districts. Its whole governorate counts only if it has no district."""
    around = [concept for concept in pointer.parents if concept.label in labels]
    return [concept for concept in around if concept.parents] or around


def _meant_by(number: float, op: Op, spec: Property) -> Interval:
    """What a search means by a number that is no bound: a bare price is a budget, and a bare area is rough."""
    if op == "~" or spec.equals == "about":
        return widened(Interval(number, number), spec.about)
    if spec.equals == "at_most":
        return Interval(high=number)
    return Interval(low=number) if spec.equals == "at_least" else Interval(number, number)
