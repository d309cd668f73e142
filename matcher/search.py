"""Answer a search: exact answers newest first, or else the nearest that the least relaxation gives."""

import math
import statistics
from collections.abc import Awaitable, Sequence
from datetime import datetime
from typing import NamedTuple

import orjson
from asyncpg import Record

from extraction.domain import Basis
from matcher import trade
from matcher.conditions import EXACT, SILENT, UNNAMED, VAGUE, Test
from matcher.index import Probe, as_text, probe
from matcher.market import Market
from matcher.query import Closeness, Query
from matcher.said import Item
from schema.sql import queries

_SQL = queries(__file__)
_FROM_ONE_SELLER = 2
"""On one page."""
_MOST_SILENT = 3
_CANDIDATES = 12
"""Near answers are ranked among this many of the newest that pass a level."""
_MOST_ROUNDS = 4
"""How often a page is topped up after a few sellers filled the rows that were read."""
_PRICED_ADS, _FEWEST_PRICES = 200, 3


class Hit(NamedTuple):
    ad_id: int
    owner: str
    said: list[Item]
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
    market: Market, query: Query, size: int, *, shown: Sequence[int] = (), asked_at: datetime | None = None
) -> Page:
    """One page. A later page leaves out the ads already `shown`, and those that came after the search."""
    page = _Page(market, query, shown, asked_at)
    if not await page.fill(EXACT, size):
        # Ads that are merely silent tell a buyer little, so they leave room for some that miss a little.
        few = min(size, _MOST_SILENT)
        if await page.fill(SILENT, few) | await page.fill(VAGUE, few):
            await page.fill(query.widest, size, numbers_given=True)
        else:
            await page.fill(UNNAMED, few)
            for level in query.levels[UNNAMED + 1 :]:
                if await page.fill(level, size):
                    break
    return Page(page.hits, page.more)


async def newest_exact(market: Market, query: Query) -> list[int]:
    """The id of the newest exact answer, if there is one."""
    page = _Page(market, query, (), None)
    await page.fill(EXACT, 1)
    return [hit.ad_id for hit in page.hits]


async def prices(market: Market, query: Query, per: Basis | None = None) -> Prices | None:
    """What the newest exact answers ask, in total or `per` a unit; None if too few give a price."""
    label, factor = trade.comparable(per)
    priced = (*query.tests(EXACT), Test(within=((label, 0, math.inf),)))
    rows = await _newest(market, probe(query, priced), _PRICED_ADS, [], [], None, facts=True)
    asked = {row["id"]: row["facts"][label][0] / factor for row in rows}.values()
    if len(asked) < _FEWEST_PRICES:
        return None
    return Prices(len(asked), min(asked), statistics.median(asked), max(asked))


class _Page:
    """A page as it fills."""

    def __init__(self, market: Market, query: Query, shown: Sequence[int], until: datetime | None) -> None:
        self._market, self._query, self._shown, self._until = market, query, shown, until
        self._tried: list[tuple[Test, ...]] = []
        self._sellers: list[str] = []
        self.hits: list[Hit] = []
        self.more = False

    async def fill(self, level: int, size: int, numbers_given: bool = False) -> bool:
        """Add one level's answers until the page has `size`. Return whether any were added."""
        before, tests = len(self.hits), self._query.tests(level)
        if numbers_given:
            tests = tuple(test._replace(lacks=None) if test.within else test for test in tests)
        if before >= size or tests in self._tried:
            return False
        self._tried.append(tests)
        asking, limit = probe(self._query, tests), _CANDIDATES if level else size + 1
        for _ in range(_MOST_ROUNDS):
            barred = [self._query.owner.id, *[s for s in self._sellers if self._sellers.count(s) >= _FROM_ONE_SELLER]]
            skip = [*self._shown, *[hit.ad_id for hit in self.hits]]
            rows = await _newest(self._market, asking, limit, barred, skip, self._until, facts=level != EXACT)
            self._take(rows, level, size)
            if len(rows) < limit or len(self.hits) == size:
                break
        return len(self.hits) > before

    def _take(self, rows: list[Record], level: int, size: int) -> None:
        ranked = [(self._query.closeness(row["facts"], level) if level else None, row) for row in rows]
        if level:
            ranked.sort(key=lambda item: item[0][:3] if item[0] else ())
        for closeness, (_, id_, owner, said, _) in ranked:
            if len(self.hits) < size and self._sellers.count(owner) < _FROM_ONE_SELLER:
                self._sellers.append(owner)
                self.hits.append(Hit(id_, owner, orjson.loads(said), closeness))
            else:
                self.more = True


def _newest(
    market: Market, asking: Probe, most: int, owners: list[str], ads: list[int], until: datetime | None, facts: bool
) -> Awaitable[list[Record]]:
    """`owners` and `ads` are left out."""
    return market.db.share(
        _SQL["newest"],
        keys=asking.keys,
        marks=asking.marks,
        bounds=as_text(asking.bounds),
        optional=asking.optional,
        path=asking.path,
        until=until,
        now=market.now,
        but_ads=ads,
        but_owners=owners,
        most=most,
        with_facts=facts,
    )
