"""Fetch the live ads that pass one level of a search, by whichever index reaches them soonest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from asyncpg import Record

from matcher.conditions import Interval
from matcher.index import MISSING, Probe, as_text, flat_bounds
from matcher.transaction import Transaction
from schema.sql import load_queries

FEW = 300
"""So few ads that reading them all is quicker than walking past the others."""
RECENT = 20_000
"""A broad search looks among this many of the market's newest ads first."""
_COMMON = 5
"""Facts that this many recent ads share are too common to be worth looking up."""
_SQL = load_queries(__file__)


class Walk(StrEnum):
    """The order in which ads are tried."""

    NEWEST = "newest"
    SLOT1_UP = "slot1 up"
    SLOT1_DOWN = "slot1 down"
    SLOT2_UP = "slot2 up"
    SLOT2_DOWN = "slot2 down"
    FACTS = "facts"
    """Newest first, among those that the index of facts gives."""

    @classmethod
    def along(cls, slot: int, descending: bool) -> "Walk | None":
        """None for a slot that no index is ordered by."""
        return cls(f"slot{slot + 1} {'down' if descending else 'up'}") if slot < 2 else None


class Exclusions(NamedTuple):
    owners: Sequence[str] = ()
    ads: Sequence[int] = ()
    posted_after: datetime | None = None


@dataclass(frozen=True, slots=True)
class Walker:
    tx: Transaction
    without: Exclusions = field(default_factory=Exclusions)
    with_facts: bool = False

    async def walk(self, probe: Probe, order: Walk, most: int, recent: int | None = None) -> list[Record]:
        """With `recent`, only among that many of the market's newest ads."""
        floors = [
            MISSING if optional else wanted.low for wanted, optional in zip(probe.bounds, probe.optional, strict=True)
        ]
        return await self.tx.db.share(
            _SQL["walk"],
            walk=order,
            keys=probe.keys,
            marks=probe.marks,
            floors=as_text(floors),
            bounds=flat_bounds(probe.bounds),
            path=probe.path,
            recent=recent,
            until=self.without.posted_after,
            now=self.tx.now,
            but_ads=self.without.ads,
            but_owners=self.without.owners,
            most=most,
            with_facts=self.with_facts,
        )

    async def newest_of_many(self, probe: Probe, most: int) -> list[Record]:
        """The newest answers to a search whose keys may hold most of the market.

        Walking such a key to its end takes some 40 ms at a million ads. If the recent ads do not fill the page, the
        answers are rare, and the condition that makes them so leads to them through another index.
        """
        rows = await self.walk(probe, Walk.NEWEST, most, RECENT)
        if len(rows) == most:
            return rows
        bounded = [slot for slot in (1, 0) if not probe.optional[slot]]
        if probe.has_marks and not (bounded and await self._marks_are_common(probe)):
            return await self.walk(probe, Walk.FACTS, most)
        if bounded:
            rows = await self.walk(probe, Walk.along(bounded[0], descending=False) or Walk.NEWEST, FEW)
            if len(rows) < FEW:
                return sorted(rows, key=lambda row: (row["posted_at"], row["id"]), reverse=True)[:most]
        return await self.walk(probe, Walk.NEWEST, most)

    async def _marks_are_common(self, probe: Probe) -> bool:
        anything = Interval(-math.inf, math.inf)
        marks_alone = Probe(probe.keys, probe.marks, [anything] * 3, [True] * 3, "exists($)")
        return len(await self.walk(marks_alone, Walk.NEWEST, _COMMON, RECENT)) == _COMMON


async def count_with(tx: Transaction, keys: Sequence[int], path: str) -> int:
    """How many live ads under these keys pass a test of their facts, up to FEW."""
    [row] = await tx.db.share(_SQL["count_with"], keys=keys, path=path, most=FEW)
    count: int = row["count"]
    return count


async def recent_prices(tx: Transaction, key: int, second_number: Interval) -> list[float]:
    """The different prices among a key's newest ads whose second number, a year or an area, is within bounds."""
    rows = await tx.db.share(_SQL["recent_prices"], key=key, low=second_number.low, high=second_number.high)
    return [row["price"] for row in rows]
