"""The outbox: messages that wait for their carrier, and the receipts that settle their fate."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from gateway.carriers import sms
from schema.sql import Connection, queries

SQL = queries(__file__)


class Letter(NamedTuple):
    """A message to send. Its first fields are those of a Notice."""

    address: str
    kind: str
    text: str
    ad_id: int | None = None
    search_id: int | None = None
    carrier: str | None = None
    message_id: int | None = None


async def queue(db: Connection, letters: Sequence[Letter], now: datetime) -> dict[str, int]:
    """Return the carriers to wake after the commit, each with the id of its last letter."""
    if not letters:
        return {}
    parts = [len(sms.split(letter.text)) for letter in letters]
    return {row["carrier"]: row["id"] for row in await db.fetch(SQL["queue"], *zip(*letters, strict=True), parts, now)}


async def retry(db: Connection, outgoing_id: int, now: datetime) -> str | None:
    """Queue a failed message again, under a new id for its carrier. Return that carrier."""
    carrier: str | None = await db.fetchval(SQL["retry"], outgoing_id, now)
    return carrier


async def apply_receipts(db: Connection, most: int) -> int:
    """One process at a time, so that receipts for two parts of a message cannot each miss the other."""
    if not await db.fetchval(SQL["receipts_turn"]):
        return 0
    rows = await db.fetch(SQL["take_receipts"], most)
    errors = {row["outgoing_id"]: row["error"] for row in sorted(rows, key=lambda row: row["error"] is not None)}
    if errors:
        await db.execute(SQL["apply_receipts"], list(errors), list(errors.values()))
    return len(rows)
