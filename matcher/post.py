"""An ad or a search that was understood: its texts, the facts set from outside them, and their joint reading."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import pairwise

from asyncpg import Record

from extraction import search_words
from extraction.concepts import Concept
from extraction.reader import Reader
from extraction.statements import of_concept
from schema.crl import Intent, Op, Reading, Statement, Value

LONGEST_TEXT = 2000
"""Characters: about 30 parts of Arabic."""
LONGEST_AMENDMENTS = 800
"""Characters in all of a post's later texts together. With LONGEST_TEXT, it bounds the work of reading a post."""
MOST_NAMES = 4
"""Places, models or kinds of thing that one ad may claim to be. Any more are passed over."""
WORD = "word"
"""The label of a word that the dictionary lacks."""
LANDMARK = "lmk"
_WISHES = ("fea", "con", "flo")


@dataclass(frozen=True, slots=True)
class Override:
    """A fact that holds whatever the texts say: a correction, a spreadsheet's cell, a dropped condition.

    The overrides of a label replace all that the texts state under it. One with no value only removes that.
    """

    label: str
    value: Value | None = None
    """A number, or a concept's id."""
    op: Op = "="


@dataclass(frozen=True, slots=True)
class Content:
    """All that is kept of a post in order to read it again."""

    texts: tuple[str, ...]
    """The original, then each amendment."""
    overrides: tuple[Override, ...] = ()
    domain: str | None = None
    """Where it is known. Overrides then make a post even of a text that says too little by itself."""

    @classmethod
    def from_row(cls, row: Record) -> "Content":
        return cls(tuple(row["texts"]), tuple(Override(**item) for item in row["overrides"]), row["domain"])


