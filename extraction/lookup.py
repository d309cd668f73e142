"""Stage 2: find each word, or run of words, in the dictionary."""

import re
from functools import lru_cache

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

_Placed = tuple[Piece, int, int]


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
        at, previous_end, last = 0, 0, len(placed) - 1
        while at <= last:
            (key, entry, tags, heads, _), start, end = placed[at]
            if heads and at < last and (name := self._longest(placed, at)):
                key, entry, tags, at = name
                end = placed[at][2]
            if start == previous_end:
                tags = tags | {"glued"} if start else tags
            elif (gap := text[previous_end:start]) != " " and _breaks(gap, tokens[-1]):
                tags |= {"line"}
            tokens.append(Token(key, start, end, tags, entry))
            at, previous_end = at + 1, end
        tokens.append(
            Token("", len(text), len(text), _QUESTION if "؟ " in text or text.rstrip().endswith(("?", "؟")) else _END)
        )
        return tokens

    def _cut(self, text: str) -> list[_Placed]:
        placed: list[_Placed] = []
        kind: str | None = None
        for word in scan(text):
            after_number, kind, (start, end) = kind == "number", word.lastgroup, word.span()
            if kind == "phone":
                placed.append((_PHONE, start, end))
                continue
            find = self._pieces if end - start <= LONGEST_GLUED else self._place  # long noise would fill the cache
            for piece, first, after in find(word[0], after_number):
                placed.append((piece, start + first, start + after))
        return placed

    def _place(self, typed: str, after_number: bool) -> list[_Placed]:
        """The pieces of a word as typed, each with its place in the word."""
        pieces = self._analyser.analyse(fold(typed), after_number)
        if len(pieces) == 1:
            return [(pieces[0], 0, len(typed))]
        places, placed, at = offsets(typed), [], 0
        for piece in pieces:
            first, after = (places[min(n, len(places) - 1)] for n in (at, at + piece.length))
            placed.append((piece, min(first, len(typed) - 1), min(max(after, first + 1), len(typed))))
            at += piece.length
        return placed

    def _longest(self, placed: list[_Placed], at: int) -> tuple[str, Entry | None, frozenset[str], int] | None:
        """The longest name that starts at this piece and takes in the next."""
        best = None
        for head, tags in placed[at][0].heads:
            last, steps = at + 1, self._steps(head, placed[at + 1][0].text[:LONGEST_GLUED])
            while steps:
                for key, entry in steps:
                    longer = entry is not None and (best is None or last > best[3])
                    if entry and longer and _may_join(key, entry, [piece for piece, _, _ in placed[at : last + 1]]):
                        best = key, entry, tags, last
                last += 1
                if last == min(at + _LONGEST_NAME, len(placed)):
                    break
                steps = [step for key, _ in steps for step in self._steps(key, placed[last][0].text[:LONGEST_GLUED])]
        return best

    def _extend(self, key: str, word: str) -> list[tuple[str, Entry | None]]:
        """The spellings, and starts of spellings, that `key` makes with the next word."""
        longer = [join(key, form) for form in {word: 0, bare(word): 0} if form]
        return [(k, self._entries.get(k)) for k in longer if k in self._entries or self._lexicon.continues(k)]


def _breaks(gap: str, previous: Token) -> bool:
    """Whether the punctuation between two words ends a phrase. The bracket in «(90) الف» does not."""
    return _BREAK.search(gap) is not None and not (gap.strip() == ")" and "digits" in previous.tags)


def _may_join(key: str, entry: Entry, pieces: list[Piece]) -> bool:
    """A stray space may split a word, but two real words («مع ان») do not make a third («معان»)."""
    if pieces[0].text == "a" and all(sense.weak for sense in entry.senses):
        return False  # «a 3 bedroom flat» is no Audi
    if len(pieces) <= entry.words:
        return True
    if any(character.isdigit() for character in key):
        return len(pieces[0].text) > 1 or pieces[0].text not in UNITS  # «100م 2 نوم» has no «م2»
    named = any(sense.concept.label in NAME_LABELS for sense in entry.senses)
    return (named and len(key) >= 7) or (len(key) >= 3 and any(piece.entry is None for piece in pieces))
