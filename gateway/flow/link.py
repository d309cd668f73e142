"""A configured carrier, and the gateway's side of its link."""

import asyncio
from collections.abc import Sequence
from datetime import timedelta
from importlib.metadata import entry_points
from typing import Any
from uuid import uuid4

import structlog
from pydantic import ValidationError

from gateway.carriers import Carrier, CarrierSettings, Event, Failure, Fragment, Outbound, SendError, Unavailable
from gateway.carriers.base import Route
from gateway.carriers.calls import Caller
from gateway.common.clock import Clock
from gateway.common.errors import UsageError
from gateway.common.phones import scrub
from gateway.common.settings import SIMULATOR, Settings, describe
from gateway.flow import fragments
from gateway.flow.inbox import Inbox, storable
from gateway.process.core import Core
from schema.sql import queries

LEASE = timedelta(seconds=6)
"""How long a dead process keeps a carrier's connection from the others."""
_ENTRY_POINTS = "dallal.carriers"
_SQL = queries(__file__)

log = structlog.get_logger()


class _Simulator(Carrier[CarrierSettings]):
    """Simulated phones read their messages from the database, so there is nothing to hand over."""

    async def send(self, message: Outbound) -> Sequence[str]:
        return ()

    async def check(self) -> str:
        return "built in"


def _configured(settings: Settings, name: str) -> tuple[type[Carrier[Any]], CarrierSettings]:
    if name == SIMULATOR:
        return _Simulator, CarrierSettings(kind=SIMULATOR, sender="dallal")
    table, kinds = settings.carriers[name], entry_points(group=_ENTRY_POINTS)
    if (kind := str(table.get("kind"))) not in kinds.names:
        raise UsageError(f"setting carriers.{name}.kind: should be one of {', '.join(sorted(kinds.names))}")
    carrier_type: type[Carrier[Any]] = kinds[kind].load()
    try:
        return carrier_type, carrier_type.settings_type.model_validate(table)
    except ValidationError as error:
        raise UsageError(describe(error, "carriers", name)) from None


class CarrierLink(Caller):
    """A link that can send and be checked, with no database behind it."""

    def __init__(self, settings: Settings, name: str, clock: Clock) -> None:
        carrier_type, own = _configured(settings, name)
        super().__init__(own.timeout)
        self.name, self.clock = name, clock
        self.state: tuple[bool, str] | None = None
        self.gateway: tuple[Core, Inbox] | None = None
        self._public_url = settings.public_url
        try:
            self.carrier = carrier_type(own, self)
        except ValueError as error:
            raise UsageError(f"setting carriers.{name}: {error}") from None

    async def deliver(self, event: Event) -> None:
        if self.gateway is None:
            raise Unavailable("this process takes no messages")
        core, inbox = self.gateway
        try:
            if not isinstance(event, Fragment):
                await inbox.receive(self.name, event)
            elif inbox.overloaded:
                raise Unavailable("overloaded")
            else:
                await fragments.receive(core, self.name, event)
        except Unavailable:
            core.meter.refused(self.name, "unavailable")
            raise

    def url(self, route: Route) -> str | None:
        return f"{self._public_url.rstrip('/')}/carriers/{self.name}/{route}" if self._public_url else None

    def report(self, healthy: bool, detail: str = "") -> None:
        state = healthy, storable(scrub(detail[:300])) if detail else ""
        if state != self.state and self.name != SIMULATOR:
            note = log.info if healthy or self.state is None else log.warning
            note("carrier_state", carrier=self.name, healthy=healthy, detail=state[1])
        self.state = state

    def note_send(self, error: SendError | None) -> None:
        """Learn the link's health from how a send ended."""
        if not self.carrier.holds_connection and not (error and error.failure == Failure.PERMANENT):
            self.report(error is None, str(error or ""))


class SharedState:
    """What the processes that use one carrier agree on through the database: its owner, its pace and its health."""

    def __init__(self, core: Core, link: CarrierLink) -> None:
        self._database, self._link = core.database, link
        self._me = uuid4().hex
        self._published: tuple[bool, str] | None = None

    async def own(self) -> bool:
        return bool(await self._database.fetch(_SQL["own"], self._link.name, self._me, LEASE))

    async def disown(self) -> None:
        await self._database.fetch(_SQL["disown"], self._link.name, self._me)

    async def pace(self, parts: int) -> None:
        """Wait until the carrier's rate allows these parts."""
        if rate := self._link.carrier.settings.parts_per_second:
            [row] = await self._database.fetch(_SQL["reserve"], self._link.name, timedelta(seconds=parts / rate))
            await asyncio.sleep(max(0, row[0]))

    async def publish(self) -> None:
        if (state := self._link.state) and state != self._published:
            await self._database.fetch(_SQL["report"], self._link.name, *state)
            self._published = state
