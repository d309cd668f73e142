"""Load the rows of a table as ads, one seller at a time. Loading the same rows again adds nothing."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum, auto
from typing import NamedTuple

from gateway.common import phones
from gateway.conversation import moderation
from gateway.conversation.replies import Thing
from gateway.flow import people
from gateway.process.core import Core
from gateway.transfer import cells, posts
from gateway.transfer.remarks import Remark, Unreadable
from gateway.transfer.rows import Row, Table
from gateway.transfer.stock import Entry, Stock, fingerprint_of, priceless_key_of
from matcher import ads, prices
from matcher.ads import AdState
from matcher.facts import PRICE_LABELS
from matcher.transaction import Owner, Transaction
from schema.sql import load_queries

_ROWS_AT_ONCE = 200
_ROWS_WITHOUT_A_QUERY = 25
"""The database ends a transaction that stays idle, and the process has other requests to attend to."""
_SQL = load_queries(__file__)


class Fate(StrEnum):
    ADDED = auto()
    EXPIRED = auto()
    """Added, but older than an ad's life."""
    REPRICED = auto()
    ALREADY_THERE = auto()
    MARKED_SOLD = auto()
    ENDED = auto()
    """Of an ad whose row is gone or marked sold."""
    BAD = auto()


@dataclass(frozen=True)
class Options:
    phone: str | None = None
    """In E.164, for the rows that give none."""
    day_first: bool = True
    notify: bool = False
    update: bool = False
    end_missing: bool = False
    dry_run: bool = False


class Result(NamedTuple):
    row: Row | None
    """None for an ad that the list no longer has."""
    fate: Fate
    remarks: Sequence[Remark] = ()
    thing: Thing | None = None

    @property
    def place(self) -> tuple[str, int]:
        """Its sheet and its line."""
        return (self.row.sheet, self.row.line) if self.row else ("", 0)


@dataclass
class _Seller:
    number: str
    rows: list[Row] = field(default_factory=list)


class _Rehearsal(Exception):
    """Undoes a dry run's transaction."""


