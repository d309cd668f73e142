"""Settle what each column of a sheet holds, from its heading and, where that leaves a doubt, from its cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pydantic

from extraction.domain import Data
from extraction.files import Source
from extraction.normalise import folded_words
from gateway.transfer import cells

_YEAR = re.compile(r"19[5-9]\d|20[0-3]\d|[089]\d")
_SIZE = re.compile(r"[\d.,]+ ?\D{0,10}2?")


class Field(Data):
    """columns.toml describes these."""

    headings: str
    weak: str = ""
    names: tuple[str, ...] = ()
    number: str | None = None
    says: tuple[str, str] = ("{}", "{}")
    implies: dict[str, str] = pydantic.Field(default_factory=dict)


class _Vocabulary(Data):
    units: str
    sold: str
    ended: str
    available: str
    total: str
    no: str
    fields: dict[str, Field]


@dataclass
class Column:
    heading: str
    field: str | None
    """A key of FIELDS, or None if the column is not read."""


def without_article(word: str) -> str:
    return word.removeprefix("ال") if len(word) > 3 else word


def phrase_of(cell: object) -> tuple[str, ...]:
    """A cell's words, in the form in which they are compared."""
    return tuple(map(without_article, folded_words(cells.plain(cell)[:200])))


def _phrases(listed: str) -> set[tuple[str, ...]]:
    return {phrase_of(item) for item in listed.split(",") if item.strip()}


_SOURCE = Source.read(Path(__file__).with_suffix(".toml"))
_WORDS = _SOURCE.validate(_Vocabulary, _SOURCE.toml())
FIELDS = _WORDS.fields
SOLD, ENDED, AVAILABLE, NO = map(_phrases, (_WORDS.sold, _WORDS.ended, _WORDS.available, _WORDS.no))
TOTAL = _phrases(_WORDS.total)
GOODS = frozenset({"text", "title", "notes", "type", "make", "model"})
"""A sheet needs one of these to say what is for sale."""
_UNITS = {word for phrase in _phrases(_WORDS.units) for word in phrase}
_STRONG = {"".join(phrase): name for name, field in FIELDS.items() for phrase in _phrases(field.headings)}
_WEAK = {"".join(phrase): name for name, field in FIELDS.items() for phrase in _phrases(field.weak)}


def by_headings(headings: Sequence[object]) -> list[str | None]:
    phrases = [phrase_of(heading) for heading in headings]
    strong = [_STRONG.get("".join(p)) or _STRONG.get("".join(w for w in p if w not in _UNITS)) for p in phrases]
    weak = [_WEAK.get("".join(phrase)) for phrase in phrases]
    return [field or (None if other in strong else other) for field, other in zip(strong, weak, strict=True)]


def settle(headings: Sequence[object], sample: Sequence[Sequence[object]]) -> list[Column]:
    """`sample` is the first rows under the headings."""
    columns = [Column(cells.plain(h), field) for h, field in zip(headings, by_headings(headings), strict=True)]

    def filled(at: int) -> list[str]:
        return [text for row in sample if at < len(row) and (text := cells.plain(row[at]))]

    def mostly(at: int, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in filled(at)) > len(filled(at))

    def has(field: str) -> bool:
        return any(column.field == field for column in columns)

    for at, column in enumerate(columns):
        if column.field == "model" and not has("year") and mostly(at, _YEAR.fullmatch):
            column.field = "year"
        elif column.field == "district" and mostly(at, _SIZE.fullmatch):
            column.field = "size"
        elif column.field == "phone" and "".join(phrase_of(column.heading)) in _WEAK and filled(at):
            column.field = "phone" if any(map(cells.looks_like_phone, filled(at))) else None  # a row's number, a name
    for at, column in enumerate(columns):
        if column.field is None and not has("phone") and mostly(at, cells.is_dialled_phone):
            column.field = "phone"
    return columns
