"""Stage 2: find each word, or run of words, in the dictionary."""

import re
from functools import lru_cache
from typing import NamedTuple

from extraction.lexicon import Entry, Lexicon
from extraction.normalise import fold, offsets, scan
from extraction.spelling import NAME_LABELS, bare, join
from extraction.tokens import Token
from extraction.word import LONGEST_GLUED, UNITS, Analyser, Piece

_LONGEST_NAME = 6
"""In words."""
_BREAK = re.compile(r"[\n.,،؛;|•()*!؟?]")
_START, _END, _PHONE = frozenset("^"), frozenset("$"), Piece("", None, frozenset({"phone"}), (), 0)

_QUESTION = _END | {"question"}

_MOST_PUZZLING = 450
"""Letters. Once a text has had this many in words that had to be taken apart or guessed at, the rest of its words are
only looked up. No real post comes near it, and it bounds the time that noise can take."""


class _Placed(NamedTuple):
    piece: Piece
    start: int
    end: int


class _Name(NamedTuple):
    """A spelling of several words, found in a text."""

    key: str
    entry: Entry
    tags: frozenset[str]
    last: int
    """The place of its last piece."""


class _Step(NamedTuple):
    key: str
    entry: Entry | None
    """None where the key is only the start of a spelling."""


class Finder:
    def __init__(self, lexicon: Lexicon) -> None:
        self._lexicon = lexicon
        self._entries = lexicon.entries
        self._analyser = Analyser(lexicon)
        self.guesser = self._analyser.guesser
        self._pieces = lru_cache(maxsize=8192)(self._place)
        self._steps = lru_cache(maxsize=8192)(self._extend)

    def tokens(self, text: str) -> list[Token]:
        placed = self._cut(text)
        tokens = [Token("", 0, 0, _START)]
        at = 0
        while at < len(placed):
            piece, start, end = placed[at]
            if piece.heads and at + 1 < len(placed) and (name := self._longest(placed, at)):
                token, at = Token(name.key, start, placed[name.last].end, name.tags, name.entry), name.last
            else:
                token = Token(piece.text, start, end, piece.tags, piece.entry)
            if (gap := text[tokens[-1].end : start]) != " " and start:
                token.tags |= _tags_of_gap(gap, tokens[-1])
            tokens.append(token)
            at += 1
        asks = "؟ " in text or text.rstrip().endswith(("?", "؟"))
        return [*tokens, Token("", len(text), len(text), _QUESTION if asks else _END)]

    def _cut(self, text: str) -> list[_Placed]:
        placed: list[_Placed] = []
        after_number, puzzling = False, 0
        for word in scan(text):
            start, end = word.span()
            if word.lastgroup == "phone":
                placed.append(_Placed(_PHONE, start, end))
            elif puzzling > _MOST_PUZZLING:
                placed.append(_Placed(self._analyser.look_up(fold(word[0])), start, end))
            else:
                find = self._pieces if end - start <= LONGEST_GLUED else self._place  # long noise would fill the cache
                for piece, first, after in (pieces := find(word[0], after_number)):
                    placed.append(_Placed(piece, start + first, start + after))
                if len(pieces) > 1 or (piece.entry is None and "digits" not in piece.tags) or "guessed" in piece.tags:
                    puzzling += end - start
            after_number = word.lastgroup == "number"
        return placed

    def _place(self, typed: str, after_number: bool) -> list[_Placed]:
        """The pieces of a word as typed, each with its place in the word."""
        pieces = self._analyser.analyse(fold(typed), after_number)
        if len(pieces) == 1:
            return [_Placed(pieces[0], 0, len(typed))]
        places, placed, at = offsets(typed), [], 0
        for piece in pieces:
            first, after = (places[min(n, len(places) - 1)] for n in (at, at + piece.length))
            placed.append(_Placed(piece, min(first, len(typed) - 1), min(max(after, first + 1), len(typed))))
            at += piece.length
        return placed

    def _longest(self, placed: list[_Placed], at: int) -> _Name | None:
        """The longest name that starts at this piece and takes in the next."""
        best = None
        for head in placed[at].piece.heads:
            last, steps = at + 1, self._steps(head.stem, placed[at + 1].piece.text[:LONGEST_GLUED])
            while steps:
                for key, entry in steps:
                    longer = best is None or last > best.last
                    if entry and longer and _may_join(key, entry, [each.piece for each in placed[at : last + 1]]):
                        best = _Name(key, entry, head.tags, last)
                last += 1
                if last == min(at + _LONGEST_NAME, len(placed)):
                    break
                word = placed[last].piece.text[:LONGEST_GLUED]
                steps = [longer_step for step in steps for longer_step in self._steps(step.key, word)]
        return best

    def _extend(self, key: str, word: str) -> list[_Step]:
        """The spellings, and starts of spellings, that `key` makes with the next word."""
        longer = [join(key, form) for form in dict.fromkeys([word, bare(word)]) if form]
        return [_Step(k, self._entries.get(k)) for k in longer if k in self._entries or self._lexicon.continues(k)]


def _tags_of_gap(gap: str, previous: Token) -> set[str]:
    """What the characters before a word say of it. The marks in «(90) الف» end no phrase."""
    if not gap:
        return {"glued"}
    if not _BREAK.search(gap) or (gap.strip() == ")" and "digits" in previous.tags):
        return set()
    return {"line", "bracketed"} if gap.rstrip().endswith("(") else {"line"}


def _may_join(key: str, entry: Entry, pieces: list[Piece]) -> bool:
    """A stray space may split a word, but two real words («مع ان») do not make a third («معان»)."""
    if pieces[0].text == "a" and all(sense.weak for sense in entry.senses):
        return False  # «a 3 bedroom flat» is no Audi
    if len(pieces) <= entry.words:
        return True
    if pieces[-1].text == "و":
        return False  # «فيني و…» is no Venue
    if any(character.isdigit() for character in key):
        return len(pieces[0].text) > 1 or pieces[0].text not in UNITS  # «100م 2 نوم» has no «م2»
    named = any(sense.concept.label in NAME_LABELS for sense in entry.senses)
    return (named and len(key) >= 7) or (len(key) >= 3 and any(piece.entry is None for piece in pieces))
