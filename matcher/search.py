"""Answer a search: exact answers newest first, or else the nearest that the least relaxation gives."""

import statistics
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from asyncpg import Record

from matcher import trade
from matcher.conditions import EXACT, VAGUE
from matcher.facts import Said
from matcher.index import probe
from matcher.market import Market
from matcher.query import Closeness, Query
from schema.sql import queries

_SQL = queries(__file__)
_FROM_ONE_SELLER = 2
"""On one page."""
_CANDIDATES = 24
"""Near answers are ranked among this many of the newest that pass a level."""
_MOST_ROUNDS = 4
"""How often a page is topped up after a few sellers filled the rows that were read."""
_PRICED_ADS, _FEWEST_PRICES = 200, 3
_END_OF_TIME = datetime(9999, 1, 1, tzinfo=UTC)


class Hit(NamedTuple):
    ad_id: int
    owner: str
    said: list[Said]
    closeness: Closeness | None
    """None for an exact answer."""


class Page(NamedTuple):
    hits: list[Hit]
    """All exact or all near."""
    more: bool


class Prices(NamedTuple):
    ads: int
    low: float
    median: float
    high: float


async def find(
    market: Market,
    query: Query,
    size: int,
    *,
    shown: Sequence[int] = (),
    asked_at: datetime | None = None,
    relax: bool = True,
) -> Page:
    """One page. A later page leaves out the ads already `shown`, and those that came after the search."""
    hits: list[Hit] = []
    more, tried = False, None
    for level in query.levels if relax else [EXACT]:
        if (tests := query.tests(level)) == tried:
            continue
        tried = tests
        # Ads that are merely silent tell a buyer little, so the first that miss a little may follow them.
        if hits and any(step.move for step in query.steps_to(level)):
            break
        before = len(hits)
        more |= await _fill(market, query, level, hits, size, shown, asked_at or _END_OF_TIME)
        if len(hits) == size or (len(hits) > before and not EXACT < level <= VAGUE):
            break
    return Page(hits, more)


async def _fill(
    market: Market, query: Query, level: int, hits: list[Hit], size: int, shown: Sequence[int], until: datetime
) -> bool:
    """Add one level's answers to `hits`. Return whether some were left over."""
    sellers, more = Counter(hit.owner for hit in hits), False
    limit = size + 1 if level == EXACT else _CANDIDATES
    for _ in range(_MOST_ROUNDS):
        full = [seller for seller, count in sellers.items() if count >= _FROM_ONE_SELLER]
        skip = [*shown, *(hit.ad_id for hit in hits)]
        rows = await _newest(market, query, level, limit, [query.owner.id, *full], skip, until)
        unique = {row["id"]: row for row in rows}.values()
        ranked = [(query.closeness(row["facts"], level) if level else None, row) for row in unique]
        for closeness, row in sorted(ranked, key=lambda item: item[0][:3] if item[0] else ()):
            if len(hits) < size and sellers[row["owner"]] < _FROM_ONE_SELLER:
                sellers[row["owner"]] += 1
                hits.append(Hit(row["id"], row["owner"], [Said(*said) for said in row["said"]], closeness))
            else:
                more = True
        if len(rows) < limit or len(hits) == size:
            return more or len(rows) == limit
    return True


async def prices(market: Market, query: Query) -> Prices | None:
    """What the newest exact answers ask, in the search's own unit; None if too few give a price."""
    rows = await _newest(market, query, EXACT, _PRICED_ADS, [], [], _END_OF_TIME, with_facts=True)
    label, factor = trade.comparable(query.post, 0, list(query.deal.deals))
    asked = {row["id"]: row["facts"][label][0] / factor for row in rows if label in row["facts"]}.values()
    if len(asked) < _FEWEST_PRICES:
        return None
    return Prices(len(asked), min(asked), statistics.median(asked), max(asked))


async def _newest(
    market: Market,
    query: Query,
    level: int,
    limit: int,
    barred_owners: list[str],
    barred_ads: list[int],
    until: datetime,
    with_facts: bool = False,
) -> list[Record]:
    keys, marks, bounds, optional, path = probe(query, level)
    where = (keys, marks, *bounds, *optional, path, until, market.now, barred_ads, barred_owners)
    return await market.db.fetch(_SQL["newest"], *where, limit, with_facts or level != EXACT)
