"""Join the parts of long messages, in any order and across restarts. After a time-out, what came is handled."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby
from uuid import uuid4

from asyncpg import Record

from gateway.carriers import BadRequest, Fragment, Unavailable, sms
from gateway.flow import inbox
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS
from schema.sql import Connection, queries

MOST_PARTS = 40
TIME_OUT = timedelta(minutes=3)
_LARGEST_PART = 1024
_SQL = queries(__file__)

_Key = tuple[str, str, str, int]


async def receive(core: Core, carrier: str, part: Fragment) -> None:
    """Return once the part is committed, with the whole message if it was the last to come."""
    if not 1 <= part.position <= part.total <= MOST_PARTS:
        raise BadRequest(f"part {part.position} of {part.total}: a message has 1 to {MOST_PARTS} parts")
    if len(part.data) > _LARGEST_PART:
        raise BadRequest(f"text: a part holds at most {_LARGEST_PART} bytes")
    address = inbox.address_of(carrier, part.sender, core.settings.market.region)
    key = carrier, address, inbox.bounded("reference", part.reference), part.total
    try:
        async with core.database.transaction() as db:
            await _add(db, key, part, part.id and inbox.bounded("id", part.id), core.clock())
    except PASSING_FAULTS:
        raise Unavailable("the database did not take it") from None
    core.signals.announce("inbox")


async def _add(db: Connection, key: _Key, part: Fragment, id_: str | None, now: datetime) -> None:
    stored = await _siblings(db, key)
    if twin := next((row for row in stored if row["position"] == part.position), None):
        if twin["data"] == part.data and (twin["external_id"] == id_ or not twin["joined"]):
            return
        await _join(db, key, stored, now)  # the reference has been used again, for another message
        await db.execute(_SQL["forget"], *key)
    await db.execute(_SQL["add"], *key, part.position, id_, part.data, part.encoding, now)
    if len(stored := await db.fetch(_SQL["siblings"], *key)) == part.total:
        await _join(db, key, stored, now)


async def time_out(core: Core) -> None:
    now = core.clock()
    for key in await core.database.fetch(_SQL["overdue"], now - TIME_OUT):
        async with core.database.transaction() as db:
            await _join(db, tuple(key), await _siblings(db, tuple(key)), now)
        core.signals.announce("inbox")
    await core.database.fetch(_SQL["purge"], now)


async def _siblings(db: Connection, key: _Key) -> list[Record]:
    await db.execute(_SQL["lock"], *key[:2])
    return await db.fetch(_SQL["siblings"], *key)


async def _join(db: Connection, key: _Key, stored: Sequence[Record], now: datetime) -> None:
    """Bytes are joined before they are decoded, as a character may lie across two parts. A gap becomes a space."""
    if not (fresh := [row for row in stored if not row["joined"]]):
        return
    text = ""
    for _, run in groupby(enumerate(fresh), key=lambda item: item[1]["position"] - item[0]):
        text += " " * bool(text)
        for encoding, rows in groupby((row for _, row in run), key=lambda row: row["encoding"]):
            text += sms.decode(b"".join(row["data"] for row in rows), encoding)
    message = inbox.MessageRow(key[0], fresh[0]["external_id"] or f"~{uuid4().hex}", key[1], inbox.storable(text))
    await inbox.store(db, [message], now)
    await db.execute(_SQL["mark_joined"], *key)
