"""Stage 1: cut a text into words, each folded to one spelling and keeping its place in the original."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

_TEXTS_IN_HAND = 256
"""Several stages cut the same text, one batch of messages apart at most."""
_MARKS = "\u0300-\u036f\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed\ufe70-\ufe7f"
_INVISIBLE = re.compile("[\u061c\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
_JOINING = _MARKS + "\u200c\u200d"
_INNER = "\u0621-\u0628\u062a-\u063f\u0641-\u064a\u066e\u066f\u0671-\u06d3\ufb50-\ufbff\ufe80-\ufefc"
_ARABIC = _INNER + "ة"
_LATIN = "a-zA-Z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff"
_KEYCAP = "\\d\ufe0f?\u20e3"
_SILENT = re.compile(f"[{_MARKS}\ufe0f\u20e3]|{_INVISIBLE.pattern}")
_LETTERS = str.maketrans("أإآٱةىؤئڤڨپچگکڪیێېھہۃۆ", "ااااهيويففبججككيييهههو")
_DIGITS = str.maketrans("٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹０１２３４５６７８９²٫٬", "0123456789" * 3 + "2.,")
_OTHER_DIGIT = re.compile(f"[{''.join(map(chr, _DIGITS))}]")
_PHONE = r"(?:\+|00)?962[ -]?0?7(?:[ -]?\d){8}|07[789](?:[ .-]?\d){7}(?!\d)|(?:\+|00)[1-9]\d{7,13}|0[2-9]\d{6,9}"
_WORD = re.compile(
    rf"""(?P<word>[مm]2(?!\d)
        # Ta marbuta ends a word, so two letters or more after it open the next one.
        |[{_INNER}][{_INNER}{_JOINING}]*+(?:ة(?:(?![{_ARABIC}]{{2}})[{_ARABIC}{_JOINING}]*+)?)?|ة
        |\d?[{_LATIN}][{_LATIN}{_MARKS}]*
            # A model code may run into its year: «k32008».
            (?:\d{{1,3}}(?=(?:19|20)\d\d(?!\d))|(?:\d{{1,3}}(?!\d|[.,]\d)[{_LATIN}]*)*)
        |(?!{_PHONE})\+|[<>%٪€₪]|(?<!\$)\$(?!\$))
    # More than eight digits in a row are a phone or a reference, never an amount.
    |(?P<phone>{_PHONE}|(?:{_KEYCAP}){{9,}}|(?!\d{{1,6}}07[789]\d{{7}}(?!\d))\d{{9,}}|\d{{1,3}}(?:[,.،]\d{{3}}){{4,}})
    |(?P<number>(?:{_KEYCAP})+|\d{{1,6}}?(?=07[789]\d{{7}}(?!\d))
        |\d{{1,3}}(?:[,.،]\d{{3}})+(?!\d)|\d+[.,]\d{{1,2}}(?!\d)|\d+)""",
    re.VERBOSE | re.ASCII,
)


class Word(NamedTuple):
    text: str
    start: int
    end: int
    kind: str
    """`word`, `number` or `phone`."""


def ascii_digits(text: str) -> str:
    """Write every digit set as 0-9. The length of the text stays the same."""
    return text.translate(_DIGITS) if _OTHER_DIGIT.search(text) else text


def visible(text: str) -> str:
    """Without the marks of direction and joining that phones and editors put in unseen."""
    return _INVISIBLE.sub("", text)


@lru_cache(maxsize=16384)
def fold(word: str) -> str:
    """The one spelling that stands for a word's variants of alef, ya, ta marbuta, case and diacritics."""
    if word.isascii():
        return word.lower()
    return _SILENT.sub("", unicodedata.normalize("NFKD", word)).translate(_LETTERS).lower()


@lru_cache(maxsize=_TEXTS_IN_HAND)
def scan(text: str) -> Sequence[re.Match[str]]:
    """The words as typed. Each match's `lastgroup` is the word's kind."""
    return tuple(_WORD.finditer(ascii_digits(text)))


@lru_cache(maxsize=_TEXTS_IN_HAND)
def words(text: str) -> Sequence[Word]:
    return tuple([Word(fold(match[0]), *match.span(), match.lastgroup or "word") for match in scan(text)])


def folded_words(text: str) -> list[str]:
    return [fold(match[0]) for match in scan(text)]


def offsets(raw: str) -> list[int]:
    """For each letter of `fold(raw)`, where it stands in `raw`; then the length of `raw`."""
    return [at for at, letter in enumerate(raw) for _ in fold(letter)] + [len(raw)]
