"""Keep one bind up: connect, fail over to the second SMSC, and wait between tries."""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from gateway.carriers.base import Failure, Link, SendError
from gateway.carriers.smpp.pdu import Command
from gateway.carriers.smpp.repeats import Repeats
from gateway.carriers.smpp.session import Session, connect
from gateway.carriers.smpp.settings import Endpoint, SmppSettings

_LONGEST_BACKOFF = 30
"""Times `reconnect_delay`."""


class Bind:
    def __init__(self, command: Command, settings: SmppSettings, link: Link, changed: Callable[[], None]) -> None:
        self.role = command.name.removeprefix("BIND_").lower()
        self.session: Session | None = None
        self.fault = "connecting"
        """Why there is no session."""
        self.on_fallback = False
        self._command, self._settings, self._link, self._changed = command, settings, link, changed
        self._endpoints = settings.endpoints(receiver=command == Command.BIND_RECEIVER)
        self._tls = settings.tls_context()
        self._repeats = Repeats()
        self._longest_backoff = settings.reconnect_delay * _LONGEST_BACKOFF
        self._suspect: Endpoint | None = None
        """An SMSC that took the latest bind and then did not serve it. It is tried last."""

    async def check(self) -> SendError | None:
        """Bind and unbind at each SMSC: a fallback that does not work should be found before it is needed."""
        errors = {}
        for endpoint in self._endpoints:
            try:
                async with self._bound(endpoint):
                    pass
            except SendError as error:
                errors[endpoint] = error
        return self._as_one(errors) if errors else None

    async def keep(self) -> None:
        backoff = self._settings.reconnect_delay
        while True:
            refused = False
            try:
                if await self._hold_any() > self._longest_backoff:  # a bind that is dropped at once is no recovery
                    backoff = self._settings.reconnect_delay
            except SendError as error:
                refused = error.failure == Failure.ACCOUNT
                self._set(None, str(error))
            await asyncio.sleep((self._settings.refused_delay if refused else backoff) * random.uniform(1, 1.2))
            backoff = min(2 * backoff, self._longest_backoff)

    async def _hold_any(self) -> float:
        """Hold a bind at the first SMSC that takes it, and return the seconds that it lasted."""
        errors = {}
        for endpoint in sorted(self._endpoints, key=lambda endpoint: endpoint == self._suspect):
            try:
                return await self._hold(endpoint)
            except SendError as error:
                errors[endpoint] = error
        raise self._as_one(errors)

    async def _hold(self, endpoint: Endpoint) -> float:
        async with self._bound(endpoint) as session:
            since, why = time.monotonic(), "unbound"
            self.on_fallback = endpoint != self._endpoints[0]
            self._set(session)
            try:
                why = await session.keep_alive()
            finally:
                self._set(None, why)
            lasted = time.monotonic() - since
            self._suspect = endpoint if session.fell_silent or lasted <= self._longest_backoff else None
            return lasted

    @asynccontextmanager
    async def _bound(self, endpoint: Endpoint) -> AsyncIterator[Session]:
        reader, writer = await connect(endpoint, self._settings, self._tls)
        session = Session(self._settings, self._link, self._repeats, reader, writer)
        try:
            await session.bind(self._command)
            yield session
        finally:
            await session.close()

    def _as_one(self, errors: dict[Endpoint, SendError]) -> SendError:
        """An SMSC on standby may refuse every login, so the login is at fault only if all of them say so."""
        if len(self._endpoints) == 1:
            return errors[self._endpoints[0]]
        refused = all(error.failure == Failure.ACCOUNT for error in errors.values())
        names = dict(zip(self._endpoints, ("main SMSC", "fallback SMSC"), strict=True))
        detail = "; ".join(f"{name}: {errors[endpoint]}" for endpoint, name in names.items() if endpoint in errors)
        return SendError(Failure.ACCOUNT if refused else Failure.RETRY, detail)

    def _set(self, session: Session | None, fault: str = "") -> None:
        self.session, self.fault = session, fault
        self._changed()
