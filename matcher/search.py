"""Answer a search: exact answers newest first, or else the nearest that the least relaxation gives."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from asyncpg import Record

from extraction.domain import Basis
from matcher import trade
from matcher.conditions import EXACT, SILENT, UNNAMED, VAGUE, Test
from matcher.index import Probe, probe
from matcher.market import Market
from matcher.query import Closeness, Query
from matcher.said import Said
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
    market: Market, query: Query, size: int, *, shown: Sequence[int] = (), asked_at: datetime | None = None
) -> Page:
    """One page. A later page leaves out the ads already `shown`, and those that came after the search."""
    page = _Page(market, query, shown, asked_at or _END_OF_TIME)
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
    page = _Page(market, query, (), _END_OF_TIME)
    await page.fill(EXACT, 1)
    return [hit.ad_id for hit in page.hits]


async def prices(market: Market, query: Query, per: Basis | None = None) -> Prices | None:
    """What the newest exact answers ask, in total or `per` a unit; None if too few give a price."""
    label, factor = trade.comparable(per)
    priced = (*query.tests(EXACT), Test(within=((label, 0, math.inf),)))
    rows = await _newest(market, probe(query, priced), _PRICED_ADS, [], [], _END_OF_TIME, with_facts=True)
    asked = {row["id"]: row["facts"][label][0] / factor for row in rows}.values()
    if len(asked) < _FEWEST_PRICES:
        return None
    return Prices(len(asked), min(asked), statistics.median(asked), max(asked))


class _Page:
    """A page as it fills."""

    def __init__(self, market: Market, query: Query, shown: Sequence[int], until: datetime) -> None:
        self._market, self._query, self._shown, self._until = market, query, shown, until
        self._tried: list[tuple[Test, ...]] = []
        self._sellers = Counter[str]()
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
            barred = [self._query.owner.id, *(s for s, count in self._sellers.items() if count >= _FROM_ONE_SELLER)]
            skip = [*self._shown, *(hit.ad_id for hit in self.hits)]
            rows = await _newest(self._market, asking, limit, barred, skip, self._until, with_facts=level != EXACT)
            self._take(rows, level, size)
            if len(rows) < limit or len(self.hits) == size:
                break
        return len(self.hits) > before

    def _take(self, rows: list[Record], level: int, size: int) -> None:
        ranked = [(self._query.closeness(row["facts"], level) if level else None, row) for row in rows]
        for closeness, row in sorted(ranked, key=lambda item: item[0][:3] if item[0] else ()):
            if len(self.hits) < size and self._sellers[row["owner"]] < _FROM_ONE_SELLER:
                self._sellers[row["owner"]] += 1
                self.hits.append(Hit(row["id"], row["owner"], list(map(Said._make, row["said"])), closeness))
            else:
                self.more = True


async def _newest(
    market: Market, asking: Probe, limit: int, owners: list[str], ads: list[int], until: datetime, with_facts: bool
) -> list[Record]:
    """`owners` and `ads` are left out."""
    keys, marks, bounds, optional, path = asking
    where = (keys, marks, *bounds, *optional, path, until, market.now, ads, owners)
    return await market.db.fetch(_SQL["newest"], *where, limit, with_facts)
