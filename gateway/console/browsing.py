"""A page of a large table, newest first, filtered by a phone number or by words of its text."""

from typing import NamedTuple

from asyncpg import Record

from gateway.common import phones
from gateway.console.visit import Visit

_PAGE = 50
_WINDOW = 100_000
"""Rows that one page looks through, so that a rare word costs no scan of the whole table."""
_ALIKE = "'أإآةى', 'اااهي'"


class Listing(NamedTuple):
    rows: list[Record]
    older: int | None


async def browse(visit: Visit, table: str, who: str, text: str, condition: str, *arguments: object) -> Listing:
    """`table`, `who`, `text` and `condition` are SQL of ours. `arguments` are $4 and up in the condition."""
    wanted = visit.value("q")
    number = phones.normalise(wanted, visit.core.settings.market.region)
    holds = f"($3 = '' OR strpos(translate(lower({text}), {_ALIKE}), translate(lower($3), {_ALIKE})) > 0)"
    async with visit.core.database.browsing() as db:
        first, last = await db.fetchrow(f"SELECT min(id), max(id) FROM {table}") or (0, 0)
        before = min(visit.number("before", 2**62), (last or 0) + 1)
        floor = 0 if number else before - _WINDOW
        rows = await db.fetch(
            f"SELECT * FROM {table} WHERE id < $1 AND id >= $2 AND {f'{who} = ANY ($3::text[])' if number else holds}"
            f" AND {condition} ORDER BY id DESC LIMIT {_PAGE}",
            before,
            floor,
            [number, phones.simulated(number)] if number else wanted,
            *arguments,
        )
    return Listing(rows, rows[-1]["id"] if len(rows) == _PAGE else floor if floor > (first or 0) else None)
