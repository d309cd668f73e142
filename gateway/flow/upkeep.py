"""Periodic work. Every working process runs it; row locks see to it that each thing is done once."""

from collections.abc import Awaitable, Callable, Sequence
from datetime import timedelta

from gateway.conversation import notices
from gateway.conversation.turn import Notice
from gateway.flow import fragments, outbox
from gateway.process.core import Core
from matcher import ads, reread, sweep, waiting
from matcher.market import Market
from schema.sql import queries

_SLICE = 200
"""Rows in one transaction."""
_SQL = queries(__file__)


class Upkeep:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._reread_version: str | None = None
        self._vacuumed_at = 0

    def jobs(self) -> list[tuple[Callable[[], Awaitable[None]], float]]:
        """Each job, with the seconds between its runs."""
        return [
            (self.apply_receipts, 0.5),
            (self.sweep, 2),
            (self.reread, 1),
            (self.unblock, 5),
            (self.vacuum_queues, 5),
            (self.expire, 10),
            (self.purge, 3600),
        ]

    async def _in_slices(self, work: Callable[[Market], Awaitable[int]], rest: float = 0) -> None:
        while not self._core.stopping.is_set():
            async with self._core.database.transaction() as db:
                if not await work(await self._core.market(db)):
                    return
            await self._core.rest(rest)

    async def _tell(self, market: Market, told: Sequence[Notice]) -> None:
        """Senders poll too, so they need no signal."""
        await outbox.queue(market.db.connection, [outbox.Letter(*notice) for notice in told], market.now)

    async def _barrier(self) -> bool:
        """Wait for the batches that are under way now, and for no later one. False if the process stops first."""
        awaited: set[str] | None = None
        while not self._core.stopping.is_set():
            async with self._core.database.transaction() as db:
                rounds = await sweep.open_rounds(db)
            if not (awaited := rounds if awaited is None else awaited & rounds):
                return True
            await self._core.rest(0.1)
        return False

    async def apply_receipts(self) -> None:
        await self._in_slices(lambda market: outbox.apply_receipts(market.db.connection, 5 * _SLICE))

    async def sweep(self) -> None:
        async with self._core.database.transaction() as db:
            noted = await sweep.unswept(db, 100 * _SLICE)
        if not noted or not await self._barrier():
            return

        async def offer(market: Market) -> int:
            for ad, matches in await sweep.sweep(market, noted[:_SLICE]):
                if domain := market.reader.domains.get(ad.domain):
                    told = notices.of_matches(self._core.settings, domain, ad.id, ad.owner.id, ad.said, matches)
                    await self._tell(market, told)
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
                await reread.start(await self._core.market(db))
            self._reread_version = version
        await self._in_slices(lambda market: reread.step(market, _SLICE // 4), rest=0.04)

    async def unblock(self) -> None:
        await self._core.database.fetch(_SQL["end_frozen"])
        await fragments.time_out(self._core)

    async def vacuum_queues(self) -> None:
        """Autovacuum comes by once a minute at best, and by then a busy queue is mostly dead rows."""
        async with self._core.database.connection() as db:
            latest = await db.fetchval("SELECT coalesce(max(id), 0) FROM outgoing")
            if latest - self._vacuumed_at > 1000:
                await db.execute(
                    "VACUUM (SKIP_LOCKED, TRUNCATE false, INDEX_CLEANUP on) inbox, outbox, unswept, receipts"
                )
                self._vacuumed_at = latest

    async def expire(self) -> None:
        settings = self._core.settings

        async def remind(market: Market) -> int:
            notice = timedelta(min(settings.ads.reminder_days, settings.ads.days / 2))
            due, domains = await ads.due_for_reminder(market, notice, _SLICE), market.reader.domains
            await self._tell(
                market, [notices.reminder(settings, domains[a.domain], a) for a in due if a.domain in domains]
            )
            return len(due)

        await self._in_slices(lambda market: ads.expire(market, _SLICE))
        await self._in_slices(lambda market: waiting.expire(market, _SLICE))
        await self._in_slices(remind)

    async def purge(self) -> None:
        now = self._core.clock()
        oldest = now - timedelta(self._core.settings.retention.message_days)

        async def logs(market: Market) -> int:
            purged = [
                await market.db.fetch(_SQL[name], oldest, 5 * _SLICE) for name in ("purge_messages", "purge_outgoing")
            ]
            return sum(map(len, purged))

        await self._in_slices(logs)
        await self._in_slices(lambda market: ads.purge(market, oldest, _SLICE))
        async with self._core.database.browsing() as db:
            await db.execute(_SQL["purge_small_tables"], now, oldest)
            await db.execute(_SQL["purge_people"], oldest)
