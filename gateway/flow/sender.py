"""Send one carrier's outbox. Each carrier has its own sender, so a slow or dead one delays no other."""

import asyncio
import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import structlog

from gateway.carriers import Failure, Outbound, SendError, sms
from gateway.carriers.base import LONGEST_ID
from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.flow import notifications, outbox
from gateway.flow.inbox import storable
from gateway.flow.link import LEASE, CarrierLink, SharedState
from gateway.flow.outbox import Claimed, Ending
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS
from schema.sql import Connection

_LONGEST_BACKOFF = 60
_LONGEST_WAIT = 300
"""Seconds that a carrier may ask us to wait."""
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
    message: Claimed
    parts_sent: int
    provider_ids: list[str] = field(default_factory=list)
    error: SendError | None = None


class Sender:
    def __init__(self, core: Core, link: CarrierLink) -> None:
        self._core, self._link, self._carrier = core, link, link.carrier
        self._shared = SharedState(core, link)
        self._wakeup = core.signals.wakeup(f"outbox:{link.name}")
        settings = self._carrier.settings
        # With a rate, hold about a second's worth, so that a reply never queues behind a long run of notifications.
        self._window = min(settings.window, math.ceil(settings.parts_per_second or settings.window))
        self._under_way: dict[int, asyncio.Task[None]] = {}
        self._latest: dict[str, asyncio.Task[None]] = {}
        self._finished: list[_Attempt] = []
        self._paused_until = self._leases_end = datetime.fromtimestamp(0, UTC)
        self._connection: asyncio.Task[None] | None = None

    async def run(self) -> None:
        keeping = asyncio.create_task(self._core.persist(f"link:{self._link.name}", self._keep, every=1.5))
        try:
            await self._core.persist(f"sender:{self._link.name}", self._step)
            await self._drain()
        finally:
            tasks = [keeping, *self._under_way.values(), *([self._connection] if self._connection else [])]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        if self._connection:
            with suppress(*PASSING_FAULTS):
                await self._shared.disown()

    async def _step(self) -> None:
        await self.exchange()
        self._wakeup.has_capacity = len(self._under_way) < self._window and self._may_send(self._core.clock())
        await self._wakeup.wait(_POLL_SECONDS)

    async def _drain(self) -> None:
        with suppress(*PASSING_FAULTS):
            async with asyncio.timeout(_DRAIN_SECONDS):
                while self._under_way:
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
        """In one transaction: record the sends that have ended, keep the leases on those under way, and take more."""
        now, finished = self._core.clock(), list(self._finished)
        free = self._window - len(self._under_way) + len(finished) if self._may_send(now) else 0
        renewing = self._leases_end - now < LEASE * 0.7
        if not (finished or free or (renewing and self._under_way)):
            return
        async with self._core.database.transaction() as db:
            if renewing and self._under_way:
                await outbox.extend_leases(db, list(self._under_way), now + LEASE)
            if finished:
                await self._record(db, finished, now)
            claimed = await self._claim(db, free, now) if free else []
        self._leases_end = now + LEASE if renewing else self._leases_end
        del self._finished[: len(finished)]
        for attempt in finished:
            address = attempt.message.address
            if self._latest.get(address) is self._under_way.pop(attempt.message.id):
                del self._latest[address]
        for message in claimed:
            if message.id not in self._under_way:
                task = asyncio.create_task(self._try_to_send(message, self._latest.get(message.address)))
                self._under_way[message.id] = self._latest[message.address] = task

    async def _claim(self, db: Connection, most: int, now: datetime) -> list[Claimed]:
        core = self._core
        quiet = self._link.name != SIMULATOR and notifications.is_quiet(core.settings, now)
        claimed = await outbox.claim(db, self._link.name, most, now, now + LEASE, with_notifications=not quiet)
        if not (unasked := [message for message in claimed if message.ad_id]):
            return claimed
        going = await notifications.prepare(await core.begin(db), core.settings, core.speakers, unasked)
        if len(going) < len(unasked):
            self._wakeup.wake()
        return [message for message in claimed if not message.ad_id] + going

    async def _try_to_send(self, message: Claimed, before: asyncio.Task[None] | None) -> None:
        attempt = _Attempt(message, message.parts_sent)
        if before and not before.done():
            await asyncio.wait([before])  # one phone's messages leave in order
        try:
            await self._send(attempt)
        except SendError as error:
            attempt.error = error
        except Exception as error:
            log.exception("carrier_crashed", carrier=self._link.name, id=message.id)
            reason = f"the carrier's code raised {type(error).__name__}"
            attempt.error = SendError(Failure.RETRY, reason, maybe_sent=True)
        self._note(attempt)
        self._finished.append(attempt)
        if 2 * len(self._finished) >= self._window:
            self._wakeup.wake()
        else:
            self._wakeup.wake_within(_GATHER_SECONDS)

    async def _send(self, attempt: _Attempt) -> None:
        message, carrier = attempt.message, self._carrier
        id_ = f"{message.id}-{round(message.created_at.timestamp() * 1000):x}"  # unique even across databases
        whole = Outbound(
            id_, carrier.settings.sender, phones.number_of(message.address), message.text, message.in_reply_to
        )
        parts = sms.split(message.text, message.id)[attempt.parts_sent :] if carrier.sends_parts else [None]
        for part in parts:
            try:
                await self._shared.pace(1 if part else message.parts)
            except PASSING_FAULTS:
                raise SendError(Failure.THROTTLE, "the database, which keeps the pace, is away") from None
            try:
                async with asyncio.timeout(2 * carrier.settings.timeout):
                    attempt.provider_ids += await carrier.send(replace(whole, part=part) if part else whole)
            except TimeoutError:
                raise SendError(Failure.RETRY, "no answer in time", maybe_sent=True) from None
            attempt.parts_sent = part.position if part else message.parts

    def _note(self, attempt: _Attempt) -> None:
        message, error, now, meter = attempt.message, attempt.error, self._core.clock(), self._core.meter
        meter.attempted(self._link.name, error.failure if error else "sent", attempt.parts_sent - message.parts_sent)
        if error:
            log.warning("send_failed", carrier=self._link.name, id=message.id, failure=error.failure, error=str(error))
            if error.failure in _PAUSES:
                self._paused_until = now + timedelta(seconds=min(error.wait or _PAUSES[error.failure], _LONGEST_WAIT))
        elif message.received_at:
            meter.replied((now - message.received_at).total_seconds())
        self._link.note_send(error)

    async def _record(self, db: Connection, finished: list[_Attempt], now: datetime) -> None:
        endings = {}
        for attempt in finished:
            if attempt.error is None:
                endings[attempt.message.id] = Ending("sent")
            elif ending := await self._retry_later(db, attempt, attempt.error, now):
                endings[attempt.message.id] = ending
        await outbox.finish(db, endings, now)
        taken = {storable(id_[:LONGEST_ID]): attempt.message.id for attempt in finished for id_ in attempt.provider_ids}
        await outbox.track(db, self._link.name, taken)

    async def _retry_later(self, db: Connection, attempt: _Attempt, error: SendError, now: datetime) -> Ending | None:
        """Return how the message ends, if it is not to be tried again."""
        message = replace(
            attempt.message,
            attempts=attempt.message.attempts + (error.failure != Failure.THROTTLE),
            doubts=attempt.message.doubts + error.maybe_sent,
            parts_sent=attempt.parts_sent,
        )
        reason = storable(phones.scrub(f"{error.failure}: {error}"[:300]))
        spent = message.attempts >= self._carrier.settings.max_attempts or message.doubts >= _MOST_DOUBTS
        if spent or error.failure == Failure.PERMANENT:
            return Ending("failed", reason)
        backoff = min(2 ** min(message.attempts - 1, 10), _LONGEST_BACKOFF) if error.failure == Failure.RETRY else 0
        due = now + timedelta(seconds=max(backoff, min(error.wait or 0, _LONGEST_WAIT)))
        await outbox.postpone(db, message, max(due, self._paused_until), reason)
        return None
