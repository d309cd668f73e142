"""One text, and all that can be told of it without knowing who sent it."""

import re
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path

from extraction import search_words
from extraction.classifier import Classifier
from extraction.normalise import Word, fold, folded_words, words
from extraction.reader import Reader
from extraction.tokens import Token
from gateway.conversation.kinds import Kind
from gateway.conversation.understand import commands
from gateway.conversation.understand.cues import (
    AFTER_NOT,
    CLAUSE_OPENERS,
    EITHER_SIDE,
    JOINING,
    PLAIN_OFFER,
    PLAIN_SEARCH,
    PLURALS,
    Cue,
    cues_in,
)
from gateway.conversation.understand.features import features_of
from schema.crl import Reading, Span, is_within

WEIGHTS = Path(__file__).with_name("kinds.npz")
LEARNED_DOMAINS = ("cars", "estate")
"""Those of the classifier's examples. To it, a post of any other domain is about other goods."""
_LIKELY, _PLAIN = 0.5, 0.9
_READER_OVERRULES = 0.5
_MANY_FACTS = 3
_OPENING_WORDS = 3
_CLAUSE_END = re.compile(r"[,،.؛;!?؟\n]")
_ARTICLE = re.compile(r"\bال")
_SHORTEST_PLAIN = 2
_REACH = 4
"""In so many words after its «و», a second errand says what it wants or offers."""


@cache
def _classifier() -> Classifier:
    return Classifier.load(WEIGHTS)


def phrase_key(text: str) -> str:
    """Texts that differ only in spelling variants, spaces and punctuation have one key."""
    return " ".join(folded_words(text))


