"""Join the parts of long messages, in any order and across restarts. After a time-out, what came is handled.

Phones use a reference again, often for the same ad with a new price. So a part that repeats one already joined is
neither dropped nor taken for new. It is noted, and becomes part of a message only if the other parts show one.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from itertools import groupby
from uuid import uuid4

from gateway.carriers import BadRequest, Fragment, Unavailable, sms
from gateway.flow import inbox
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS
from schema.sql import Connection, load_queries

MOST_PARTS = 40
TIME_OUT = timedelta(minutes=3)
_KEPT_FOR = timedelta(hours=26)
"""A joined part is recognised for as long as carriers retry."""
_LARGEST_PART = 1024
_SQL = load_queries(__file__)


@dataclass(frozen=True)
class _Key:
    """What the parts of one message have in common."""

    carrier: str
    address: str
    reference: str
    total: int


@dataclass(frozen=True)
class _StoredPart:
    position: int
    external_id: str | None
    data: bytes
    encoding: sms.Encoding
    received_at: datetime
    joined: bool
    repeated_at: datetime | None


async def receive(core: Core, carrier: str, part: Fragment) -> None:
    """Return once the part is committed, with the whole message if it was the last to come."""
    if not 1 <= part.position <= part.total <= MOST_PARTS:
        raise BadRequest(f"part {part.position} of {part.total}: a message has 1 to {MOST_PARTS} parts")
    if len(part.data) > _LARGEST_PART:
        raise BadRequest(f"text: a part holds at most {_LARGEST_PART} bytes")
    address = inbox.address_of(carrier, part.sender, core.settings.market.region)
    key = _Key(carrier, address, inbox.bounded("reference", part.reference), part.total)
    try:
        async with core.database.transaction() as db:
            await _add(db, key, part, core.clock())
    except PASSING_FAULTS:
        raise Unavailable("the database did not take it") from None
    core.signals.announce("inbox")


async def time_out(core: Core) -> None:
    now = core.clock()
    for row in await _SQL["overdue"].rows(core.database, before=now - TIME_OUT):
        key = _Key(**row)
        async with core.database.transaction() as db:
            await _lock(db, key)
            await _join(db, key, _current(await _load(db, key), now), now)
        core.signals.announce("inbox")
    await _SQL["purge"].run(core.database, before=now - _KEPT_FOR)


async def _lock(db: Connection, key: _Key) -> None:
    await _SQL["lock"].run(db, carrier=key.carrier, address=key.address)


async def _load(db: Connection, key: _Key) -> list[_StoredPart]:
    return [_StoredPart(**row) for row in await _SQL["parts"].rows(db, **asdict(key))]


async def _add(db: Connection, key: _Key, part: Fragment, now: datetime) -> None:
    id_ = part.id and inbox.bounded("id", part.id)
    await _lock(db, key)
    stored = await _load(db, key)
    earlier = next((old for old in stored if old.position == part.position), None)
    values = asdict(key) | {"position": part.position, "external_id": id_, "now": now}
    may_be_redelivery = False
    if earlier and earlier.data == part.data:
        if not earlier.joined or (id_ and id_ == earlier.external_id):
            return
        may_be_redelivery = not id_ and now - earlier.received_at < inbox.REDELIVERY_TIME
        await _SQL["note_repeat"].run(db, **values)
    else:
        if earlier and not earlier.joined:  # the reference serves a new message, so the last will never be whole
            await _join(db, key, _current(stored, now), now)
        await _SQL["add"].run(db, **values, data=part.data, encoding=part.encoding)
    parts = _current(await _load(db, key), now)
    if len(parts) == key.total and _is_new_message(parts, part, may_be_redelivery):
        await _join(db, key, parts, now)


def _current(stored: Sequence[_StoredPart], now: datetime) -> list[_StoredPart]:
    """The parts that wait, and those that were repeated at about the same time."""
    since = min((part.received_at for part in stored if not part.joined), default=now) - TIME_OUT
    return [part for part in stored if not part.joined or (part.repeated_at and part.repeated_at > since)]


def _is_new_message(parts: Sequence[_StoredPart], latest: Fragment, may_be_redelivery: bool) -> bool:
    """Whether a full set of parts, some of which may be repeats, should be joined now."""
    if all(part.joined for part in parts):
        return not may_be_redelivery
    # A last part that was repeated before the others came is more likely left over, and its successor on the way.
    return not parts[-1].joined or latest.position == latest.total


async def _join(db: Connection, key: _Key, parts: Sequence[_StoredPart], now: datetime) -> None:
    waiting = [part for part in parts if not part.joined]
    if not waiting and len(parts) < key.total:
        return
    id_ = (waiting or parts)[0].external_id or f"~{uuid4().hex}"
    await inbox.store(db, [inbox.MessageRow(key.carrier, id_, key.address, inbox.storable(_text(parts)))], now)
    await _SQL["mark_joined"].run(db, **asdict(key))


def _text(parts: Sequence[_StoredPart]) -> str:
    """Bytes are joined before they are decoded, as a character may lie across two parts. A gap becomes a space."""
    runs: list[list[_StoredPart]] = []
    for part in parts:
        if runs and runs[-1][-1].position == part.position - 1:
            runs[-1].append(part)
        else:
            runs.append([part])
    return " ".join(map(_decode, runs))


def _decode(run: Sequence[_StoredPart]) -> str:
    groups = groupby(run, key=lambda part: part.encoding)
    return "".join(sms.read_text(b"".join(part.data for part in parts), encoding) for encoding, parts in groups)