class Post:
    def __init__(self, reader: Reader, content: Content, of_texts: Reading) -> None:
        """`of_texts` is the joint reading of the texts alone. Use `read`."""
        self.reader, self.texts, self.overrides = reader, content.texts, content.overrides
        self.domain_name = str(of_texts.domain)
        self.domain = reader.domains[self.domain_name]
        self._of_texts = of_texts
        self._concepts = reader.lexicon.visible[self.domain_name]
        self.reading = self._within_limits(self._overridden(of_texts))
        self._affirmed = [self.concept(s) for s in self.reading.statements if s.concept and s.op == "="]

    @classmethod
    def read(
        cls, reader: Reader, intent: Intent, content: Content | str, alone: Reading | None = None
    ) -> "Post | None":
        """None if it is about no domain. `alone` is the first text's own reading, if that is at hand."""
        content = Content((content,)) if isinstance(content, str) else content
        original, *amendments = content.texts
        reading = reader.read_as(original, intent, alone)
        if content.overrides and content.domain in reader.domains and reading.domain != content.domain:
            reading = reader.amend(Reading(intent, content.domain), original)
        if reading.domain is None:
            return None
        return cls(reader, content, reduce(reader.amend, _latest(amendments), reading))

    @property
    def content(self) -> Content:
        return Content(self.texts, self.overrides, self.domain_name)

    def has_room_for(self, text: str) -> bool:
        return sum(map(len, self.texts[1:])) + len(text) <= LONGEST_AMENDMENTS

    def amended(self, text: str) -> "Post":
        """With one more text, which also ends the overrides of what it speaks of."""
        later = self.reader.read_follow_up(self._of_texts, text)
        spoken_of = {statement.label for statement in later.with_object}
        if not spoken_of.isdisjoint(self.domain.matching.anchor):
            spoken_of.update(self.domain.matching.anchor)
        kept = tuple(override for override in self.overrides if override.label not in spoken_of)
        return Post(self.reader, Content((*self.texts, text), kept), self.reader.amend(self._of_texts, text))

    def with_overrides(self, *overrides: Override) -> "Post":
        labels = {override.label for override in overrides}
        kept = [override for override in self.overrides if override.label not in labels]
        return Post(self.reader, Content(self.texts, (*kept, *overrides)), self._of_texts)

    def concept(self, statement: Statement) -> Concept:
        return self._concepts[f"{statement.label}:{statement.concept}"]

    def all_concepts(self, label: str) -> list[Concept]:
        """Every concept of the domain under one label."""
        return self.reader.lexicon.by_label[self.domain_name, label]

    def stated(self, *labels: str) -> list[Concept]:
        """The concepts affirmed under these labels, leaving out any that another of them implies."""
        found = [concept for concept in self._affirmed if concept.label in labels]
        implied = [above for concept in found for above in concept.above]
        return [concept for concept in found if concept not in implied]

    def is_short_of(self, whole: Concept) -> bool:
        """Whether the post denies a part of it: «فل ما عدا فتحة» is not «فل»."""
        parts = whole.links.get("includes", ())
        return any(s.op == "!=" and s.label == whole.label and s.concept in parts for s in self.reading.statements)

    def number(self, label: str) -> float | None:
        """The first number stated under a label."""
        numbers = (s.value for s in self.reading.statements if s.label == label and s.op != "!=")
        return next((number for number in numbers if not isinstance(number, str)), None)

    @property
    def words(self) -> list[str]:
        """The words outside the dictionary that a search is narrowed by."""
        return [str(override.value) for override in self.overrides if override.label == WORD and override.value]

    @property
    def either_or(self) -> list[tuple[Statement, Statement]]:
        """The pairs of wishes that a search of one text joins with "or": «ارضي او مع مصعد», «فتحة او بانوراما»."""
        return self._joined_by_or(_WISHES)

    @cached_property
    def alternative_places(self) -> list[Concept]:
        """Those that it joins with "or". Each counts, even where one lies within the other."""
        return [self.concept(place) for pair in self._joined_by_or(("loc", LANDMARK)) for place in pair]

    def _joined_by_or(self, labels: Sequence[str]) -> list[tuple[Statement, Statement]]:
        stated = [s for s in self.reading.statements if s.label in labels and s.op == "=" and s.span[1]]
        pairs = pairwise(stated) if len(self.texts) == 1 else ()
        return [
            (a, b) for a, b in pairs if search_words.offers_a_choice(self.reader, self.texts[0][a.span[1] : b.span[0]])
        ]

    @cached_property
    def unread_words(self) -> list[str]:
        """The words of an ad that state nothing to the reader, by which a search may still find it."""
        original, *amendments = self.texts
        texts = (original, *_latest(amendments))
        return [word for text in texts for word in search_words.of_an_ad(self.reader, text, self._of_texts)]

    def _overridden(self, reading: Reading) -> Reading:
        if not self.overrides:
            return reading
        labels = {override.label for override in self.overrides}
        return self.reader.revise(reading, list(self._statements(self.overrides)), without=labels)

    def _statements(self, overrides: Sequence[Override]) -> Iterable[Statement]:
        """An override that the dictionary no longer has a label or a concept for states nothing."""
        for override in overrides:
            if override.value is None or not (spec := self.domain.properties.get(override.label)):
                continue
            if not isinstance(override.value, str):
                yield Statement(override.label, override.op, override.value, source="override")
            elif concept := self._concepts.get(f"{override.label}:{override.value}"):
                yield of_concept(concept, spec, negated=override.op == "!=", source="override")

    def _within_limits(self, reading: Reading) -> Reading:
        if reading.intent != "sell" or len(reading.statements) <= MOST_NAMES:
            return reading
        limited, seen, kept = {*self.domain.matching.anchor, LANDMARK, "flo"}, Counter[str](), []
        for statement in reading.statements:
            seen[statement.label] += 1
            if statement.label not in limited or seen[statement.label] <= MOST_NAMES:
                kept.append(statement)
        if len(kept) == len(reading.statements):
            return reading
        return replace(self.reader.revise(replace(reading, statements=tuple(kept))), assumed=reading.assumed)


def _latest(amendments: list[str]) -> list[str]:
    """The latest amendments that fit the limit. Only an import or an older release stores more."""
    while sum(map(len, amendments)) > LONGEST_AMENDMENTS and len(amendments) > 1:
        amendments = amendments[1:]
    return amendments
