"""One text, and all that can be told of it without knowing who sent it."""

from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path

from extraction.classifier import Classifier
from extraction.normalise import folded_words, words
from extraction.reader import Reader
from gateway.conversation.kinds import Kind
from gateway.conversation.understand import commands
from gateway.conversation.understand.cues import Cue, cues_in
from gateway.conversation.understand.features import features_of
from schema.crl import Reading, Span

WEIGHTS = Path(__file__).with_name("kinds.npz")
LEARNED_DOMAINS = ("cars", "estate")
"""Those of the classifier's examples. To it, a post of any other domain is about other goods."""
_PLAIN = 0.9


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
        self.command = commands.recognise(text, self.words)
        self.taught = meanings.get(" ".join(word.text for word in self.words)) if meanings else None
        self._follow_ups: dict[Reading, Reading] = {}

    def part(self, start: int, end: int | None = None) -> "Message":
        return Message(self.reader, self.text[start:end].strip(" \n,،.؛;"))

    @cached_property
    def probabilities(self) -> dict[Kind, float]:
        """Of the kinds that are at all likely, the likeliest first."""
        reading = self.reading
        if self.taught:
            return {self.taught: 1}
        found = _classifier().probabilities(features_of(self.reader, self.text, reading))
        if reading.domain and reading.domain not in LEARNED_DOMAINS:
            found[Kind.SEARCH if reading.intent == "want" else Kind.OFFER] += found.pop(Kind.OTHER_GOODS)
        likely = sorted((kind for kind, p in found.items() if p >= 0.01), key=found.__getitem__, reverse=True)
        return {Kind(kind): found[kind] for kind in likely}

    def chance(self, *kinds: Kind) -> float:
        return sum(self.probabilities.get(kind, 0) for kind in kinds)

    @cached_property
    def cues(self) -> dict[Cue, list[Span]]:
        return cues_in(self.words)

    def as_follow_up(self, earlier: Reading) -> Reading:
        """What the text says as a fragment about an earlier post."""
        if earlier not in self._follow_ups:
            self._follow_ups[earlier] = self.reader.read_follow_up(earlier, self.text)
        return self._follow_ups[earlier]

    @property
    def labels(self) -> set[str]:
        return {statement.label for statement in self.reading.statements}

    @property
    def is_free_text(self) -> bool:
        """Whether it is no command, unless of bare numbers or with more words beside it."""
        return self.command is None or self.command.name == commands.Name.NUMBER or bool(self.command.rest)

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
        return self._is_plainly(Kind.OFFER) and self.reading.intent == "sell" and not self.reading.assumed

    def _is_plainly(self, kind: Kind) -> bool:
        return self.command is None and self.names_a_thing and self.chance(kind) >= _PLAIN and not self.clause_starts

    @cached_property
    def clause_starts(self) -> list[int]:
        """Where a second errand may begin, as «وبدي» does in «بعت الريو وبدي كامري»."""
        opening = self.cues.get(Cue.NEXT_ERRAND, ())
        return [start for start, _ in opening if self.words[1:] and start > self.words[0].start]
