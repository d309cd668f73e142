"""What every part of one running process shares."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field

import structlog

from gateway.common.clock import Clock, system_clock
from gateway.common.settings import Settings
from gateway.conversation.word.speaker import Speakers
from gateway.process.dictionary import Dictionary
from gateway.process.meter import Meter
from gateway.store.database import Database, is_passing, open_database
from gateway.store.signals import Signals
from matcher.transaction import Transaction
from schema.session import Session
from schema.sql import Connection

log = structlog.get_logger()


@dataclass
class Core:
    settings: Settings
    clock: Clock
    database: Database
    dictionary: Dictionary
    speakers: Speakers
    signals: Signals
    meter: Meter = field(default_factory=Meter)
    stopping: asyncio.Event = field(default_factory=asyncio.Event)

    async def begin(self, db: Connection) -> Transaction:
        """For the matcher's work inside a database transaction, with the dictionary as it now is."""
        return Transaction(Session(db), await self.dictionary.current(db), self.clock())

    async def rest(self, seconds: float) -> None:
        """Sleep, unless the process is stopping."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.stopping.wait(), seconds)

    async def persist(self, name: str, step: Callable[[], Awaitable[object]], every: float = 0) -> None:
        """Run `step` again and again until the process stops, pausing after a failure."""
        pause = 0.0
        while not self.stopping.is_set():
            try:
                await step()
                pause = 0
            except Exception as error:
                pause = min(2, pause * 2 or 0.05)
                log.warning("loop_failed", loop=name, error=repr(error), exc_info=not is_passing(error))
            if pause or every:
                await self.rest(max(pause, every))


@asynccontextmanager
async def open_core(settings: Settings, clock: Clock = system_clock) -> AsyncIterator[Core]:
    dictionary, speakers = Dictionary(settings), Speakers(settings)
    async with open_database(settings) as database:
        listen_url = settings.database.listen_url
        signals = Signals(listen_url.get_secret_value() if listen_url else database.url)
        core = Core(settings, clock, database, dictionary, speakers, signals)
        async with database.transaction() as db:
            await dictionary.current(db)
        listening = asyncio.create_task(core.persist("signals", signals.run))
        try:
            yield core
        finally:
            listening.cancel()
            await asyncio.gather(listening, return_exceptions=True)
