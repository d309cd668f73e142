"""Simulated phones, for `dallal chat` and the console. Their messages take the real inbox and outbox."""

import asyncio
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from asyncpg import Record

from gateway.carriers import Inbound
from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.flow.inbox import Inbox
from gateway.process.core import Core
from schema.sql import Connection, Fetcher, load_queries

FIRST_NUMBER = "0790000001"
_PATIENCE = 15
_SQL = load_queries(__file__)


class Sms(NamedTuple):
    incoming: bool
    id: int
    at: datetime
    text: str
    state: str | None


async def transcript(db: Connection, address: str, most: int = 100) -> list[Sms]:
    """The latest of one person's conversation, simulated or real, oldest first."""
    return [Sms(**row) for row in reversed(await _SQL["transcript"].rows(db, address=address, most=most))]


async def send(core: Core, inbox: Inbox, texts: list[tuple[str, str]]) -> bool:
    """Send (E.164 number, text) pairs in turn, each after the last one's reply. Return whether all came in time."""
    return all([await _send_one(core, inbox, number, text) for number, text in texts])


async def _send_one(core: Core, inbox: Inbox, number: str, text: str) -> bool:
    await inbox.receive(SIMULATOR, Inbound(uuid4().hex, number, text))
    addresses = [phones.simulated(number)]
    for _ in range(_PATIENCE * 50):
        if not await _SQL["unanswered"].value(core.database, addresses=addresses):
            return True
        await asyncio.sleep(0.02)
    return False


async def last_outgoing(db: Fetcher) -> int:
    id_: int = await _SQL["last_outgoing"].value(db)
    return id_


async def arrived(db: Fetcher, after: int) -> list[Record]:
    """The `id`, `address` and `text` of what simulated phones have received since an outgoing message."""
    return await _SQL["arrived"].rows(db, after=after)


def demo_ads() -> list[tuple[str, str]]:
    lines = Path(__file__).with_name("demo.txt").read_text("utf-8").splitlines()
    return [(f"+96279000{1000 + n}", line) for n, line in enumerate(lines) if line and not line.startswith("#")]
