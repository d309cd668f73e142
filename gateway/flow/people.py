"""People: locking a sender, blocking one, and erasing one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import structlog
from asyncpg import Record

from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.conversation.dialogue import Person
from gateway.conversation.state import State
from matcher import review, waiting
from matcher.transaction import Transaction
from schema.sql import Fetcher, load_queries

BLOCKED = "blocked"
"""The `review_reason` of the ads that a block removed."""
_SQL = load_queries(__file__)


def from_row(row: Record) -> Person:
    """Of a row of worker.sql's `load`."""
    return Person(
        address=row["address"],
        carrier=row["carrier"],
        window_start=row["window_start"] or row["received_at"],
        window_count=row["window_count"] or 0,
        stopped=bool(row["stopped"]),
        blocked=bool(row["blocked"]),
        dealer=bool(row["dealer"]),
        state=_state(row["memory"]),
    )


def _state(stored: dict[str, Any] | None) -> State:
    """A state that cannot be read must not keep its person's messages from ever being handled."""
    try:
        return State.from_json(stored)
    except (ValueError, TypeError):
        structlog.get_logger().error("state_unreadable")
        return State()


async def save(db: Fetcher, people: Sequence[Person]) -> None:
    rows = [
        {
            "address": person.address,
            "carrier": person.carrier,
            "window_start": person.window_start,
            "window_count": person.window_count,
            "stopped": person.stopped,
            "asked_for_help_at": person.asked_for_help_at,
            "memory": person.state.to_json(),
        }
        for person in people
    ]
    await _SQL["save"].run(db, rows=rows)


async def lock(db: Fetcher, addresses: Sequence[str]) -> None:
    """Wait until no worker handles these senders, and keep workers off them until the transaction ends."""
    await _SQL["lock"].run(db, addresses=sorted(set(addresses)))


async def is_blocked(db: Fetcher, address: str) -> bool:
    return bool(await _SQL["is_blocked"].value(db, address=address))


async def erased_at(db: Fetcher, address: str) -> datetime | None:
    at: datetime | None = await _SQL["erased_at"].value(db, address=address)
    return at


async def set_blocked(tx: Transaction, address: str, blocked: bool, ad_life: timedelta) -> None:
    """A blocked sender's ads leave the market, their searches pause, and their messages get no reply."""
    await lock(tx.db, [address])
    carrier = SIMULATOR if phones.is_simulated(address) else ""
    silenced = await _SQL["set_blocked"].value(tx.db, address=address, carrier=carrier, now=tx.now, blocked=blocked)
    await waiting.pause(tx, address, silenced)
    own = await _SQL["ads"].rows(tx.db, address=address)
    if blocked:
        await review.remove(tx, [row["id"] for row in own if row["state"] == "live"], BLOCKED)
    else:
        await review.release(tx, [row["id"] for row in own if row["review_reason"] == BLOCKED], ad_life)


async def erase(db: Fetcher, person: Person, message_id: int, carriers: Sequence[str], now: datetime) -> None:
    """The person and their messages, up to the one that asked for it. Their counts against the limits stay."""
    seen = person.state.seen
    counts = State(seen=seen and replace(seen, sellers=tuple(range(-len(seen.sellers), 0))))
    await _SQL["erase"].run(
        db,
        address=person.address,
        message_id=message_id,
        carriers=carriers,
        now=now,
        window_start=person.window_start,
        window_count=person.window_count,
        memory=counts.to_json(),
    )
