"""Periodic work. Every working process runs it; row locks see to it that each thing is done once."""

from collections.abc import Awaitable, Callable, Iterable
from datetime import timedelta
from typing import NamedTuple

from gateway.conversation.replies import Notification, NotificationKind
from gateway.flow import fragments, outbox
from gateway.flow.outbox import OutgoingMessage
from gateway.process.core import Core
from matcher import ads, reread, review, sweep, waiting
from matcher.transaction import Transaction
from schema.sql import load_queries

_SLICE = 200
"""Rows in one transaction."""
_SENDS_BETWEEN_VACUUMS = 1000
_SQL = load_queries(__file__)


class Job(NamedTuple):
    run: Callable[[], Awaitable[None]]
    every: float
    """Seconds between its runs."""


class Upkeep:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._reread_version: str | None = None
        self._vacuumed_at = 0

    def jobs(self) -> list[Job]:
        return [
            Job(self.apply_receipts, 0.5),
            Job(self.sweep, 2),
            Job(self.reread, 1),
            Job(self.unblock, 5),
            Job(self.vacuum_queues, 5),
            Job(self.expire, 10),
            Job(self.purge, 3600),
        ]

    async def _in_slices(self, work: Callable[[Transaction], Awaitable[int]], rest: float = 0) -> None:
        """Repeat the work, each time in a transaction of its own, until it finds nothing to do."""
        while not self._core.stopping.is_set():
            async with self._core.database.transaction() as db:
                await _SQL["give_way"].run(db)
                if not await work(await self._core.begin(db)):
                    return
            await self._core.rest(rest)

    async def _notify(self, tx: Transaction, notifications: Iterable[Notification]) -> None:
        """Senders poll too, so they need no signal."""
        await outbox.queue(tx.db, list(map(OutgoingMessage.of, notifications)), tx.now)

    async def _barrier(self) -> bool:
        """Wait for the batches that are under way now, and for no later one. False if the process stops first."""
        awaited: set[str] | None = None
        while not self._core.stopping.is_set():
            async with self._core.database.transaction() as db:
                batches = await sweep.open_batches(db)
            if not (awaited := batches if awaited is None else awaited & batches):
                return True
            await self._core.rest(0.1)
        return False

    async def apply_receipts(self) -> None:
        await self._in_slices(lambda tx: outbox.apply_receipts(tx.db, 5 * _SLICE))

    async def sweep(self) -> None:
        async with self._core.database.transaction() as db:
            noted = await sweep.unswept(db, 100 * _SLICE)
        if not noted or not await self._barrier():
            return

        async def offer(tx: Transaction) -> int:
            await self._notify(tx, map(outbox.notification_of, await sweep.sweep(tx, noted[:_SLICE])))
            del noted[:_SLICE]
            return len(noted)

        await self._in_slices(offer)

    async def reread(self) -> None:
        """After the barrier, no worker still stores what it read with an older dictionary."""
        async with self._core.database.transaction() as db:
            version = (await self._core.dictionary.current(db)).version
        if version != self._reread_version:
            if not await self._barrier():
                return
            async with self._core.database.transaction() as db:
                await reread.start(await self._core.begin(db))
            self._reread_version = version
        await self._in_slices(lambda tx: reread.step(tx, _SLICE // 4), rest=0.04)

    async def unblock(self) -> None:
        await _SQL["end_frozen"].run(self._core.database)
        await fragments.time_out(self._core)

    async def vacuum_queues(self) -> None:
        """Autovacuum comes by once a minute at best, and by then a busy queue is mostly dead rows."""
        async with self._core.database.connection() as db:
            latest = await _SQL["last_outgoing"].value(db)
            if latest - self._vacuumed_at > _SENDS_BETWEEN_VACUUMS:
                await _SQL["vacuum_queues"].run(db)
                self._vacuumed_at = latest

    async def expire(self) -> None:
        settings = self._core.settings

        async def remind(tx: Transaction) -> int:
            notice = timedelta(min(settings.ads.reminder_days, settings.ads.days / 2))
            due = await ads.due_for_reminder(tx, notice, _SLICE)
            known = [ad for ad in due if ad.domain in tx.reader.domains]
            await self._notify(tx, (Notification(ad.owner.id, NotificationKind.REMINDER, ad.id) for ad in known))
            return len(due)

        await self._in_slices(lambda tx: ads.expire(tx, _SLICE))
        await self._in_slices(lambda tx: waiting.expire(tx, _SLICE))
        await self._in_slices(remind)

    async def purge(self) -> None:
        now = self._core.clock()
        oldest = now - timedelta(self._core.settings.retention.message_days)

        async def logs(tx: Transaction) -> int:
            messages = await _SQL["purge_messages"].rows(tx.db, oldest=oldest, most=5 * _SLICE)
            return len(messages) + len(await _SQL["purge_outgoing"].rows(tx.db, oldest=oldest, most=5 * _SLICE))

        await self._in_slices(logs)
        await self._in_slices(lambda tx: ads.purge(tx, oldest, _SLICE))
        async with self._core.database.browsing() as db:
            await review.purge_reports(await self._core.begin(db), oldest)
            await _SQL["purge_small_tables"].run(db, now=now, oldest=oldest)
            await _SQL["purge_people"].run(db, oldest=oldest)
