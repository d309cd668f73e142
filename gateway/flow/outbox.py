"""The outbox: messages that wait for their carrier, and the receipts that settle their fate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from asyncpg import Record

from gateway.carriers import sms
from gateway.conversation.replies import Notification, NotificationKind
from matcher.waiting import Match
from schema.sql import Fetcher, load_queries

_SQL = load_queries(__file__)


@dataclass(slots=True)
class OutgoingMessage:
    """A message to queue."""

    address: str
    kind: Literal["reply", "manual"] | NotificationKind
    text: str = ""
    """Empty for a notification, which is worded when it leaves."""
    ad_id: int | None = None
    search_id: int | None = None
    carrier: str | None = None
    """With None, the one that its recipient last wrote by. If they never wrote, it is not sent."""
    message_id: int | None = None
    """What it answers."""
    parts: int = field(init=False)

    def __post_init__(self) -> None:
        self.parts = len(sms.split(self.text))

    @classmethod
    def of(cls, notification: Notification) -> "OutgoingMessage":
        return cls(notification.address, notification.kind, "", notification.ad_id, notification.search_id)


@dataclass(slots=True)
class Claimed:
    """A queued message that one process has leased, in order to send it."""

    id: int
    created_at: datetime
    kind: str
    address: str
    text: str
    parts: int
    ad_id: int | None
    search_id: int | None
    attempts: int
    doubts: int
    """Attempts that may have reached the phone."""
    parts_sent: int
    counted: bool
    """Against its recipient's daily cap."""
    in_reply_to: str | None
    received_at: datetime | None
    """When the message that it answers came."""


@dataclass(frozen=True, slots=True)
class Ending:
    state: Literal["sent", "failed", "dropped"]
    error: str | None = None


def notification_of(match: Match) -> Notification:
    kind = NotificationKind.UPDATE if match.keep else NotificationKind.MATCH
    return Notification(match.owner.id, kind, match.ad_id, match.search_id)


async def queue(db: Fetcher, messages: Sequence[OutgoingMessage], now: datetime) -> dict[str, int]:
    """Return the carriers to wake after the commit, each with the id of its last message."""
    rows = await _SQL["queue"].rows(db, messages=messages, now=now) if messages else []
    return {row["carrier"]: row["id"] for row in rows}


async def claim(
    db: Fetcher, carrier: str, most: int, now: datetime, until: datetime, with_notifications: bool
) -> list[Claimed]:
    """Lease what is due, replies first."""
    priorities = [0, 1] if with_notifications else [0]
    rows = await _SQL["claim"].rows(db, carrier=carrier, priorities=priorities, now=now, until=until, most=most)
    return [Claimed(**row) for row in rows]


async def extend_leases(db: Fetcher, ids: Sequence[int], until: datetime) -> None:
    await _SQL["extend"].run(db, ids=ids, until=until)


async def set_texts(db: Fetcher, messages: Sequence[Claimed]) -> None:
    worded = {str(message.id): {"text": message.text, "parts": message.parts} for message in messages}
    if worded:
        await _SQL["set_texts"].run(db, ids=[message.id for message in messages], worded=worded)


async def postpone(db: Fetcher, message: Claimed, due: datetime, reason: str) -> None:
    """Also stores the message's counts of attempts, doubts and parts sent."""
    counts = {"attempts": message.attempts, "doubts": message.doubts, "parts_sent": message.parts_sent}
    await _SQL["postpone"].run(db, id=message.id, due=due, reason=reason, **counts)


async def finish(db: Fetcher, endings: Mapping[int, Ending], now: datetime) -> None:
    if endings:
        await _SQL["finish"].run(db, ids=list(endings), endings={str(k): v for k, v in endings.items()}, now=now)


async def track(db: Fetcher, carrier: str, outgoing_ids: Mapping[str, int]) -> None:
    """Note what the carrier called each part that it took, so that a receipt can find it."""
    if outgoing_ids:
        await _SQL["track"].run(db, carrier=carrier, provider_ids=list(outgoing_ids), ids=list(outgoing_ids.values()))


async def progress(db: Fetcher, outgoing_id: int) -> Record:
    """A message's `state`, `error` and `parts`."""
    [row] = await _SQL["progress"].rows(db, id=outgoing_id)
    return row


async def retry(db: Fetcher, outgoing_id: int, now: datetime) -> str | None:
    """Queue a failed message again, under a new id for its carrier. Return that carrier."""
    carrier: str | None = await _SQL["retry"].value(db, id=outgoing_id, now=now)
    return carrier


async def apply_receipts(db: Fetcher, most: int) -> int:
    """One process at a time, so that receipts for two parts of a message cannot each miss the other."""
    if not await _SQL["receipts_turn"].value(db):
        return 0
    rows = await _SQL["take_receipts"].rows(db, most=most)
    errors = {row["outgoing_id"]: row["error"] for row in sorted(rows, key=lambda row: row["error"] is not None)}
    if errors:
        await _SQL["apply_receipts"].run(db, ids=list(errors), errors={str(k): v for k, v in errors.items()})
    return len(rows)
