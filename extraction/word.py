"""Find one typed word in the dictionary: as it is, without clitics, unstretched, unglued or guessed."""

import re
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz.distance import OSA

from extraction.fuzzy import Guesser
from extraction.lexicon import Entry, Lexicon, Sense
from extraction.spelling import NAME_LABELS, bare, stems, unstretched

LONGEST_GLUED = 40
"""In letters. A longer word is noise and is not searched for the words inside it."""
_SHORT_WORDS = frozenset({"في", "فل", "مع", "من", "او"})
"""The only words of two letters that are looked for inside another."""
UNITS, _FLOOR = "مد", "ط"
"""Letters that stand for a word: after a number («150مطابق اول»), and before one («مصعدط 3»)."""
_MANY_NAMES = 4
_SURELY_GLUED = 8
"""From this length, two known words run together are likelier than one misspelt."""
_STRICT_LABELS = frozenset({"loc", "obj", "con", "flo", "typ", "per", "cue"})
"""Their words are native ones, with a settled spelling and many near neighbours («مكتب», «مكتوب»)."""
_SHORTEST_STRICT_GUESS, _SHORTEST_SURE_PLACE = 5, 7
"""In letters, without the article. Villages are so many that most short words are a slip away from one."""
_NO_TAGS, _DIGITS = frozenset[str](), frozenset({"digits"})


class Head(NamedTuple):
    """A stem with which a longer name may start."""

    stem: str
    tags: frozenset[str]
    """Those of the clitics that were taken off it."""


class Piece(NamedTuple):
    """A word, or one of several words typed with no space between them."""

    text: str
    entry: Entry | None
    tags: frozenset[str]
    heads: tuple[Head, ...]
    length: int


class Analyser:
    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._entries = lexicon.entries
        self.guesser = Guesser(lexicon)

    def analyse(self, word: str, after_number: bool) -> tuple[Piece, ...]:
        if not 0 < len(word) <= 4 * LONGEST_GLUED:
            return (Piece(word, None, _NO_TAGS, (), len(word)),)
        if _is_number(word):
            heads = (Head(word, _NO_TAGS),) if self._lexicon.continues(word) else ()
            return (Piece(word, self._entries.get(word), _DIGITS, heads, len(word)),)
        piece = self._known(word)
        # «120ممفروشة» only looks like a stretched «مفروشة».
        may_hold_unit = after_number and word[0] in UNITS and (piece is None or piece.text[1:2] != word[1:2])
        if may_hold_unit and (unit := self._known(word[0])) and (rest := self._split(word[1:])):
            return unit, *rest
        if piece:
            return (piece,)
        mixed = [run for run in re.split(r"(\d+)", word) if run]
        glued = None if mixed[1:] else self._split(word)
        if glued and bare(word) != word and glued[0].length < 5 and not after_number:
            glued = None  # the article is not the start of «الا» or «الف»
        if glued and len(word) >= _SURELY_GLUED and not word.isascii():
            return glued
        guessable = not mixed[1:] or (len(word) > 4 and max(len(run) for run in mixed if run.isdigit()) == 1)
        if guessable and (piece := self._guessed(word)):
            return (piece,)
        if mixed[1:]:
            return tuple(piece for run in mixed for piece in self.analyse(run, False))
        return glued or self._peel(word) or (self._unknown(word),)

    def look_up(self, word: str) -> Piece:
        """The word as it stands, with no attempt to take it apart."""
        return Piece(word, self._entries.get(word), _DIGITS if _is_number(word) else _NO_TAGS, (), len(word))

    def _guessed(self, word: str) -> Piece | None:
        for clitics, stem in [("", word), *stems(word)]:
            entry = self.guesser.guess(stem)
            if entry and (senses := [believed for sense in entry.senses if (believed := _believed(sense, stem))]):
                return Piece(word, Entry(senses), _clitic_tags(clitics) | {"guessed"}, self._heads(word), len(word))
        return None

    def _unknown(self, word: str) -> Piece:
        return Piece(word, None, _NO_TAGS, self._heads(word), len(word))

    def _known(self, word: str) -> Piece | None:
        """The word as listed, unstretched, or without clitics: in that order, so that «بيجو» stays whole."""
        if entry := self._entries.get(word):
            return Piece(word, entry, _NO_TAGS, self._heads(word), len(word))
        part = None
        for form in unstretched(word):
            for clitics, stem in [("", form), *stems(form)]:
                entry = self._entries.get(stem)
                if entry and stem != form and clitics != "ب" and bare(stem) == stem and _doubtful_place(entry):
                    continue  # «وجبة» and «عنصر» hold no village
                if entry and (len(stem) > 2 or stem == form or _takes_clitics(stem, clitics, entry)):
                    return Piece(form, entry, _clitic_tags(clitics), self._heads(form), len(word))
                if part is None and stem in self._lexicon.parts and (len(stem) > 2 or stem == form):
                    part = Piece(form, None, _clitic_tags(clitics), self._heads(form), len(word))
        return part

    def _heads(self, word: str) -> tuple[Head, ...]:
        found = {stem: clitics for clitics, stem in reversed([("", word), *stems(word)])}
        return tuple(Head(stem, _clitic_tags(found[stem])) for stem in reversed(found) if self._lexicon.continues(stem))

    def _split(self, word: str) -> tuple[Piece, ...] | None:
        """The fewest known words that make up this one. Of two ways, the one with the plainer words wins."""
        if not 2 <= len(word) <= LONGEST_GLUED or (word.isascii() and len(word) < _SURELY_GLUED):
            return None
        best: dict[int, tuple[int, tuple[Piece, ...]]] = {0: (0, ())}
        for start in range(len(word)):
            if start not in best:
                continue
            cost, before = best[start]
            for end in range(start + 1, len(word) + 1):
                text = word[start:end]
                closing = end == len(word) and start > 3 and len(before) == 1 and before[0].entry is not None
                if piece := (self._known(text) if closing and self._opens_a_line(text) else self._inside(text)):
                    total = cost + 4 + len(piece.tags) + (not _is_plain(piece))
                    if end not in best or total <= best[end][0]:
                        best[end] = total, (*before, piece)
        _, pieces = best.get(len(word), (0, ()))
        short = sum(piece.length <= 3 for piece in pieces)
        sure = len(pieces) == 1 or 2 * short <= len(pieces) or (len(word) == 6 and all(map(_is_plain, pieces)))
        return pieces if pieces and sure else None

    def _opens_a_line(self, text: str) -> bool:
        """A very short word that starts many names («حي», «ام») may be stuck to the end of the line before."""
        return text == _FLOOR or (len(text) == 2 and self._lexicon.openers[text] >= _MANY_NAMES)

    def _peel(self, word: str) -> tuple[Piece, ...] | None:
        """Take the longest telling word off an end of an unknown one, then try the same on what is left."""
        if len(word) > LONGEST_GLUED:
            return None
        for size in range(len(word) - 3, 4 if word.isascii() else 3, -1):
            if (first := self._inside(word[:size])) and _telling(first, len(word)):
                return first, *(self._peel(word[size:]) or (self._unknown(word[size:]),))
            if (last := self._inside(word[-size:])) and _telling(last, len(word)) and not _is_stub(word[:-size]):
                return *(self._peel(word[:-size]) or (self._unknown(word[:-size]),)), last
        return None

    def _inside(self, text: str) -> Piece | None:
        if len(text) < (4 if text.isascii() else 3) and text not in _SHORT_WORDS:
            return None
        if (entry := self._entries.get(text)) and len(bare(text)) < 4 and _doubtful_place(entry):
            return None
        if entry or text in self._lexicon.parts:
            return self._known(text)
        if (len(text) > 4 or text[0] == "و") and any(
            len(stem) > 2 and stem in self._entries for _, stem in stems(text)
        ):
            return self._known(text)
        return None


