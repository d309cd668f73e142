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


class _Word(NamedTuple):
    pieces: list[_Placed]
    """Each with its place in the word as typed."""
    puzzling: int
    """Its length, if it had to be taken apart or guessed at."""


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
        self._words = lru_cache(maxsize=8192)(self._word)
        self._steps = lru_cache(maxsize=8192)(self._extend)

    def tokens(self, text: str) -> list[Token]:
        pieces, singles = self._cut(text)
        tokens = [Token("", 0, 0, _START)]
        at, previous_end = 0, 0
        while at < len(pieces):
            token = singles[at]
            if pieces[at].heads and at + 1 < len(pieces) and (name := self._longest(pieces, at)):
                words, at = singles[at : name.last + 1], name.last
                token = Token(name.key, token.start, words[-1].end, name.tags, name.entry, words=words)
            if (gap := text[previous_end : token.start]) != " " and token.start:
                token.tags |= _tags_of_gap(gap, tokens[-1])
            tokens.append(token)
            at, previous_end = at + 1, token.end
        asks = "؟ " in text or text.rstrip().endswith(("?", "؟"))
        tokens.append(Token("", len(text), len(text), _QUESTION if asks else _END))
        return tokens

    def _cut(self, text: str) -> tuple[list[Piece], list[Token]]:
        """The pieces of the text, and the token that each makes by itself."""
        pieces, tokens = [], []
        after_number, puzzling = False, 0
        for match in scan(text):
            typed, start, kind = match[0], match.start(), match.lastgroup
            if kind == "phone" or puzzling > _MOST_PUZZLING:
                piece = _PHONE if kind == "phone" else self._analyser.look_up(fold(typed))
                word = _Word([_Placed(piece, 0, len(typed))], 0)
            else:  # long noise would fill the cache
                word = (self._words if len(typed) <= LONGEST_GLUED else self._word)(typed, after_number)
            for piece, first, after in word.pieces:
                pieces.append(piece)
                tokens.append(Token(piece.text, start + first, start + after, piece.tags, piece.entry))
            after_number, puzzling = kind == "number", puzzling + word.puzzling
        return pieces, tokens

    def _word(self, typed: str, after_number: bool) -> _Word:
        pieces = self._analyser.analyse(fold(typed), after_number)
        if len(pieces) == 1:
            plain = "guessed" not in pieces[0].tags and (pieces[0].entry or "digits" in pieces[0].tags)
            return _Word([_Placed(pieces[0], 0, len(typed))], 0 if plain else len(typed))
        places, placed, at = offsets(typed), [], 0
        for piece in pieces:
            first, after = (places[min(n, len(places) - 1)] for n in (at, at + piece.length))
            placed.append(_Placed(piece, min(first, len(typed) - 1), min(max(after, first + 1), len(typed))))
            at += piece.length
        return _Word(placed, len(typed))

    def _longest(self, pieces: list[Piece], at: int) -> _Name | None:
        """The longest name that starts at this piece and takes in the next."""
        best = None
        for head in pieces[at].heads:
            last, steps = at + 1, self._steps(head.stem, pieces[at + 1].text[:LONGEST_GLUED])
            while steps:
                for key, entry in steps:
                    if entry and (best is None or last > best.last) and _may_join(key, entry, pieces[at : last + 1]):
                        best = _Name(key, entry, head.tags, last)
                last += 1
                if last == min(at + _LONGEST_NAME, len(pieces)):
                    break
                word = pieces[last].text[:LONGEST_GLUED]
                steps = [longer for step in steps for longer in self._steps(step.key, word)]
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
    if len(pieces) - sum(piece.text == "و" for piece in pieces[1:-1]) == entry.words:
        return True  # «ترخيص و تأمين»
    if any(character.isdigit() for character in key):
        return len(pieces[0].text) > 1 or pieces[0].text not in UNITS  # «100م 2 نوم» has no «م2»
    named = any(sense.concept.label in NAME_LABELS for sense in entry.senses)
    return (named and len(key) >= 7) or (len(key) >= 3 and any(piece.entry is None for piece in pieces))
