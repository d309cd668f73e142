"""The worker: take messages from the inbox and answer them. A batch, with all its effects, is one transaction."""

import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

import structlog
from asyncpg import Record

from gateway.common import phones
from gateway.conversation.act.turn import Effect
from gateway.conversation.dialogue import Dialogue, Exchange, Person
from gateway.conversation.record import detail_of
from gateway.flow import outbox, people
from gateway.flow.inbox import storable
from gateway.flow.outbox import OutgoingMessage
from gateway.process.core import Core
from gateway.store.database import is_passing
from matcher import sweep, waiting
from matcher.transaction import Transaction
from schema.session import together
from schema.sql import load_queries

_BATCH = 200
"""Its messages share one commit. One worker with batches of this size is about 5% faster than two with half of it."""
_BATCH_CHARACTERS = 40_000
"""A batch's texts are read with no pause between them, so this bounds how long the process attends to nothing else."""
_TIMED_OUT_SECONDS = 8
"""A batch that fails after this long is suspected of causing the failure, though the error itself is a passing one."""
_TRIES_ALONE = 2
_POLL_SECONDS = 1
_SECOND_LOOK_SECONDS = 0.05
"""After a batch, for a message that another process passed over because this one held its sender."""
_SQL = load_queries(__file__)

log = structlog.get_logger()


class _Handled(NamedTuple):
    message: Record
    person: Person
    exchange: Exchange


class _Crash(Exception):
    """Handling failed for a reason that lies, or may lie, in one of the messages."""

    def __init__(self, ids: list[int], error: str, timed_out: bool) -> None:
        self.ids, self.error, self.timed_out = ids, error, timed_out


class Worker:
    def __init__(self, core: Core, simulated_only: bool = False) -> None:
        self._core = core
        self._simulated_only = simulated_only
        self._wakeup = core.signals.wakeup("inbox")

    async def step(self) -> None:
        count = await self.work()
        self._wakeup.has_capacity = count < _BATCH and not self._simulated_only
        if count < _BATCH:
            await self._wakeup.wait(_SECOND_LOOK_SECONDS if count else _POLL_SECONDS)

    async def work(self) -> int:
        """Handle one batch, and return its size. If it crashes or times out, its messages go one by one."""
        try:
            return await self._handle(_BATCH)
        except _Crash as batch:
            for id_ in batch.ids:
                await self._handle_alone(id_)
            return len(batch.ids)

    async def _handle_alone(self, id_: int) -> None:
        """Park the message if it is the culprit. A time-out may be the database's fault, so it gets another try."""
        for tries in range(1, _TRIES_ALONE + 1):
            try:
                await self._handle(1, id_)
                return
            except _Crash as alone:
                if not alone.timed_out or tries == _TRIES_ALONE:
                    log.exception("message_parked", id=alone.ids[0])
                    with suppress(_Crash):
                        await self._handle(1, alone.ids[0], alone)
                    return

    async def _handle(self, most: int, first: int = 0, crash: _Crash | None = None) -> int:
        messages: list[Record] = []
        began = time.monotonic()
        try:
            async with self._core.database.transaction() as db:
                await sweep.mark_batch(db)
                claimed = await _SQL["claim"].rows(db, most=most, simulated_only=self._simulated_only, first=first)
                if not claimed:
                    return 0
                addresses = list({row["address"] for row in claimed})
                loaded = await _SQL["load"].rows(db, addresses=addresses, last=claimed[-1]["id"], most=most)
                messages = _within_size(loaded)
                tx = await self._core.begin(db)
                handled = await self._converse(tx, messages, crash)
                carriers = await self._finish(tx, handled) if handled else []
        except Exception as error:
            timed_out = is_passing(error) and time.monotonic() - began > _TIMED_OUT_SECONDS
            if not messages or (is_passing(error) and not timed_out):
                raise
            raise _Crash([message["id"] for message in messages], repr(error), timed_out) from error
        for carrier in carriers:
            self._core.signals.announce(f"outbox:{carrier}")
        for one in handled:
            self._report(one)
        return len(claimed)

    async def _converse(self, tx: Transaction, messages: Sequence[Record], crash: _Crash | None) -> list[_Handled]:
        """Senders side by side, so that their like queries share a statement; each one's messages in order."""
        dialogue = Dialogue(tx, self._core.settings, self._core.speakers, self._core.dictionary.meanings)

        async def with_one_sender(own: list[Record]) -> list[_Handled]:
            person, handled = people.from_row(own[0]), []
            for message in own:
                person.carrier = message["carrier"]
                if crash and message["id"] in crash.ids:
                    exchange = dialogue.apologise(person, storable(crash.error[:1000]))
                else:
                    exchange = await dialogue.converse(person, message["text"])
                handled.append(_Handled(message, person, exchange))
                if Effect.ERASE in exchange.outcome.effects:
                    break  # what they sent next must find them gone, so it waits for the next batch
            return handled

        by_sender: dict[str, list[Record]] = defaultdict(list)
        for message in messages:
            by_sender[message["address"]].append(message)
        return [one for own in await together(map(with_one_sender, by_sender.values())) for one in own]

    async def _finish(self, tx: Transaction, handled: Sequence[_Handled]) -> list[str]:
        """Mark the messages done and queue what they caused. Return the carriers that now have something to send."""
        await people.save(tx.db, list({one.person.address: one.person for one in handled}.values()))
        notifications = [notification for one in handled for notification in one.exchange.outcome.notifications]
        offering = [one for one in handled if one.exchange.outcome.offers]
        for matches in await together(_offer(tx, one) for one in offering):
            notifications += map(outbox.notification_of, matches)
        done = {str(m["id"]): {"outcome": e.outcome.result, "detail": detail_of(e)} for m, _, e in handled}
        await _SQL["finish"].run(tx.db, ids=[one.message["id"] for one in handled], done=done, now=tx.now)
        replies = [
            OutgoingMessage(
                person.address, "reply", exchange.reply, carrier=message["carrier"], message_id=message["id"]
            )
            for message, person, exchange in handled
            if exchange.reply
        ]
        carriers = await outbox.queue(tx.db, [*replies, *map(OutgoingMessage.of, notifications)], tx.now)
        for message, person, exchange in handled:
            if Effect.ERASE in exchange.outcome.effects:
                await people.erase(tx.db, person, message["id"], list(self._core.settings.carriers), tx.now)
        return list(carriers)

    def _report(self, handled: _Handled) -> None:
        message, _, exchange = handled
        self._core.meter.handled(exchange.outcome.result)
        log.info(
            "message",
            id=message["id"],
            carrier=message["carrier"],
            sender=phones.masked(message["address"]),
            outcome=exchange.outcome.result.value,
            domain=exchange.understanding.reading.domain if exchange.understanding else None,
            notified=exchange.buyers,
            ms=round((self._core.clock() - message["received_at"]).total_seconds() * 1000),
        )


def _within_size(messages: list[Record]) -> list[Record]:
    sizes = accumulate(len(message["text"]) for message in messages)
    return [message for message, size in zip(messages, sizes, strict=True) if size <= _BATCH_CHARACTERS]


async def _offer(tx: Transaction, handled: _Handled) -> list[waiting.Match]:
    matches = [match for ad_id in handled.exchange.outcome.offers for match in await waiting.offer(tx, ad_id)]
    handled.exchange.tell_of_buyers(sum(match.owner.sandbox == handled.person.owner.sandbox for match in matches))
    return matches
