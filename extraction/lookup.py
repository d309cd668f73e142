"""Stage 2: find each word, or run of words, in the dictionary."""

import re
from functools import lru_cache
from typing import NamedTuple

from extraction.fuzzy import Guesser
from extraction.lexicon import Entry, Lexicon
from extraction.normalise import Word, offsets, words
from extraction.spelling import NAME_LABELS, bare, join, stems, unstretched
from extraction.tokens import Token

_LONGEST_NAME = 6
"""In words."""
_LONGEST_GLUED = 40
"""In letters. A longer word is noise and is not searched for the words inside it."""
_SHORT_WORDS = frozenset({"م", "د", "ط", "في", "فل", "مع", "من", "او"})
"""The only words under three letters that are looked for inside another."""
_BREAK = re.compile(r"[\n.,،؛;|•()*!؟?]")
_NO_TAGS = frozenset[str]()


class _Piece(NamedTuple):
    """A word, or one of several words typed with no space between them."""

    text: str
    entry: Entry | None
    tags: frozenset[str]
    heads: tuple[tuple[str, frozenset[str]], ...]
    """The stems with which a longer name may start, each with the tags of its clitics."""
    length: int


class Finder:
    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._entries = lexicon.entries
        self.guesser = Guesser(lexicon)
        self._pieces = lru_cache(maxsize=20_000)(self._analyse)

    def tokens(self, text: str) -> list[Token]:
        pieces, spans = self._cut(text)
        tokens = [Token("", 0, 0, frozenset("^"))]
        at, previous_end = 0, 0
        while at < len(pieces):
            piece, start = pieces[at], spans[at][0]
            key, entry, tags, last = (piece.heads and self._longest(pieces, at)) or (*piece[:3], at)
            if start == previous_end:
                tags = tags | {"glued"} if at else tags
            elif (gap := text[previous_end:start]) != " " and _BREAK.search(gap):
                tags |= {"line"}
            at, previous_end = last + 1, spans[last][1]
            tokens.append(Token(key, start, previous_end, tags, entry))
        tokens.append(Token("", len(text), len(text), frozenset("$")))
        return tokens

    def _cut(self, text: str) -> tuple[list[_Piece], list[tuple[int, int]]]:
        pieces: list[_Piece] = []
        spans: list[tuple[int, int]] = []
        for word in words(text):
            if word.kind == "phone" or len(word.text) > 4 * _LONGEST_GLUED or not word.text:
                found: tuple[_Piece, ...] = (_Piece(word.text, None, frozenset({word.kind}) - {"word"}, (), 0),)
            else:
                found = self._pieces(word.text)
            pieces += found
            spans += [word[1:3]] if len(found) == 1 else _spans(text, word, found)
        return pieces, spans

    def _longest(self, pieces: list[_Piece], at: int) -> tuple[str, Entry | None, frozenset[str], int] | None:
        """The longest name that starts at this piece and takes in the next."""
        best = None
        for head, tags in pieces[at].heads:
            keys = [head]
            for last in range(at + 1, min(at + _LONGEST_NAME, len(pieces))):
                text = pieces[last].text
                keys = [join(key, word) for key in keys for word in dict.fromkeys((text, bare(text)))]
                for key in keys:
                    entry = self._entries.get(key)
                    if entry and (best is None or last > best[3]) and _may_join(key, entry, pieces[at : last + 1]):
                        best = key, entry, tags, last
                if not (keys := [key for key in keys if self._lexicon.continues(key)]):
                    break
        return best

    def _analyse(self, word: str) -> tuple[_Piece, ...]:
        if _is_number(word):
            heads = ((word, _NO_TAGS),) if self._lexicon.continues(word) else ()
            return (_Piece(word, self._entries.get(word), frozenset({"digits"}), heads, len(word)),)
        if piece := self._known(word):
            return (piece,)
        mixed = [run for run in re.split(r"(\d+)", word) if run]
        if not mixed[1:] or (len(word) > 4 and max(len(run) for run in mixed if run.isdigit()) == 1):
            for clitics, stem in [("", word), *stems(word)]:
                if entry := self.guesser.guess(stem):
                    return (_Piece(word, entry, _clitic_tags(clitics) | {"guessed"}, self._heads(word), len(word)),)
        if mixed[1:]:
            return tuple(piece for run in mixed for piece in self._pieces(run))
        return self._unglue(word) or (_Piece(word, None, _NO_TAGS, self._heads(word), len(word)),)

    def _known(self, word: str) -> _Piece | None:
        """The word as listed, unstretched, or without clitics: in that order, so that «بيجو» stays whole."""
        part = None
        for form in unstretched(word):
            for clitics, stem in [("", form), *stems(form)]:
                entry = self._entries.get(stem)
                if entry and (len(stem) > 2 or stem == form or stem in _SHORT_WORDS):
                    return _Piece(form, entry, _clitic_tags(clitics), self._heads(form), len(word))
                if part is None and stem in self._lexicon.parts and (len(stem) > 2 or stem == form):
                    part = _Piece(form, None, _clitic_tags(clitics), self._heads(form), len(word))
        return part

    def _heads(self, word: str) -> tuple[tuple[str, frozenset[str]], ...]:
        found = {stem: clitics for clitics, stem in reversed([("", word), *stems(word)])}
        return tuple((stem, _clitic_tags(found[stem])) for stem in reversed(found) if self._lexicon.continues(stem))

    def _unglue(self, word: str, depth: int = 3) -> tuple[_Piece, ...] | None:
        """Split a word into known ones; failing that, take a long known word off one of its ends."""
        if not 4 <= len(word) <= _LONGEST_GLUED or (word.isascii() and len(word) < 8):
            return None
        partial = None
        for cut in range(len(word) - 1, 0, -1):
            left, right = self._inside(word[:cut]), self._inside(word[cut:])
            if left and right and max(cut, len(word) - cut) > 3:
                return left, right
            if left and depth > 1 and cut > 3 and (rest := self._unglue(word[cut:], depth - 1)):
                if all(piece.entry or piece.text in self._lexicon.parts for piece in rest):
                    return left, *rest
            if partial is None and depth == 3 and 3 <= cut <= len(word) - 3:
                if left and _telling(left):
                    partial = left, _Piece(word[cut:], None, _NO_TAGS, (), len(word) - cut)
                elif right and _telling(right):
                    partial = _Piece(word[:cut], None, _NO_TAGS, (), cut), right
        return partial

    def _inside(self, text: str) -> _Piece | None:
        if len(text) < (4 if text.isascii() else 3) and text not in _SHORT_WORDS:
            return None
        if text in self._entries or text in self._lexicon.parts:
            return self._known(text)
        if len(text) > 4 and any(len(stem) > 2 and stem in self._entries for _, stem in stems(text)):
            return self._known(text)
        return None


