"""The inbox: commit what carriers deliver. Whatever arrives during one commit shares the next."""

import asyncio
import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import uuid4

import structlog

from gateway.carriers import BadRequest, Inbound, Receipt, Unavailable
from gateway.carriers.base import LONGEST_ID, LONGEST_TEXT
from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.process.core import Core
from gateway.store.database import is_passing
from schema.sql import Connection, queries

_MOST_UNCOMMITTED = 2000
_COMMIT_SECONDS = 5
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_SQL = queries(__file__)

log = structlog.get_logger()


class Message(NamedTuple):
    carrier: str
    external_id: str
    address: str
    text: str
    connection: str | None = None


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def bounded(field: str, text: str, longest: int = LONGEST_ID) -> str:
    if len(text) > longest:
        raise BadRequest(f"{field}: longer than {longest} characters")
    return storable(text)


def address_of(carrier: str, sender: str, region: str) -> str:
    """A sender that is no phone keeps its name, behind a prefix that no phone's address has."""
    if number := phones.normalise(bounded("from", sender), region):
        return phones.simulated(number) if carrier == SIMULATOR else number
    return f"name:{storable(sender)}"


async def store(db: Connection, messages: Sequence[Message], now: datetime) -> None:
    await db.execute(_SQL["store"], *zip(*messages, strict=True), now)


async def retry(db: Connection, message_id: int) -> bool:
    """Put a parked message back in the inbox."""
    return bool(await db.fetch(_SQL["retry"], message_id))


class Inbox:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._messages: dict[object, Message] = {}
        self._receipts: list[tuple[str, str, bool, str | None]] = []
        self._waiters: list[asyncio.Future[None]] = []
        self._committing: asyncio.Task[None] | None = None
        self._backlog = 0

    @property
    def overloaded(self) -> bool:
        return self._backlog >= self._core.settings.limits.backlog or len(self._waiters) >= _MOST_UNCOMMITTED

    async def receive(self, carrier: str, event: Inbound | Receipt) -> None:
        """Return once the event is committed."""
        if self.overloaded:
            raise Unavailable("overloaded")
        if isinstance(event, Receipt):
            error = event.error and storable(event.error[:LONGEST_ID])
            self._receipts.append((carrier, bounded("id", event.provider_id), event.delivered, error))
        else:
            address = address_of(carrier, event.sender, self._core.settings.market.region)
            text = bounded("text", event.text, LONGEST_TEXT)
            if event.id is None:
                connection = f"~{event.connection}~"
                message = Message(carrier, connection + uuid4().hex, address, text, connection)
                self._messages.setdefault((carrier, address, text), message)
            else:
                self._messages.setdefault((carrier, event.id), Message(carrier, bounded("id", event.id), address, text))
        committed = asyncio.get_running_loop().create_future()
        self._waiters.append(committed)
        if self._committing is None:
            self._committing = asyncio.create_task(self._commit_all())
        await committed

    async def measure_backlog(self) -> None:
        [row] = await self._core.database.fetch(_SQL["backlog"], self._core.settings.limits.backlog)
        self._backlog = row[0]

    async def _commit_all(self) -> None:
        try:
            while self._waiters:
                await self._commit()
        finally:
            self._committing = None

    async def _commit(self) -> None:
        messages, receipts, waiters = list(self._messages.values()), self._receipts, self._waiters
        self._messages, self._receipts, self._waiters = {}, [], []
        failure: Exception | None = None
        try:
            async with asyncio.timeout(_COMMIT_SECONDS), self._core.database.transaction() as db:
                if messages:
                    await store(db, messages, self._core.clock())
                if receipts:
                    await db.execute(_SQL["store_receipts"], *zip(*receipts, strict=True), self._core.clock())
            self._backlog += len(messages)
            self._core.signals.announce("inbox")
        except Exception as error:
            failure = error
            log.warning("commit_failed", error=repr(error), exc_info=not is_passing(error))
        for waiter in waiters:
            if waiter.cancelled():
                continue
            if failure:
                waiter.set_exception(Unavailable("the database did not take it"))
            else:
                waiter.set_result(None)
