"""A page of a large table, newest first, filtered by a phone number or by words of its text."""

import re
from typing import NamedTuple

from asyncpg import Record

from extraction.normalise import ascii_digits
from gateway.common import phones
from gateway.console.visit import Visit
from schema.sql import NamedQuery

PAGE = 50
_WINDOW = 50_000
"""Rows that one page looks through, so that a rare word costs no scan of the whole table."""
_ALIKE = ("اأإآ", "هة", "يى", *(f"{digit}{eastern}" for digit, eastern in enumerate("٠١٢٣٤٥٦٧٨٩")))
_CLASSES = {letter: f"[{letters}]" for letters in _ALIKE for letter in letters}


class Wanted(NamedTuple):
    """What the search box holds: a phone number, or else words."""

    addresses: list[str] | None
    words: str
    pattern: str
    """The words as a regular expression, in which letters that people confuse are one."""


class Listing(NamedTuple):
    rows: list[Record]
    older: int | None


def wanted(visit: Visit) -> Wanted:
    """A read-only colleague's digits match no text or number, or they could spell out a masked one digit by digit."""
    text = visit.value("q")[:200]
    if visit.may_change and (number := phones.normalise(text, visit.core.settings.market.region)):
        return Wanted([number, phones.simulated(number)], "", "")
    if not visit.may_change and re.search(r"\d", ascii_digits(text)):
        return Wanted(None, text, "^$")
    return Wanted(None, text, "".join(_CLASSES.get(letter) or re.escape(letter) for letter in text))


async def browse(visit: Visit, queries: dict[str, NamedQuery], **filters: object) -> Listing:
    """`queries` has `id_range` and `browse`; the latter takes the filters too."""
    sought = wanted(visit)
    async with visit.core.database.browsing() as db:
        [ids] = await queries["id_range"].rows(db)
        before = min(visit.number("before", 2**62), (ids["last"] or 0) + 1)
        floor = 0 if sought.addresses else before - _WINDOW
        rows = await queries["browse"].rows(
            db, before=before, floor=floor, addresses=sought.addresses, words=sought.pattern, most=PAGE, **filters
        )
    if len(rows) == PAGE:
        return Listing(rows, rows[-1]["id"])
    return Listing(rows, floor if floor > (ids["first"] or 0) else None)
