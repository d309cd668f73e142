"""Guess what an unknown word misspells. Ordinary words compete too, so that a slip in one makes no name."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rapidfuzz import process
from rapidfuzz.distance import OSA

from extraction.concepts import Concept
from extraction.lexicon import Entry, Lexicon, Sense
from extraction.spelling import bare

_SHORTEST = 5
"""Shorter words are too close to each other to guess."""
_SHORTEST_SURE = 6
_SURE_BRAND = 8
_SURE = dict.fromkeys(("loc", "obj", "col", "cou"), _SHORTEST_SURE) | dict.fromkeys(("mak", "mod"), _SURE_BRAND)
"""A name guessed from fewer letters than this is weak. Foreign names lie closest to ordinary words."""
_NEVER_GUESSED = frozenset({"word", "ord"})
_LONGEST = 24
_SOUNDS = str.maketrans("قغثصذظضطcq", "ججسسزززتkk", "اويءaeiouy")
_REPEATED = re.compile(r"(.)\1+")


def sound(word: str) -> str:
    """The consonants of a word, with those that people confuse made one."""
    return _REPEATED.sub(r"\1", word.rstrip("هh").translate(_SOUNDS))


class Guesser:
    def __init__(self, lexicon: Lexicon) -> None:
        self._entries = lexicon.entries
        self._by_sound: dict[str, list[str]] = defaultdict(list)
        self._by_start: dict[tuple[str, int], list[str]] = defaultdict(list)
        self._children: dict[Concept, dict[str, Concept]] = defaultdict(dict)
        for key, entry in lexicon.entries.items():
            listed = [sense.concept for sense in entry.senses if not sense.generated]
            if len(key) >= _SHORTEST - 1 and listed and not key[-1].isdigit():
                self._by_sound[sound(key)].append(key)
                self._by_start[key[0], len(key)].append(key)
                for concept in listed:
                    for parent in concept.parents:
                        if parent.label == "mak":
                            self._children[parent][key] = concept

    def guess(self, word: str) -> Entry | None:
        letters = len(bare(word))  # the article tells no two words apart
        if len(word) < _SHORTEST or not _SHORTEST - 1 <= letters <= _LONGEST:
            return None
        consonants = sound(word)
        alike = self._by_sound.get(consonants, []) if len(sound(bare(word))) >= 3 else []
        key = _closest(word, alike, 1 if letters <= _SHORTEST or (word.isascii() and letters < _SURE_BRAND) else 2)
        if key is None and letters >= _SHORTEST_SURE:
            nearby = [k for n in (0, 1, -1) for k in self._by_start.get((word[0], len(word) + n), ())]
            key = _closest(word, nearby, 1)
        if key is None:
            return None
        letters = min(letters, len(bare(key)))
        senses = [
            sense._replace(weak=letters < _SURE.get(sense.concept.label, 0))
            for sense in self._entries[key].senses
            if not sense.weak and sense.concept.label not in _NEVER_GUESSED
        ]
        return Entry(senses) if senses else None

    def guess_under(self, parent: Concept, word: str) -> Sense | None:
        """A looser guess among one make's models, for the word that follows the make."""
        children = self._children.get(parent)
        if not children or not _SHORTEST - 1 <= len(word) <= _LONGEST:
            return None
        consonants = sound(word)
        key = _closest(word, children, 1 if len(word) < _SHORTEST_SURE else 2) or _closest(
            word, [key for key in children if len(consonants) > 1 and sound(key) == consonants], 3
        )
        return Sense(children[key]) if key else None


def _closest(word: str, keys: Iterable[str], most_edits: int) -> str | None:
    best = process.extractOne(word, list(keys), scorer=OSA.distance, score_cutoff=most_edits)
    return best[0] if best else None
