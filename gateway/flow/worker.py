"""The worker: take messages from the inbox and answer them. A batch, with all its effects, is one transaction."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import structlog
from asyncpg import Record

from gateway import phones
from gateway.conversation import wording
from gateway.conversation.dialogue import converse
from gateway.conversation.turn import Outcome, Person, Turn
from gateway.core import Core
from gateway.flow import outbox
from gateway.flow.inbox import storable
from gateway.store.database import is_passing
from matcher import sweep
from matcher.market import Market
from schema.sql import queries

_BATCH = 48
_POLL_SECONDS = 1
_SQL = queries(__file__)

log = structlog.get_logger()


class _Crash(Exception):
    """Handling failed for a reason that trying again will not mend."""

    def __init__(self, ids: list[int], error: str) -> None:
        self.ids, self.error = ids, error


class Worker:
    def __init__(self, core: Core, simulated_only: bool = False) -> None:
        self._core = core
        self._simulated_only = simulated_only
        self.bell = core.signals.bell("inbox")

    async def step(self) -> None:
        if not await self.work():
            await self.bell.wait(_POLL_SECONDS)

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
                people = {row["address"]: _person(row) for row in rows}
                outcomes = []
                for row in rows:
                    turn = Turn(market, self._core.settings, people[row["address"]])
                    turn.person.carrier = row["carrier"]
                    parked = crash if crash and row["id"] in crash.ids else None
                    outcomes.append(_apology(turn, parked) if parked else await converse(turn, row["text"]))
                    if outcomes[-1].name == "erase":
                        break  # what this person sent next must find them gone
                rows = rows[: len(outcomes)]
                carriers = await self._finish(market, rows, outcomes, people) if rows else {}
        except Exception as error:
            if is_passing(error) or not rows:
                raise
            raise _Crash([row["id"] for row in rows], repr(error)) from error
        for carrier in carriers:
            self._core.signals.announce(f"outbox:{carrier}")
        for row, outcome in zip(rows, outcomes, strict=True):
            self._report(row, outcome)
        return len(claimed)

    async def _finish(
        self, market: Market, rows: Sequence[Record], outcomes: Sequence[Outcome], people: dict[str, Person]
    ) -> dict[str, int]:
        """Mark the messages done and queue what they caused. Return the carriers that now have something to send."""
        done = [(row["id"], o.name, _detail(o)) for row, o in zip(rows, outcomes, strict=True)]
        kept = [(p.address, p.carrier, p.window_start, p.window_count, p.stopped, p.memory) for p in people.values()]
        await market.db.execute(_SQL["finish"], *zip(*done, strict=True), market.now, *zip(*kept, strict=True))
        letters = []
        for row, outcome in zip(rows, outcomes, strict=True):
            if outcome.reply:
                kind = "farewell" if outcome.name == "erase" else "reply"
                letters.append(
                    outbox.Letter(row["address"], kind, outcome.reply, None, None, row["carrier"], row["id"])
                )
            letters += [outbox.Letter(*notice) for notice in outcome.notices]
        carriers = await outbox.queue(market.db, letters, market.now)
        if outcomes[-1].name == "erase":
            last = rows[-1]
            await market.db.execute(_SQL["erase"], last["address"], last["id"], list(self._core.settings.carriers))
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