def _is_number(word: str) -> bool:
    return word[0].isdigit() and word.replace(",", "").replace(".", "").replace("،", "").isdigit()


@lru_cache
def _clitic_tags(clitics: str) -> frozenset[str]:
    return frozenset(f"with:{letter}" for letter in clitics)


def _telling(piece: _Piece) -> bool:
    """Long and unambiguous enough to be believed inside an unknown word."""
    senses = piece.entry.senses if piece.entry else []
    return len(piece.text) >= 5 and any(not s.weak and s.concept.label != "word" for s in senses)


def _may_join(key: str, entry: Entry, pieces: list[_Piece]) -> bool:
    """A stray space may split a word, but two real words («مع ان») do not make a third («معان»)."""
    if len(pieces) <= entry.words:
        return True
    if any(character.isdigit() for character in key):
        return True
    named = any(sense.concept.label in NAME_LABELS for sense in entry.senses)
    return (named and len(key) >= 7) or (len(key) >= 3 and any(piece.entry is None for piece in pieces))


def _spans(text: str, word: Word, pieces: tuple[_Piece, ...]) -> list[tuple[int, int]]:
    places, spans, at = offsets(text[word.start : word.end]), [], 0
    for piece in pieces:
        first, after = (places[min(n, len(places) - 1)] for n in (at, at + piece.length))
        spans.append((word.start + first, word.start + max(after, first + 1)))
        at += piece.length
    return spans
