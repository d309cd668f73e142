"""The inbox: commit what carriers deliver. Whatever arrives during one commit shares the next."""

import asyncio
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from uuid import uuid4

import structlog
from asyncpg import PostgresError

from gateway.carriers import BadRequest, Inbound, Receipt, Unavailable
from gateway.carriers.base import LONGEST_ID, LONGEST_TEXT
from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.process.core import Core
from gateway.store.database import is_passing
from schema.sql import Fetcher, load_queries

REDELIVERY_TIME = timedelta(minutes=10)
"""How long after a broken connection a carrier may deliver again what has no id."""
_QUICK_REDELIVERY_TIME = timedelta(seconds=10)
"""The same, on a connection that did not break."""
_MOST_UNCOMMITTED = 2000
_COMMIT_SECONDS = 5
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_SQL = load_queries(__file__)

log = structlog.get_logger()


@dataclass
class MessageRow:
    carrier: str
    external_id: str
    address: str
    text: str
    connection: str | None = None
    """Set when the carrier gave no id. The id that stands in for it then starts with this."""


@dataclass
class _ReceiptRow:
    carrier: str
    provider_id: str
    delivered: bool
    error: str | None


@dataclass
class _Batch:
    """What the next commit will store, and who waits for it."""

    messages: dict[object, MessageRow] = field(default_factory=dict)
    """Keyed by what a redelivery would have in common with them."""
    receipts: list[_ReceiptRow] = field(default_factory=list)
    waiters: list[asyncio.Future[None]] = field(default_factory=list)


class _RollBack(Exception):
    """Ends a transaction that was only a trial."""


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def bounded(field: str, text: str, longest: int = LONGEST_ID) -> str:
    if len(text) > longest:
        raise BadRequest(f"{field}: longer than {longest} characters")
    return storable(text)


def address_of(carrier: str, sender: str, region: str) -> str:
    """A sender that is no phone keeps its name, behind a prefix that no phone's address has."""
    sender = bounded("from", sender)
    # Networks mark a local number as international, and it then arrives with a + but no country code.
    if number := phones.normalise(sender, region) or phones.normalise(sender.removeprefix("+"), region):
        return phones.simulated(number) if carrier == SIMULATOR else number
    return f"name:{sender}"


async def store(db: Fetcher, messages: Sequence[MessageRow], now: datetime) -> None:
    await _SQL["store"].run(
        db, messages=messages, now=now, same_connection=_QUICK_REDELIVERY_TIME, other_connection=REDELIVERY_TIME
    )


async def retry(db: Fetcher, message_id: int) -> bool:
    """Put a parked message back in the inbox."""
    return bool(await _SQL["retry"].rows(db, id=message_id))


class Inbox:
    def __init__(self, core: Core) -> None:
        self.failing = False
        """Whether the latest commit failed."""
        self._core = core
        self._batch = _Batch()
        self._committing: asyncio.Task[None] | None = None
        self._backlog = 0

    @property
    def overloaded(self) -> bool:
        return self._backlog >= self._core.settings.limits.backlog or len(self._batch.waiters) >= _MOST_UNCOMMITTED

    async def receive(self, carrier: str, event: Inbound | Receipt) -> None:
        """Return once the event is committed."""
        if self.overloaded:
            raise Unavailable("overloaded")
        if isinstance(event, Receipt):
            error = event.error and storable(event.error[:LONGEST_ID])
            self._batch.receipts.append(_ReceiptRow(carrier, bounded("id", event.provider_id), event.delivered, error))
        else:
            self._add_message(carrier, event)
        committed = asyncio.get_running_loop().create_future()
        self._batch.waiters.append(committed)
        if self._committing is None:
            self._committing = asyncio.create_task(self._commit_all())
        await committed

    async def measure_backlog(self) -> None:
        self._backlog = await _SQL["backlog"].value(self._core.database, most=self._core.settings.limits.backlog)
        if self.failing:
            await self._try_a_write()

    def _add_message(self, carrier: str, message: Inbound) -> None:
        address = address_of(carrier, message.sender, self._core.settings.market.region)
        text = bounded("text", message.text, LONGEST_TEXT)
        if message.id is None:
            connection = f"~{message.connection}~"
            row = MessageRow(carrier, connection + uuid4().hex, address, text, connection)
            self._batch.messages.setdefault((carrier, address, text), row)
        else:
            row = MessageRow(carrier, bounded("id", message.id), address, text)
            self._batch.messages.setdefault((carrier, message.id), row)

    async def _try_a_write(self) -> None:
        """A load balancer sends nothing to a process that is failing, so no message would show that it recovered."""
        with suppress(_RollBack, PostgresError):
            async with asyncio.timeout(_COMMIT_SECONDS), self._core.database.transaction() as db:
                await store(db, [MessageRow(SIMULATOR, uuid4().hex, "", "")], self._core.clock())
                self.failing = False
                raise _RollBack

    async def _commit_all(self) -> None:
        try:
            while self._batch.waiters:
                batch, self._batch = self._batch, _Batch()
                await self._commit(batch)
        finally:
            self._committing = None

    async def _commit(self, batch: _Batch) -> None:
        try:
            async with asyncio.timeout(_COMMIT_SECONDS), self._core.database.transaction() as db:
                if batch.messages:
                    await store(db, list(batch.messages.values()), self._core.clock())
                if batch.receipts:
                    await _SQL["store_receipts"].run(db, receipts=batch.receipts, now=self._core.clock())
        except Exception as error:
            self.failing = True
            log.warning("commit_failed", error=repr(error), exc_info=not is_passing(error))
        else:
            self.failing = False
            self._backlog += len(batch.messages)
            self._core.signals.announce("inbox")
        for waiter in batch.waiters:
            if waiter.cancelled():
                continue
            if self.failing:
                waiter.set_exception(Unavailable("the database did not take it"))
            else:
                waiter.set_result(None)
