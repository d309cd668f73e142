"""Answer a search: exact answers in the order asked for, or else the nearest that the least relaxation gives."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from asyncpg import Record

from matcher import candidates, details
from matcher.candidates import INDEXED_WALKS, Exclusions, Rarities, Walk, Walker
from matcher.conditions import EXACT, SILENT, UNNAMED, VAGUE, Amount, Interval, Test, Within, has_word, speaks_of
from matcher.details import Detail
from matcher.facts import PRICE_LABELS
from matcher.index import Probe, path_of, probe
from matcher.post import WORD, Override, Post
from matcher.query import Closeness, Query
from matcher.transaction import Owner, Transaction
from schema.session import together

_FROM_ONE_SELLER = 2
"""On one page."""
_MOST_SILENT = 3
_CANDIDATES = 12
"""Near answers are ranked among this many of the newest, and as many of the closest in each number."""
_MOST_ROUNDS = 4
"""How often a page is topped up after a few sellers filled the rows that were read."""
_MOST_WORDS = 3


@dataclass(frozen=True, slots=True)
class Order:
    """By a number, such as the cheapest first. Ads that do not give the number come after those that do."""

    label: str
    descending: bool = False


@dataclass(frozen=True, slots=True)
class Paging:
    size: int
    order: Order | None = None
    """With None, the newest ad comes first."""
    priced_only: bool = False
    skip: Sequence[int] = ()
    """Ads that were shown already, or that the searcher does not want to see."""
    asked_at: datetime | None = None
    """A later page leaves out what came after the search."""


class Hit(NamedTuple):
    ad_id: int
    owner: str
    details: list[Detail]
    closeness: Closeness | None
    """None for an exact answer."""


class Page(NamedTuple):
    hits: list[Hit]
    """All exact or all near."""
    more: bool


class Narrowed(NamedTuple):
    post: Post
    unsearchable: list[str]
    """The words of the search that neither the dictionary nor any ad of its kind holds."""


async def narrow_by_words(tx: Transaction, post: Post, owner: Owner, words: Sequence[str]) -> Narrowed:
    """Make a condition of each of these words, which the reader made nothing of, if live ads of that kind hold it."""
    if not (words := [word for word in words if word not in post.words][:_MOST_WORDS]):
        return Narrowed(post, [])
    query = Query(post, owner)
    of_its_kind = probe(query, query.tests(VAGUE)).keys
    counts = await together(candidates.count_with(tx, of_its_kind, path_of(speaks_of(word))) for word in words)
    held = [word for word, count in zip(words, counts, strict=True) if count]
    narrowed = post.with_overrides(*(Override(WORD, word) for word in (*post.words, *held)[-_MOST_WORDS:]))
    return Narrowed(narrowed, [word for word in words if word not in held])


async def find(tx: Transaction, query: Query, paging: Paging) -> Page:
    page = _FillingPage(tx, query, paging)
    if not await page.fill_exact():
        await page.fill_near()
    return Page(page.hits, page.more)


async def find_exact(tx: Transaction, query: Query, paging: Paging) -> Page:
    page = _FillingPage(tx, query, paging)
    await page.fill_exact()
    return Page(page.hits, page.more)


def has_price() -> Test:
    return Test(within=(Within("pri", 0, math.inf),))


class _FillingPage:
    def __init__(self, tx: Transaction, query: Query, paging: Paging) -> None:
        self._tx, self._query, self._paging = tx, query, paging
        self._tried: list[tuple[Test, ...]] = []
        self._rare = Rarities()
        self.hits: list[Hit] = []
        self.more = False

    async def fill_exact(self) -> bool:
        """Those that give the number to order by, or else name the landmark, come before the others."""
        size = self._paging.size
        if walk := self._walk_in_order():
            await self._add(self._query.tests(EXACT), EXACT, size, walk)
        elif naming := self._query.naming_the_landmark():
            await self._add(naming, EXACT, size)
        await self._fill(EXACT, size)
        return bool(self.hits)

    async def fill_near(self) -> None:
        query, size = self._query, self._paging.size
        numbers = {*query.post.domain.labels, *PRICE_LABELS}
        if query.is_broad and query.has_budget:  # with no model or district, an ad with no price says next to nothing
            await self._fill(VAGUE, size, giving=PRICE_LABELS)
        if query.anchor is None and query.has_numbers and not self.hits:
            await self._fill(query.widest, size, giving=numbers)
        # Ads that are merely silent tell a buyer little, so they leave room for some that miss a little.
        few = min(size, _MOST_SILENT)
        for level in (SILENT, VAGUE):
            if not self.hits and (walk := self._walk_in_order()) and query.tests(level) not in self._tried:
                await self._add(query.tests(level), level, few, walk)
            await self._fill(level, few)
        if self.hits:
            await self._fill(query.widest, size, giving=numbers)
        for level in query.levels[UNNAMED + 1 :]:
            if not self.hits:
                await self._fill(level, size)
        if not self.hits:
            await self._fill(UNNAMED, few)

    def _walk_in_order(self) -> Walk | None:
        order, indexed = self._paging.order, self._query.post.domain.matching.indexed
        return Walk.along(indexed.index(order.label), order.descending) if order and order.label in indexed else None

    async def _fill(self, level: int, size: int, giving: Collection[str] = ()) -> None:
        """Add one level's answers until the page has `size`. An ad may not be silent on the numbers in `giving`."""
        tests = tuple(
            test._replace(lacks=None) if test.within and test.within[0].label in giving else test
            for test in self._query.tests(level)
        )
        if (len(self.hits) < size or (level == EXACT and not self.more)) and tests not in self._tried:
            self._tried.append(tests)
            await self._add(tests, level, size)

    async def _add(self, tests: Sequence[Test], level: int, size: int, walk: Walk | None = None) -> None:
        tests = (*tests, has_price()) if self._paging.priced_only else tests
        asking, most = probe(self._query, tests), _CANDIDATES if level else size + 1
        for _ in range(_MOST_ROUNDS):
            walker = self._walker(with_facts=level != EXACT)
            rows = await (walker.walk(asking, walk, most) if walk else self._newest(walker, asking, most, level))
            all_there_are = len(rows) < most
            if level > UNNAMED and not all_there_are:
                walks = self._walks_outward(tests)
                rows += [row for found in await together(walker.walk(*w, most) for w in walks) for row in found]
            self._take(rows, level, size, in_order=walk is not None)
            if all_there_are or len(self.hits) == size:
                break

    def _walker(self, with_facts: bool) -> Walker:
        sellers = [hit.owner for hit in self.hits]
        owners = [self._query.owner.id, *(s for s in sellers if sellers.count(s) >= _FROM_ONE_SELLER)]
        ads = [*self._paging.skip, *(hit.ad_id for hit in self.hits)]
        return Walker(self._tx, Exclusions(owners, ads, self._paging.asked_at), with_facts)

    async def _newest(self, walker: Walker, asking: Probe, most: int, level: int) -> list[Record]:
        words = self._query.post.words if level < VAGUE else []
        if words and await candidates.count_with(self._tx, asking.keys, path_of(has_word(words[0]))) < candidates.FEW:
            return await walker.walk(asking, Walk.FACTS, most)
        if self._query.is_broad:
            return await walker.newest_of_many(asking, most, self._rare)
        return await walker.walk(asking, Walk.NEWEST, most)

    def _walks_outward(self, tests: Sequence[Test]) -> Iterator[tuple[Probe, Walk]]:
        """For each number that these tests loosen: away from what was asked, with the other numbers as asked."""
        query, indexed = self._query, self._query.post.domain.matching.indexed
        amounts = {at: c for at, c in enumerate(query.conditions) if isinstance(c, Amount)}
        exact = query.tests(EXACT)
        for at, amount in amounts.items():
            if amount.field not in indexed or not amount.intervals or tests[at].within == exact[at].within:
                continue
            slot = indexed.index(amount.field)
            loosened = probe(query, [exact[i] if i in amounts and i != at else test for i, test in enumerate(tests)])
            low, high = Interval.covering(amount.intervals)
            for descending, side in ((False, Interval(low=high)), (True, Interval(high=low))):
                bounds = [wanted.within(side) if i == slot else wanted for i, wanted in enumerate(loosened.bounds)]
                walk = Walk.along(slot, descending)
                if walk in INDEXED_WALKS and math.isfinite(low if descending else high):
                    optional = [may_lack and i != slot for i, may_lack in enumerate(loosened.optional)]
                    yield loosened._replace(bounds=bounds, optional=optional), walk

    def _take(self, rows: list[Record], level: int, size: int, in_order: bool) -> None:
        closeness = {row["id"]: self._query.closeness(row["facts"], level) for row in rows} if level else {}
        if level and not in_order:
            rows = sorted({row["id"]: row for row in rows}.values(), key=lambda row: closeness[row["id"]].rank)
        for row in rows:
            lines_of_seller = sum(hit.owner == row["owner"] for hit in self.hits)
            if len(self.hits) < size and lines_of_seller < _FROM_ONE_SELLER:
                shown = details.from_json(row["details"])
                self.hits.append(Hit(row["id"], row["owner"], shown, closeness.get(row["id"])))
            else:
                self.more = True
