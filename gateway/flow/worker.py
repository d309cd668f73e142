"""The worker: take messages from the inbox and answer them. A batch, with all its effects, is one transaction."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import repeat
from typing import Any

import structlog
from asyncpg import Record

from gateway.common import phones
from gateway.conversation import wording
from gateway.conversation.dialogue import converse
from gateway.conversation.turn import Outcome, Person, Turn
from gateway.flow import outbox
from gateway.flow.inbox import storable
from gateway.flow.outbox import Letter
from gateway.process.core import Core
from gateway.store.database import is_passing
from matcher import sweep
from schema.session import together
from schema.sql import Connection, queries

_BATCH = 200
_POLL_SECONDS = 1
_SECOND_LOOK_SECONDS = 0.05
"""After a batch, for a message that another process passed over because this one held its sender."""
_SQL = queries(__file__)

_Handled = tuple[Record, Outcome]

log = structlog.get_logger()


class _Crash(Exception):
    """Handling failed for a reason that trying again will not mend."""

    def __init__(self, ids: list[int], error: str) -> None:
        self.ids, self.error = ids, error


class Worker:
    def __init__(self, core: Core, simulated_only: bool = False) -> None:
        self._core = core
        self._simulated_only = simulated_only
        self._bell = core.signals.bell("inbox")

    async def step(self) -> None:
        count = await self.work()
        self._bell.suffices = count < _BATCH and not self._simulated_only
        if count < _BATCH:
            await self._bell.wait(_SECOND_LOOK_SECONDS if count else _POLL_SECONDS)

    async def work(self) -> int:
        """Handle one batch, and return its size. If it crashes, its messages go one by one, to find the culprit."""
        try:
            return await self._handle(_BATCH)
        except _Crash as batch:
            for id_ in batch.ids:
                try:
                    await self._handle(1, id_)
                except _Crash as alone:
                    log.exception("message_parked", id=alone.ids[0])
                    with suppress(_Crash):
                        await self._handle(1, alone.ids[0], alone)
            return len(batch.ids)

    async def _handle(self, most: int, first: int = 0, crash: _Crash | None = None) -> int:
        rows: list[Record] = []
        try:
            async with self._core.database.transaction() as db:
                await sweep.join_round(db)
                if not (claimed := await db.fetch(_SQL["claim"], most, self._simulated_only, first)):
                    return 0
                rows = await db.fetch(_SQL["load"], list({row["address"] for row in claimed}), claimed[-1]["id"], most)
                market = await self._core.market(db)
                by_sender: dict[str, list[Record]] = defaultdict(list)
                for row in rows:
                    by_sender[row["address"]].append(row)
                turns = [Turn(market, self._core.settings, _person(own[0])) for own in by_sender.values()]
                talks = await together(map(_talk, turns, by_sender.values(), repeat(crash)))
                handled = [item for talk in talks for item in talk]
                carriers = await self._finish(db, market.now, handled, [turn.person for turn in turns]) if rows else {}
        except Exception as error:
            if is_passing(error) or not rows:
                raise
            raise _Crash([row["id"] for row in rows], repr(error)) from error
        for carrier in carriers:
            self._core.signals.announce(f"outbox:{carrier}")
        for row, outcome in handled:
            self._report(row, outcome)
        return len(claimed)

    async def _finish(
        self, db: Connection, now: datetime, handled: Sequence[_Handled], people: Sequence[Person]
    ) -> dict[str, int]:
        """Mark the messages done and queue what they caused. Return the carriers that now have something to send."""
        done = [(row["id"], outcome.name, _detail(outcome)) for row, outcome in handled]
        kept = [(p.address, p.carrier, p.window_start, p.window_count, p.stopped, p.memory) for p in people]
        await db.execute(_SQL["finish"], *zip(*done, strict=True), now, *zip(*kept, strict=True))
        replies = [
            Letter(row["address"], "reply", outcome.reply, carrier=row["carrier"], message_id=row["id"])
            for row, outcome in handled
            if outcome.reply
        ]
        notices = [Letter(*notice) for _, outcome in handled for notice in outcome.notices]
        carriers = await outbox.queue(db, replies + notices, now)
        for row, outcome in handled:
            if outcome.name == "erase":
                await db.execute(_SQL["erase"], row["address"], row["id"], list(self._core.settings.carriers))
        return carriers

    def _report(self, row: Record, outcome: Outcome) -> None:
        self._core.meter.handled(outcome.name)
        log.info(
            "message",
            id=row["id"],
            carrier=row["carrier"],
            sender=phones.masked(row["address"]),
            outcome=outcome.name,
            domain=outcome.reading.domain if outcome.reading else None,
            notified=len(outcome.notices),
            ms=round((self._core.clock() - row["received_at"]).total_seconds() * 1000),
        )


async def _talk(turn: Turn, rows: list[Record], crash: _Crash | None) -> list[_Handled]:
    """One sender's messages, in order."""
    handled = []
    for row in rows:
        turn.person.carrier = row["carrier"]
        outcome = _apology(turn, crash) if crash and row["id"] in crash.ids else await converse(turn, row["text"])
        handled.append((row, outcome))
        if outcome.name == "erase":
            break  # what they sent next must find them gone, so it waits for the next batch
    return handled


def _person(row: Record) -> Person:
    if row["window_start"] is None:
        return Person(row["address"], row["carrier"], row["received_at"])
    state = (row[name] for name in ("window_start", "window_count", "stopped", "blocked", "memory"))
    return Person(row["address"], row["carrier"], *state)


def _apology(turn: Turn, crash: _Crash) -> Outcome:
    """Apologies count against the hourly limit too, or a robot that crashes us could loop."""
    turn.person.window_count += 1
    allowed = turn.person.window_count <= turn.settings.limits.messages_per_sender_per_hour
    reply = wording.say("apology") if allowed and phones.is_person(turn.person.address) else None
    return Outcome("parked", reply, detail={"error": storable(crash.error[:1000])})


def _detail(outcome: Outcome) -> dict[str, Any] | None:
    if not (reading := outcome.reading):
        return outcome.detail
    said = [*([reading.object] if reading.object else []), *reading.statements]
    spans = [(s.label, *s.span) for s in said if s.span[1]] if outcome.name != "amended" else []
    return {"crl": reading.to_crl(), "spans": spans, "unknown": reading.unknown, **(outcome.detail or {})}
