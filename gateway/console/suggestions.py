"""The words that the dictionary lacks, and what each may mean where the texts around it support a meaning."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from extraction.concepts import COMMON, GRAMMAR_LABELS, Concept
from extraction.fuzzy import sound
from extraction.normalise import Word, fold, folded_words, words
from extraction.reader import Reader
from extraction.spelling import NAME_LABELS, bare, key_of
from schema.crl import Reading

_EXAMPLES, _TEXTS_WEIGHED = 3, 30
_SHORTEST = 3
_SHORTEST_ALONE = 5
"""A shorter word is near too many others, unless the text names the make or the city that it would belong to."""
_LONG = 7
"""From this length, a word may be two edits off."""


class Sighting(NamedTuple):
    typed: str
    text: str
    reading: Reading


class Unknown(NamedTuple):
    phrase: str
    times: int
    examples: list[str]
    suggestion: Concept | None


class _Likeness(NamedTuple):
    edits: int
    sounds_alike: bool
    letters: int

    @property
    def is_close(self) -> bool:
        return self.letters >= _SHORTEST_ALONE if self.edits <= 1 else self.sounds_alike and self.letters >= _LONG


def unknown_phrases(reader: Reader, texts: Sequence[str], most: int) -> list[Unknown]:
    """Unknown words, and runs of them that recur, by the number of texts that hold them."""
    found: dict[str, list[Sighting]] = defaultdict(list)
    for text in texts:
        reading = reader.read(text)
        for key, typed in dict(_runs(text, reading.unknown)).items():
            found[key].append(Sighting(typed, text, reading))
    recurring = (key for key in found if " " not in key or len(found[key]) > 1)
    listed = []
    for key in sorted(recurring, key=lambda key: (-len(found[key]), -len(key)))[:most]:
        sightings = found[key]
        examples = list(dict.fromkeys(sighting.text for sighting in sightings))[:_EXAMPLES]
        listed.append(Unknown(sightings[0].typed, len(sightings), examples, suggest(reader, key, sightings)))
    return listed


def _runs(text: str, unknown: Sequence[str]) -> Iterator[tuple[str, str]]:
    lacking, run = set(map(fold, unknown)), list[Word]()
    yield from ((fold(word), word) for word in unknown)
    for word in words(text) if len(unknown) > 1 else ():
        run = [*run[-2:], word] if word.text in lacking else []
        for first in range(len(run) - 1):
            yield " ".join(part.text for part in run[first:]), text[run[first].start : word.end]


def suggest(reader: Reader, phrase: str, sightings: Sequence[Sighting]) -> Concept | None:
    """The one concept that is spelled like the phrase and that most of its texts have room for."""
    sightings = sightings[:_TEXTS_WEIGHED]
    alike = _spelled_alike(reader, key_of(folded_words(phrase)))
    votes = Counter[Concept]()
    for sighting in sightings:
        votes.update(concept for concept in alike if _is_supported(reader, concept, alike[concept], sighting))
    backed = [concept for concept, count in votes.items() if 2 * count > len(sightings)]
    if not backed:
        return None
    best = min(backed, key=lambda concept: alike[concept].edits)
    rivals = [c for c in backed if alike[c].edits == alike[best].edits and c is not best and c not in best.twins]
    return None if rivals else best


def _spelled_alike(reader: Reader, key: str) -> dict[Concept, _Likeness]:
    """Ordinary words are among them, as they too can be misspelled."""
    entries, letters = reader.lexicon.entries, len(bare(key))
    found: dict[Concept, _Likeness] = {}
    if letters < _SHORTEST:
        return found
    for spelling, edits, _ in process.extract(key, list(entries), scorer=OSA.distance, score_cutoff=2, limit=None):
        likeness = _Likeness(edits, sound(spelling) == sound(key), letters)
        for sense in entries[spelling].senses:
            known = found.setdefault(sense.concept, likeness)
            if known.edits == edits and likeness.sounds_alike:
                found[sense.concept] = likeness
    return found


def _is_supported(reader: Reader, concept: Concept, likeness: _Likeness, sighting: Sighting) -> bool:
    reading = sighting.reading
    if not reading.domain or concept.domain not in (reading.domain, COMMON) or concept.label in GRAMMAR_LABELS:
        return False
    concepts = reader.lexicon.visible[reading.domain]
    stated = [concepts[f"{s.label}:{s.concept}"] for s in reading.statements if s.concept and s.op == "="]
    if concept.label not in NAME_LABELS:
        has_room = concept.label in reader.domains[reading.domain].properties and concept not in stated
        return has_room and likeness.is_close and likeness.sounds_alike
    kin = ("loc",) if concept.label == "loc" else ("mak", "mod")
    names = [name for name in stated if name.label in kin]
    if not all(name in concept.above or concept in name.above for name in names):
        return False
    if concept.label == "loc":
        wanted = "loc" in reader.domains[reading.domain].matching.anchor
        return likeness.is_close and (bool(names) or (wanted and likeness.sounds_alike))
    if names:  # the text names its make, or one of its models
        return likeness.edits == 1 or (likeness.sounds_alike and likeness.letters > _SHORTEST) or likeness.is_close
    return likeness.is_close and any(statement.label == "yea" for statement in reading.statements)