class Message:
    def __init__(self, reader: Reader, text: str, meanings: Mapping[str, Kind] | None = None) -> None:
        self.reader, self.text = reader, text
        self.words = words(text)
        self.reading = reader.read(text)
        self.taught = meanings.get(" ".join(word.text for word in self.words)) if meanings else None
        self.plain_kind = None if self.taught else self._plain_kind()
        self.command = None if self.plain_kind else commands.recognise(text, self.words)
        if not (self.command or self.reading.domain or self.taught):
            self.command = commands.guess(self.words)
        self._follow_ups: dict[Reading, Reading] = {}

    def _plain_kind(self) -> Kind | None:
        """The kind of a post that holds nothing but its word for wanting or selling, and facts."""
        reading = self.reading
        if not self.names_a_thing or self.is_question or len(self.words) < _SHORTEST_PLAIN:
            return None
        first, second, *_ = self.words
        if not self._are_facts(self.words[1:]):
            return None
        if reading.intent == "want":
            return Kind.SEARCH if first.text in PLAIN_SEARCH and not second.text.startswith("ال") else None
        if first.text in PLURALS and self.states_only_deal_and_place:
            return Kind.SEARCH  # «شقق للايجار في اربد» is what people type into search boxes
        opens_as_an_ad = first.text in PLAIN_OFFER or (second.text in PLAIN_OFFER and "pri" in self.labels)
        return Kind.OFFER if opens_as_an_ad and len(self.labels) > 1 else None

    def _are_facts(self, typed: Sequence[Word]) -> bool:
        """Whether each of these words states something, or only joins words that do."""
        spans = [statement.span for statement in self.reading.with_object]
        return all(word.text in JOINING or is_within(word.start, spans) for word in typed)

    def as_free_text(self) -> "Message":
        """The same text, for when its command turned out to be none."""
        if self.command is None:
            return self
        free = copy(self)
        free.command = None
        return free

    def part(self, start: int, end: int | None = None) -> "Message":
        return Message(self.reader, self.text[start:end].strip(" \n,،.؛;"))

    @property
    def last_clause(self) -> "Message | None":
        """None if there is only one."""
        ends = [end.end() for end in _CLAUSE_END.finditer(self.text, 0, self.words[-1].start)] if self.words else []
        return self.part(ends[-1]).as_free_text() if ends else None

    @cached_property
    def tokens(self) -> list[Token]:
        return self.reader.finder.tokens(self.text)

    @cached_property
    def tokens_without_articles(self) -> list[Token]:
        return self.reader.finder.tokens(_ARTICLE.sub("", self.text))

    @property
    def features(self) -> set[int]:
        return features_of(self.text, self.tokens, self.reading, self.cues)

    @cached_property
    def probabilities(self) -> dict[Kind, float]:
        """Of the kinds that are at all likely, the likeliest first."""
        reading = self.reading
        if certain := self.taught or self.plain_kind:
            return {certain: 1}
        found = _classifier().probabilities(self.features)
        if reading.domain and reading.domain not in LEARNED_DOMAINS:
            found[Kind.SEARCH if reading.intent == "want" else Kind.OFFER] += found.pop(Kind.OTHER_GOODS)
        if reading.intent == "want":  # the reader is the better judge of who is selling
            for kind in (Kind.OFFER, Kind.OWNS):
                found[Kind.SEARCH] += found[kind] * _READER_OVERRULES
                found[kind] *= 1 - _READER_OVERRULES
        if self._opens_as_an_ad_of_ours:
            found[Kind.OFFER] += found.pop(Kind.OTHER_GOODS, 0)
        elif reading.intent == "want" and "mod" in self.labels and (self._opens_with_a_name or self.names_an_object):
            found[Kind.SEARCH] += found.pop(Kind.OTHER_GOODS, 0)  # «ليف بطاريتها فوق 10 بارات» seeks no battery
        likely = sorted((kind for kind, p in found.items() if p >= 0.01), key=found.__getitem__, reverse=True)
        return {Kind(kind): found[kind] for kind in likely}

    @property
    def _opens_as_an_ad_of_ours(self) -> bool:
        """«للبيع كورولا 2005…» and «كورولا 2005 للبيع…» are about a car, whatever words follow."""
        at = next((at for at, word in enumerate(self.words) if word.text in PLAIN_OFFER), None)
        if at is None or len(self.words) < _SHORTEST_PLAIN or "yea" not in self.labels:
            return False
        return self._has_a_name_at(1) if at == 0 else self._has_a_name_at(0) and self._are_facts(self.words[:at])

    @property
    def _opens_with_a_name(self) -> bool:
        """Perhaps after a word for wanting."""
        return self._has_a_name_at(int(len(self.words) > 1 and self.words[0].text in PLAIN_SEARCH))

    def _has_a_name_at(self, word: int) -> bool:
        return any(s.span[0] == self.words[word].start and s.label in ("mak", "mod") for s in self.reading.statements)

    def chance(self, *kinds: Kind) -> float:
        return sum(self.probabilities.get(kind, 0) for kind in kinds)

    def says(self, names: Collection[commands.Name], *kinds: Kind) -> bool:
        """Whether it is one of these exact commands or, being none, is likely of these kinds."""
        if self.command and not self.command.rest:
            return self.command.name in names
        return self.chance(*kinds) >= _LIKELY

    @cached_property
    def cues(self) -> dict[Cue, list[Span]]:
        return cues_in(self.words)

    @cached_property
    def unread_words(self) -> tuple[str, ...]:
        return self.words_left_by(self.reading)

    def words_left_by(self, reading: Reading) -> tuple[str, ...]:
        """What could be a condition, and is no statement of this reading of the text."""
        numbers = search_words.numbers_of_a_search(self.text, self.tokens, reading) if self.names_a_thing else []
        words = search_words.of_a_search(self.reader, self.text, self.tokens, reading)
        return (*numbers, *(word for word in words if not any(word in number for number in numbers)))

    def as_follow_up(self, earlier: Reading) -> Reading:
        """What the text says as a fragment about an earlier post."""
        if earlier not in self._follow_ups:
            self._follow_ups[earlier] = self.reader.read_follow_up(earlier, self.text)
        return self._follow_ups[earlier]

    @property
    def labels(self) -> set[str]:
        return {statement.label for statement in self.reading.statements}

    @property
    def states_only_deal_and_place(self) -> bool:
        return self.labels <= {"pur", "loc", "lmk"}

    @property
    def is_free_text(self) -> bool:
        """Whether it is no command, unless of bare numbers or with more words beside it."""
        return self.command is None or self.command.name == commands.Name.NUMBER or bool(self.command.rest)

    @property
    def says_it_sells(self) -> bool:
        """Whether it has a word for selling or letting, and does not read as a search."""
        if self.plain_kind:
            return self.plain_kind == Kind.OFFER
        typed = [fold(self.text[start:end]) for start, end in self.affirmed(Cue.SELLING)]
        says_much = (len(self.reading.statements) >= _MANY_FACTS or "pri" in self.labels) and self.opens_with_the_thing
        return self.reading.intent == "sell" and any(says_much or word not in EITHER_SIDE for word in typed)

    @property
    def opens_with_the_thing(self) -> bool:
        """Talk comes to its car or its flat later than an ad does."""
        starts = [s.span[0] for s in self.reading.with_object if s.span[1]]
        return sum(word.start < min(starts, default=0) for word in self.words) <= _OPENING_WORDS

    def affirmed(self, cue: Cue) -> list[Span]:
        """Where the cue stands with no "not" just before it."""
        denials, denied = {end for _, end in self.cues.get(Cue.NOT, ())}, set()
        denying = False
        for before, word in pairwise(self.words if cue in self.cues else ()):
            forbids = before.text in ("لا", "ولا") and word.text.startswith("ت")  # «لا تحذف», but not «لا احذف»
            denying = forbids or before.end in denials or (denying and before.text in AFTER_NOT)
            if denying and not _CLAUSE_END.search(self.text, before.end, word.start):
                denied.add(word.start)
        return [span for span in self.cues.get(cue, ()) if span[0] not in denied]

    def has_cue_within(self, cue: Cue, start: int, end: int) -> bool:
        """Whether the cue starts between these two places in the text."""
        return any(start <= at < end for at, _ in self.cues.get(cue, ()))

    def denies(self, cue: Cue) -> bool:
        """«مش للبيع», «لسا ما انباعت»."""
        return cue in self.cues and not self.affirmed(cue)

    @property
    def is_undecided(self) -> bool:
        """Whether it asks or wonders. Such a text changes nothing without a question."""
        return self.is_question or Cue.WONDERING in self.cues

    @property
    def is_question(self) -> bool:
        return self.text.rstrip().endswith(("?", "؟"))

    @property
    def names_an_object(self) -> bool:
        thing = self.reading.object
        return thing is not None and thing.source.startswith(("entry", "guess"))

    @property
    def names_a_thing(self) -> bool:
        """Whether the text could stand as a post of its own."""
        if not self.reading.domain:
            return False
        matching = self.reader.domains[self.reading.domain].matching
        return self.names_an_object or (matching.anchor_required and not self.labels.isdisjoint(matching.anchor))

    @property
    def is_plain_search(self) -> bool:
        return self._is_plainly(Kind.SEARCH) and self.reading.intent == "want"

    @property
    def is_plain_offer(self) -> bool:
        return self._is_plainly(Kind.OFFER) and self.says_it_sells

    def _is_plainly(self, kind: Kind) -> bool:
        return self.command is None and self.names_a_thing and self.chance(kind) >= _PLAIN and not self.clause_starts

    @cached_property
    def clause_starts(self) -> list[int]:
        """Where a second errand may begin, as «وبدي» does in «بعت الريو وبدي كامري»."""
        if self.plain_kind:
            return []
        openers = [start for start, _ in self.cues.get(Cue.NEXT_ERRAND, ())]
        starts = []
        for at, word in enumerate(self.words[1:], 1):
            after_a_stop = self.text[self.words[at - 1].end : word.start].strip() != ""
            after_a_sale = word.start in openers and at <= _REACH and Cue.GONE in self.cues  # «بعت الريو بدي كامري»
            joins = after_a_stop or after_a_sale or word.text.startswith("و") or word.text in CLAUSE_OPENERS
            if joins and any(following.start in openers for following in self.words[at : at + _REACH]):
                starts.append(word.start)
        return starts