def _is_number(word: str) -> bool:
    return word[:1].isdigit() and word.replace(",", "").replace(".", "").replace("،", "").isdigit()


@lru_cache
def _clitic_tags(clitics: str) -> frozenset[str]:
    return frozenset(f"with:{letter}" for letter in clitics)


def _is_plain(piece: Piece) -> bool:
    """Listed by itself, and as something surer than a model or a weak name."""
    return piece.entry is not None and any(not s.weak and s.concept.label != "mod" for s in piece.entry.senses)


def _doubtful_place(entry: Entry) -> bool:
    return all(sense.weak and sense.concept.label == "loc" for sense in entry.senses)


def _takes_clitics(stem: str, clitics: str, entry: Entry) -> bool:
    """Two letters are too few to be told from the end of another word, but for «وفي», «ونص» and their like."""
    denial = clitics == "و" and any(sense.concept.key == "cue:is_not" for sense in entry.senses)
    return (
        stem in _SHORT_WORDS
        or denial
        or (clitics in ("و", "ب") and any(s.concept.label == "num" for s in entry.senses))
    )


def _believed(sense: Sense, word: str) -> Sense | None:
    """A guess at a word of a strict label stands one slip away from a listed spelling, or two in a long word."""
    if sense.concept.label not in _STRICT_LABELS:
        return sense
    typed = bare(word)
    slips = 2 if len(typed) > _SURELY_GLUED or (typed.isascii() and len(typed) >= _SHORTEST_SURE_PLACE) else 1
    listed = [key for key in map(bare, sense.concept.keys) if OSA.distance(typed, key) <= slips]
    size = max((min(len(typed), len(key)) for key in listed), default=0)
    if size < _SHORTEST_STRICT_GUESS:
        return None
    return sense._replace(weak=True) if sense.concept.label == "loc" and size < _SHORTEST_SURE_PLACE else sense


def _is_stub(start: str) -> bool:
    """Clitics and a letter or two («والات» of «والاتصالات») are the start of one word."""
    return len(start) < 4 or any(len(stem) < 3 for _, stem in stems(start))


def _telling(piece: Piece, within: int) -> bool:
    """Long and unambiguous enough to be believed inside an unknown word of that many letters."""
    labels = {s.concept.label for s in piece.entry.senses if not s.weak} - {"word"} if piece.entry else set()
    if "loc" in labels:
        return len(bare(piece.text)) >= 5 or (len(piece.text) >= 4 and within >= 11)
    size = len(bare(piece.text))
    return bool(labels) and (size >= 5 or (size == 4 and within >= 9 and labels.isdisjoint(NAME_LABELS)))
