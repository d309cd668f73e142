"""Fetch the live ads that pass one level of a search, by whichever index reaches them soonest."""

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
RECENT = 2400
"""A broad search looks among this many of the market's newest ads first."""
_READ_ONE_IN = 6
"""Of the recent ads, in order to tell how common a search's terms are."""
_SMALL_KEY = 30
"""A key with only so many of the recent ads is quickly walked to its end."""
_WORTH_A_SLOT = 4
"""A walk in the order of a number cannot stop at a full page, so it must be this many times shorter."""
_SQL = load_queries(__file__)


class Walk(StrEnum):
    """The order in which ads are tried."""

    NEWEST = "newest"
    SLOT1_UP = "slot1 up"
    SLOT1_DOWN = "slot1 down"
    SLOT2_UP = "slot2 up"
    SLOT2_DOWN = "slot2 down"
    SLOT3_UP = "slot3 up"
    SLOT3_DOWN = "slot3 down"
    FACTS = "facts"
    """Newest first, among those that the index of facts gives."""

    @classmethod
    def along(cls, slot: int, descending: bool) -> "Walk":
        return cls(f"slot{slot + 1} {'down' if descending else 'up'}")


INDEXED_WALKS = (Walk.SLOT1_UP, Walk.SLOT1_DOWN, Walk.SLOT2_UP, Walk.SLOT2_DOWN)
"""No index is in the order of the third slot, so a walk along that one sorts all that pass under its keys."""
_BY_SLOT = (Walk.SLOT1_UP, Walk.SLOT2_UP)


@dataclass(slots=True)
class Rarities:
    """The conditions of one search that no recent ad meets. Each level that keeps one goes straight to its index."""

    terms: set[str] = field(default_factory=set)
    numbers: set[Walk] = field(default_factory=set)

    def walk_for(self, probe: Probe) -> Walk | None:
        for order, optional in zip(_BY_SLOT, probe.optional, strict=False):
            if order in self.numbers and not optional:
                return order
        return None if self.terms.isdisjoint(probe.terms) else Walk.FACTS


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

    async def newest_of_many(self, probe: Probe, most: int, rare: Rarities) -> list[Record]:
        """The newest answers to a search whose keys may hold most of the market.

        Walking such a key to its end takes some 40 ms at a million ads. If the recent ads hold no answer, the
        condition that makes answers rare leads to them sooner through another index.
        """
        if not (order := rare.walk_for(probe)):
            rows = await self.walk(probe, Walk.NEWEST, most, RECENT)
            if len(rows) == most:
                return rows
            order = Walk.NEWEST if rows else await self._shortest_walk(probe, rare)
        if order in _BY_SLOT:
            rows = await self.walk(probe, order, FEW)
            if len(rows) < FEW:
                return sorted(rows, key=lambda row: (row["posted_at"], row["id"]), reverse=True)[:most]
            order = Walk.NEWEST
        return await self.walk(probe, order, most)

    async def _shortest_walk(self, probe: Probe, rare: Rarities) -> Walk:
        """Judged by how many recent ads each walk would pass over. What none of them meets is added to `rare`."""
        [recent] = await self.tx.db.share(
            _SQL["sample"],
            keys=probe.keys,
            bounds=flat_bounds(probe.bounds),
            terms=probe.terms,
            recent=RECENT,
            to_read=RECENT // _READ_ONE_IN,
        )
        if recent["under_the_keys"] <= _SMALL_KEY:
            return Walk.NEWEST
        rare.terms.update(probe.terms[at - 1] for at in recent["terms_that_none_has"])
        bounded = [order for order, optional in zip(_BY_SLOT, probe.optional, strict=False) if not optional]
        within = dict(zip(_BY_SLOT, recent["within_each_slot"], strict=True))
        rare.numbers.update(order for order in bounded if not within[order])
        narrow = [order for order in bounded if within[order] * _WORTH_A_SLOT < recent["under_the_keys"]]
        return rare.walk_for(probe) or min(narrow, key=within.__getitem__, default=Walk.NEWEST)


async def count_with(tx: Transaction, keys: Sequence[int], path: str) -> int:
    """How many live ads under these keys pass a test of their facts, up to FEW."""
    [row] = await tx.db.share(_SQL["count_with"], keys=keys, path=path, most=FEW)
    count: int = row["count"]
    return count


async def recent_prices(tx: Transaction, key: int, second_number: Interval) -> list[float]:
    """The different prices among a key's newest ads whose second number, a year or an area, is within bounds."""
    rows = await tx.db.share(_SQL["recent_prices"], key=key, low=second_number.low, high=second_number.high)
    return [row["price"] for row in rows]
