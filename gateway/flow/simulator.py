"""Simulated phones, for `dallal chat` and the console. Their messages take the real inbox and outbox."""

import asyncio
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from gateway.carriers import Inbound
from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.flow.inbox import Inbox
from gateway.process.core import Core
from schema.sql import Connection

FIRST_NUMBER = "0790000001"
_PATIENCE = 15
_TRANSCRIPT = """
    SELECT * FROM (
        (SELECT true, id, received_at AS at, text, outcome FROM messages WHERE address = $1 ORDER BY id DESC LIMIT $2)
        UNION ALL
        (SELECT false, id, created_at, text, state FROM outgoing WHERE address = $1 ORDER BY id DESC LIMIT $2)
    ) AS lines ORDER BY at DESC, 1, id DESC LIMIT $2
"""
_UNANSWERED = """
    SELECT EXISTS (SELECT FROM inbox WHERE address = ANY ($1::text[]))
        OR EXISTS (SELECT FROM outbox JOIN outgoing o USING (id)
                   WHERE outbox.carrier = 'simulator' AND priority = 0 AND o.address = ANY ($1::text[]))
"""


class Line(NamedTuple):
    incoming: bool
    id: int
    at: datetime
    text: str
    state: str | None


async def transcript(db: Connection, address: str, most: int = 100) -> list[Line]:
    """The latest of one person's conversation, simulated or real, oldest first."""
    return [Line(*row) for row in reversed(await db.fetch(_TRANSCRIPT, address, most))]


async def send(core: Core, inbox: Inbox, texts: list[tuple[str, str]]) -> bool:
    """Send (E.164 number, text) pairs, and wait for their replies. Return whether all came in time."""
    await asyncio.gather(*(inbox.receive(SIMULATOR, Inbound(uuid4().hex, number, text)) for number, text in texts))
    addresses = [phones.simulated(number) for number, _ in texts]
    for _ in range(_PATIENCE * 50):
        if not (await core.database.fetch(_UNANSWERED, addresses))[0][0]:
            return True
        await asyncio.sleep(0.02)
    return False


def demo_ads() -> list[tuple[str, str]]:
    lines = Path(__file__).with_name("demo.txt").read_text("utf-8").splitlines()
    return [(f"+96279000{1000 + n}", line) for n, line in enumerate(lines) if line and not line.startswith("#")]
