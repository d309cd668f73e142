"""A configured carrier, and the gateway's side of its link."""

import asyncio
from collections.abc import Sequence
from datetime import timedelta
from importlib.metadata import entry_points
from typing import Any, NamedTuple
from uuid import uuid4

import structlog
from pydantic import ValidationError

from gateway.carriers import (
    Carrier,
    CarrierSettings,
    Event,
    Failure,
    Fragment,
    Outbound,
    Receipt,
    SendError,
    Unavailable,
)
from gateway.carriers.base import Route
from gateway.carriers.calls import Caller
from gateway.common.clock import Clock
from gateway.common.errors import UsageError
from gateway.common.phones import scrub
from gateway.common.settings import SIMULATOR, Settings, describe
from gateway.flow import fragments
from gateway.flow.inbox import Inbox, storable
from gateway.process.core import Core
from schema.sql import load_queries

LEASE = timedelta(seconds=6)
"""How long a dead process keeps a carrier's connection from the others."""
_ENTRY_POINTS = "dallal.carriers"
_MOST_FAILED_SENDS = 3
_MOST_FAILED_RECEIPTS = 10
"""In a row, at which a link shows as down. Fewer may be the fault of one phone."""
_SQL = load_queries(__file__)

log = structlog.get_logger()


class LinkState(NamedTuple):
    healthy: bool
    detail: str = ""


def _fit_to_show(detail: str) -> str:
    return storable(scrub(detail[:300])) if detail else ""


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
        self.state: LinkState | None = None
        """Whether the carrier can be reached. None until that is known."""
        self.sends = 0
        """How many have ended, well or badly."""
        self._failed_sends = self._failed_receipts = 0
        self._last_failure = self._last_receipt_error = ""
        self.gateway: tuple[Core, Inbox] | None = None
        self._public_url = settings.public_url
        try:
            self.carrier = carrier_type(own, self)
        except ValueError as error:
            raise UsageError(f"setting carriers.{name}: {error}") from None

    @property
    def health(self) -> LinkState | None:
        """What operators see: a carrier that can be reached is still down if nothing gets through it."""
        if self.state and not self.state.healthy:
            return self.state
        if self._failed_sends >= _MOST_FAILED_SENDS or 0 < self._failed_sends == self.sends:
            return LinkState(False, _fit_to_show(f"every recent send failed: {self._last_failure}"))
        if self._failed_receipts >= _MOST_FAILED_RECEIPTS:
            return LinkState(False, _fit_to_show(f"every recent receipt tells of failure: {self._last_receipt_error}"))
        return self.state

    async def deliver(self, event: Event) -> None:
        if self.gateway is None:
            raise Unavailable("this process takes no messages")
        core, inbox = self.gateway
        try:
            if isinstance(event, Fragment):
                await self._deliver_part(core, inbox, event)
            else:
                await inbox.receive(self.name, event)
        except Unavailable:
            core.meter.refused(self.name, "unavailable")
            raise
        if isinstance(event, Receipt):
            self._failed_receipts = 0 if event.delivered else self._failed_receipts + 1
            self._last_receipt_error = event.error or "no reason given"

    async def _deliver_part(self, core: Core, inbox: Inbox, part: Fragment) -> None:
        if inbox.overloaded:
            raise Unavailable("overloaded")
        try:
            await fragments.receive(core, self.name, part)
        except Unavailable:
            inbox.failing = True
            raise

    def url(self, route: Route) -> str | None:
        return f"{self._public_url.rstrip('/')}/carriers/{self.name}/{route}" if self._public_url else None

    def report(self, healthy: bool, detail: str = "") -> None:
        state = LinkState(healthy, _fit_to_show(detail))
        if state != self.state and self.name != SIMULATOR:
            note = log.info if healthy or self.state is None else log.warning
            note("carrier_state", carrier=self.name, healthy=healthy, detail=state.detail)
        self.state = state

    def note_send(self, error: SendError | None) -> None:
        """Learn the link's health from how a send ended."""
        self.sends += 1
        self._failed_sends = self._failed_sends + 1 if error else 0
        self._last_failure = str(error or "")
        if not self.carrier.holds_connection and not (error and error.failure == Failure.PERMANENT):
            self.report(error is None, self._last_failure)


class SharedState:
    """What the processes that use one carrier agree on through the database: its owner, its pace and its health."""

    def __init__(self, core: Core, link: CarrierLink) -> None:
        self._database, self._link = core.database, link
        self._me = uuid4().hex
        self._published: LinkState | None = None
        self._sends_published = 0

    async def own(self) -> bool:
        return bool(await _SQL["own"].value(self._database, carrier=self._link.name, owner=self._me, lease=LEASE))

    async def disown(self) -> None:
        await _SQL["disown"].run(self._database, carrier=self._link.name, owner=self._me)

    async def pace(self, parts: int) -> None:
        """Wait until the carrier's rate allows these parts."""
        if rate := self._link.carrier.settings.parts_per_second:
            stretch = timedelta(seconds=parts / rate)
            wait = await _SQL["reserve"].value(self._database, carrier=self._link.name, stretch=stretch)
            await asyncio.sleep(max(0, wait))

    async def publish(self) -> None:
        """After new sends it is written even if unchanged, as another process may have written something else."""
        health, sends = self._link.health, self._link.sends
        if health and (health != self._published or sends != self._sends_published):
            await _SQL["report"].run(self._database, carrier=self._link.name, **health._asdict())
            self._published, self._sends_published = health, sends
