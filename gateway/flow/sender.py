"""Send one carrier's outbox. Each carrier has its own sender, so a slow or dead one delays no other."""

import asyncio
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import structlog
from asyncpg import Record

from gateway.carriers import Failure, Outbound, SendError, sms
from gateway.carriers.base import LONGEST_ID
from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.flow import courtesy
from gateway.flow.inbox import storable
from gateway.flow.link import LEASE, CarrierLink, SharedState
from gateway.flow.outbox import SQL
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS
from schema.sql import Connection

_LONGEST_BACKOFF = 60
_MOST_DOUBTS = 3
"""Attempts that may have reached the phone, after which a message is failed rather than sent yet again."""
_PAUSES = {Failure.THROTTLE: 1, Failure.ACCOUNT: 30}
_POLL_SECONDS = 0.5
_GATHER_SECONDS = 0.02
"""How long a finished send may wait to be recorded together with others."""
_DRAIN_SECONDS = 10

log = structlog.get_logger()


@dataclass(slots=True)
class _Attempt:
    row: Record
    parts_sent: int
    provider_ids: list[str] = field(default_factory=list)
    error: SendError | None = None


class Sender:
    def __init__(self, core: Core, link: CarrierLink) -> None:
        self._core, self._link, self._carrier = core, link, link.carrier
        self._shared = SharedState(core, link)
        self._bell = core.signals.bell(f"outbox:{link.name}")
        settings = self._carrier.settings
        # With a rate, hold about a second's worth, so that a reply never queues behind a long run of notifications.
        self._window = min(settings.window, math.ceil(settings.parts_per_second or settings.window))
        self._flying: dict[int, asyncio.Task[None]] = {}
        self._latest: dict[str, asyncio.Task[None]] = {}
        self._landed: list[_Attempt] = []
        self._paused_until = self._leases_end = datetime.fromtimestamp(0, UTC)
        self._connection: asyncio.Task[None] | None = None

    async def run(self) -> None:
        keeping = asyncio.create_task(self._core.persist(f"link:{self._link.name}", self._keep, every=1.5))
        try:
            await self._core.persist(f"sender:{self._link.name}", self._step)
            await self._drain()
        finally:
            tasks = [keeping, *self._flying.values(), *([self._connection] if self._connection else [])]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        if self._connection:
            with suppress(*PASSING_FAULTS):
                await self._shared.disown()

    async def _step(self) -> None:
        await self.exchange()
        self._bell.suffices = len(self._flying) < self._window and self._may_send(self._core.clock())
        await self._bell.wait(_POLL_SECONDS)

    async def _drain(self) -> None:
        with suppress(*PASSING_FAULTS):
            async with asyncio.timeout(_DRAIN_SECONDS):
                while self._flying:
                    await self._step()

    async def _keep(self) -> None:
        """Hold the carrier's connection while this process owns it. Without a database, nobody else can take it."""
        if self._carrier.holds_connection:
            owned = await self._shared.own()
            if owned and not self._connection:
                self._connection = asyncio.create_task(self._hold())
            elif not owned and self._connection:
                self._connection.cancel()
                self._connection = None
            if not owned:
                return
        await self._shared.publish()

    async def _hold(self) -> None:
        await self._core.persist(f"connection:{self._link.name}", self._carrier.run, every=1)

    def _may_send(self, now: datetime) -> bool:
        connected = not self._carrier.holds_connection or (self._connection and (self._link.state or [False])[0])
        return bool(connected) and now >= self._paused_until and not self._core.stopping.is_set()

    async def exchange(self) -> None:
        """In one transaction: record what has landed, keep the leases on what flies, and take more."""
        now, landed = self._core.clock(), list(self._landed)
        free = self._window - len(self._flying) + len(landed) if self._may_send(now) else 0
        renewing = self._leases_end - now < LEASE * 0.7
        if not (landed or free or (renewing and self._flying)):
            return
        async with self._core.database.transaction() as db:
            if renewing and self._flying:
                await db.execute(SQL["extend"], list(self._flying), now + LEASE)
            if landed:
                await self._record(db, landed, now)
            rows = await self._claim(db, free, now) if free else []
        self._leases_end = now + LEASE if renewing else self._leases_end
        del self._landed[: len(landed)]
        for attempt in landed:
            if self._latest.get(address := attempt.row["address"]) is self._flying.pop(attempt.row["id"]):
                del self._latest[address]
        for row in rows:
            if row["id"] not in self._flying:
                task = asyncio.create_task(self._fly(row, self._latest.get(row["address"])))
                self._flying[row["id"]] = self._latest[row["address"]] = task

    async def _claim(self, db: Connection, most: int, now: datetime) -> list[Record]:
        quiet = self._link.name != SIMULATOR and courtesy.is_quiet(self._core.settings, now)
        rows = await db.fetch(SQL["claim"], self._link.name, [0] if quiet else [0, 1], now, now + LEASE, most)
        if not (notices := [row for row in rows if row["priority"]]):
            return rows
        held = await courtesy.hold_back(await self._core.market(db), self._core.settings, notices)
        if dropped := [(id_, "dropped", reason) for id_, (reason, until) in held.items() if until is None]:
            await db.execute(SQL["finish"], *zip(*dropped, strict=True), now)
        for id_, (reason, until) in held.items():
            if until:
                await db.execute(SQL["postpone"], id_, until, 0, 0, 0, reason)
        if held:
            self._bell.ring()
        return [row for row in rows if row["id"] not in held]

    async def _fly(self, row: Record, before: asyncio.Task[None] | None) -> None:
        attempt = _Attempt(row, row["parts_sent"])
        if before and not before.done():
            await asyncio.wait([before])  # one phone's messages leave in order
        try:
            await self._send(attempt)
        except SendError as error:
            attempt.error = error
        except Exception as error:
            log.exception("carrier_crashed", carrier=self._link.name, id=row["id"])
            attempt.error = SendError(
                Failure.RETRY, f"the carrier's code raised {type(error).__name__}", maybe_sent=True
            )
        self._note(attempt)
        self._landed.append(attempt)
        if 2 * len(self._landed) >= self._window:
            self._bell.ring()
        else:
            self._bell.ring_within(_GATHER_SECONDS)

    async def _send(self, attempt: _Attempt) -> None:
        row, carrier = attempt.row, self._carrier
        id_ = f"{row['id']}-{round(row['created_at'].timestamp() * 1000):x}"  # unique even across databases
        message = Outbound(
            id_, carrier.settings.sender, phones.number_of(row["address"]), row["text"], row["external_id"]
        )
        parts = sms.split(row["text"], row["id"])[attempt.parts_sent :] if carrier.sends_parts else [None]
        for part in parts:
            try:
                await self._shared.pace(1 if part else row["parts"])
            except PASSING_FAULTS:
                raise SendError(Failure.THROTTLE, "the database, which keeps the pace, is away") from None
            try:
                async with asyncio.timeout(2 * carrier.settings.timeout):
                    attempt.provider_ids += await carrier.send(replace(message, part=part) if part else message)
            except TimeoutError:
                raise SendError(Failure.RETRY, "no answer in time", maybe_sent=True) from None
            attempt.parts_sent = part.position if part else row["parts"]

    def _note(self, attempt: _Attempt) -> None:
        row, error, now, meter = attempt.row, attempt.error, self._core.clock(), self._core.meter
        meter.attempted(self._link.name, error.failure if error else "sent", attempt.parts_sent - row["parts_sent"])
        if error:
            log.warning("send_failed", carrier=self._link.name, id=row["id"], failure=error.failure, error=str(error))
            if error.failure in _PAUSES:
                self._paused_until = now + timedelta(seconds=min(error.wait or _PAUSES[error.failure], 300))
        elif row["received_at"]:
            meter.replied((now - row["received_at"]).total_seconds())
        self._link.note_send(error)

    async def _record(self, db: Connection, landed: list[_Attempt], now: datetime) -> None:
        finished: list[tuple[int, str, str | None]] = []
        for attempt in landed:
            row, error = attempt.row, attempt.error
            if error is None:
                finished.append((row["id"], "sent", None))
                continue
            attempts = row["attempts"] + (error.failure != Failure.THROTTLE)
            doubts, why = row["doubts"] + error.maybe_sent, storable(phones.scrub(f"{error.failure}: {error}"[:300]))
            spent = attempts >= self._carrier.settings.max_attempts or doubts >= _MOST_DOUBTS
            if spent or error.failure == Failure.PERMANENT:
                finished.append((row["id"], "failed", why))
            else:
                backoff = min(2 ** min(attempts - 1, 10), _LONGEST_BACKOFF) if error.failure == Failure.RETRY else 0
                due = max(now + timedelta(seconds=max(backoff, min(error.wait or 0, 300))), self._paused_until)
                await db.execute(SQL["postpone"], row["id"], due, attempts, doubts, attempt.parts_sent, why)
        if finished:
            await db.execute(SQL["finish"], *zip(*finished, strict=True), now)
        if ids := {storable(id_[:LONGEST_ID]): a.row["id"] for a in landed for id_ in a.provider_ids}:
            await db.execute(SQL["track"], self._link.name, list(ids), list(ids.values()))
