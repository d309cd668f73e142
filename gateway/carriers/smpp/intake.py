"""Take what the SMSC delivers on one connection, many at once, and answer each when it is committed."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple
from uuid import uuid4

import structlog

from gateway.carriers.base import BadRequest, Event, Fragment, Link, Receipt, Unavailable
from gateway.carriers.smpp import messages, statuses
from gateway.carriers.smpp.pdu import Pdu, delivery
from gateway.carriers.smpp.repeats import Repeats
from gateway.carriers.smpp.settings import SmppSettings

log = structlog.get_logger()


class _Latest(NamedTuple):
    """A phone's last message that is not yet committed."""

    task: asyncio.Task[int]
    slow: bool
    """The next could overtake it."""


class Intake:
    def __init__(self, settings: SmppSettings, link: Link, repeats: Repeats, write: Callable[[Pdu], None]) -> None:
        self._settings, self._link, self._repeats, self._write = settings, link, repeats, write
        self._connection = uuid4().hex
        self._latest: dict[str, _Latest] = {}
        self.tasks: set[asyncio.Task[int]] = set()
        self.open = True

    def take(self, pdu: Pdu) -> None:
        """Never waits, so that the answers to our own requests are read meanwhile."""
        if not self.open or len(self.tasks) >= self._settings.receive_window:
            self._answer(pdu, statuses.TRY_LATER)
            return
        try:
            event = messages.event_of(delivery(pdu), self._settings, self._connection)
        except BadRequest as error:
            self._answer(pdu, self._refuse(error))
            return
        if event is None:
            self._answer(pdu, statuses.OK)
        elif isinstance(event, Receipt):
            self._start(pdu, event, None)
        else:
            # Whole messages are stored in the order of the calls. A part has a transaction of its own, so it waits
            # for its phone's earlier messages, and the later ones wait for it.
            sender, is_part = event.sender, isinstance(event, Fragment)
            latest = self._latest.get(sender)
            before = latest.task if latest and (latest.slow or is_part) else None
            task = self._start(pdu, self._repeats.identified(event), before)
            self._latest[sender] = _Latest(task, is_part or before is not None)
            task.add_done_callback(lambda done: self._forget(sender, done))

    def _start(self, pdu: Pdu, event: Event, before: asyncio.Task[int] | None) -> asyncio.Task[int]:
        task = asyncio.create_task(self._handle(pdu, event, before))
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)
        return task

    def _forget(self, sender: str, task: asyncio.Task[int]) -> None:
        if (latest := self._latest.get(sender)) and latest.task is task:
            del self._latest[sender]

    async def _handle(self, pdu: Pdu, event: Event, before: asyncio.Task[int] | None) -> int:
        put_off = before is not None and await before == statuses.TRY_LATER
        status = statuses.TRY_LATER if put_off else await self._commit(event)
        self._answer(pdu, status)
        if status == statuses.OK and not isinstance(event, Receipt):
            self._repeats.acknowledged(event)
        return status

    async def _commit(self, event: Event) -> int:
        try:
            await self._link.deliver(event)
        except Unavailable:
            return statuses.TRY_LATER
        except BadRequest as error:
            return self._refuse(error)
        except Exception:
            log.exception("smpp_delivery_crashed", carrier=self._link.name)
            return statuses.TRY_LATER
        return statuses.OK

    def _refuse(self, error: BadRequest) -> int:
        """A status cannot say why, so the log does."""
        log.warning("smpp_delivery_refused", carrier=self._link.name, error=str(error))
        return statuses.REFUSED

    def _answer(self, pdu: Pdu, status: int) -> None:
        self._write(pdu.response(status, b"\0"))