class Importer:
    def __init__(self, core: Core, options: Options) -> None:
        self._core, self._options = core, options
        self._life = timedelta(core.settings.ads.days)
        self._region = core.settings.market.region
        self._missing: dict[str, list[int]] = {}
        self.notes: list[Remark] = []
        """About the whole import, once it has run."""

    async def load(self, table: Table) -> AsyncIterator[Result]:
        sellers: dict[str, list[Row]] = defaultdict(list)
        is_whole = not table.faults
        for row in table.rows:
            try:
                sellers[self._numbers(row)[0]].append(row)
            except Unreadable as error:
                is_whole &= row.sold
                yield Result(row, Fate.MARKED_SOLD) if row.sold else Result(row, Fate.BAD, [error.remark])
        for batch in _batches([_Seller(number, rows) for number, rows in sellers.items()]):
            results = []
            async with self._transaction() as tx:
                await people.lock(tx.db, [seller.number for seller in batch])
                for seller in batch:
                    results += await self._load_seller(tx, seller)
            for result in results:
                is_whole &= result.fate != Fate.BAD
                yield result
        if self._missing and not is_whole:  # a row that cannot be read is not gone
            self.notes.append(Remark("nothing_ended"))
            return
        for number, ids in self._missing.items():
            async with self._transaction() as tx:
                await people.lock(tx.db, [number])
                ended = await ads.by_id(tx, await _SQL["end_missing"].column(tx.db, ids=ids, now=tx.now))
            for ad in ended:
                yield Result(None, Fate.ENDED, thing=Thing.of(ad))

    @asynccontextmanager
    async def _transaction(self) -> AsyncIterator[Transaction]:
        with suppress(_Rehearsal):
            async with self._core.database.transaction() as db:
                await _SQL["take_turns"].run(db)
                yield await self._core.begin(db)
                if self._options.dry_run:
                    raise _Rehearsal

    def _numbers(self, row: Row) -> list[str]:
        """The first is the one that the ad is published under."""
        if row.problem:
            raise Unreadable(row.problem.key)
        if not row.values("phone") and self._options.phone:
            return [self._options.phone]
        written = row.values("phone")
        return cells.phones_in(written[0] if len(written) == 1 else " / ".join(map(cells.plain, written)), self._region)

    async def _load_seller(self, tx: Transaction, seller: _Seller) -> list[Result]:
        if await people.is_blocked(tx.db, seller.number):
            return [Result(row, Fate.BAD, [Remark("blocked")]) for row in seller.rows]
        erased_at = await people.erased_at(tx.db, seller.number)
        results, entries = [], []
        for at, row in enumerate(seller.rows, 1):
            try:
                entries.append(self._entry(tx, Owner(seller.number), row, erased_at))
            except Unreadable as error:
                results.append(Result(row, Fate.MARKED_SOLD) if row.sold else Result(row, Fate.BAD, [error.remark]))
            if at % _ROWS_WITHOUT_A_QUERY == 0:
                await _SQL["take_turns"].run(tx.db)
        if entries and cells.is_landline(seller.number):
            self.notes.append(Remark("landline", phone=phones.dialled(seller.number, self._region)))
        stock = await Stock.paired(tx, Owner(seller.number), entries, self._options.update)
        results += [await self._load_entry(tx, stock, entry) for entry in entries]
        if self._options.end_missing and (missing := stock.missing(entries)):
            self._missing[seller.number] = missing
        return results

    def _entry(self, tx: Transaction, owner: Owner, row: Row, erased_at: datetime | None) -> Entry:
        dated = cells.date_in(row.value("date"), self._core.settings.market.timezone, self._options.day_first)
        if dated and dated > tx.now + timedelta(days=1):
            raise Unreadable("future_date", date=dated)
        if erased_at and not (dated and dated > erased_at):
            raise Unreadable("erased")
        post, notes = posts.post_of(tx.reader, row)
        if len(self._numbers(row)) > 1:
            notes.append(Remark("several_phones", phone=phones.dialled(owner.id, self._region)))
        return Entry(
            row, post, dated and min(dated, tx.now), notes, fingerprint_of(post, owner), priceless_key_of(post, owner)
        )

    async def _load_entry(self, tx: Transaction, stock: Stock, entry: Entry) -> Result:
        if entry.row.sold:
            fate = await self._sold(tx, entry)
        elif entry.is_repeat:
            fate = Fate.ALREADY_THERE
        elif not entry.ad:
            fate = await self._add(tx, stock, entry)
        else:
            fate = await self._refresh(tx, stock, entry)
        return Result(entry.row, fate, entry.notes if fate != Fate.MARKED_SOLD else (), Thing.of(entry.post))

    async def _sold(self, tx: Transaction, entry: Entry) -> Fate:
        if not (self._options.update and entry.ad and entry.ad.state == AdState.LIVE):
            return Fate.MARKED_SOLD
        await ads.end(tx, [entry.ad.id], sold=True)
        entry.ad.state = AdState.SOLD
        return Fate.ENDED

    async def _add(self, tx: Transaction, stock: Stock, entry: Entry) -> Fate:
        doubted = await self._is_doubted(tx, entry)
        hold = moderation.hold_reason(entry.post.texts, self._core.settings.moderation.watch_words)
        entry.notes += [Remark("held")] if hold else []
        await stock.make_room_for(entry)
        posted = await ads.add(
            tx,
            stock.owner,
            entry.post,
            self._life,
            posted_at=entry.dated,
            announce=self._options.notify,
            price_doubted=doubted,
            hold_reason=hold,
        )
        await stock.remember(entry, posted.id)
        return Fate.ADDED if (entry.dated or tx.now) + self._life > tx.now else Fate.EXPIRED

    async def _refresh(self, tx: Transaction, stock: Stock, entry: Entry) -> Fate:
        assert entry.ad
        if entry.has_new_price:
            [ad] = await ads.by_id(tx, [entry.ad.id])
            corrections = [o for o in ad.content.overrides if o.label not in (*PRICE_LABELS, "cur", "per")]
            await ads.rewrite(tx, ad, entry.post.with_overrides(*corrections), await self._is_doubted(tx, entry))
        renewed = self._options.update and not entry.dated and entry.ad.state in (AdState.LIVE, AdState.EXPIRED)
        if renewed:
            await ads.renew(tx, entry.ad.id, entry.ad.state, self._life)
        if (renewed or entry.has_new_price) and not self._options.notify:
            await _SQL["keep_quiet"].run(tx.db, id=entry.ad.id)
        await stock.remember(entry, entry.ad.id)
        return Fate.REPRICED if entry.has_new_price else Fate.ALREADY_THERE

    async def _is_doubted(self, tx: Transaction, entry: Entry) -> bool:
        if doubted := not await prices.is_believable(tx, entry.post):
            entry.notes.append(Remark("doubted_price"))
        return doubted


def _batches(sellers: Sequence[_Seller]) -> Iterator[list[_Seller]]:
    batch: list[_Seller] = []
    for seller in sellers:
        batch.append(seller)
        if seller is sellers[-1] or sum(len(each.rows) for each in batch) >= _ROWS_AT_ONCE:
            yield batch
            batch = []
