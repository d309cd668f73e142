"""Keep the binds up, and send through them."""

import asyncio
import random
import time
from collections.abc import Sequence

from gateway.carriers.base import Carrier, Failure, Link, Outbound, SendError
from gateway.carriers.smpp import messages, receipts
from gateway.carriers.smpp.pdu import Command
from gateway.carriers.smpp.session import Session, bound
from gateway.carriers.smpp.settings import SmppSettings

_BINDS = {"transceiver": [Command.BIND_TRANSCEIVER], "separate": [Command.BIND_TRANSMITTER, Command.BIND_RECEIVER]}
_LONGEST_BACKOFF = 30
"""Times `reconnect_delay`."""


def _role(bind: Command) -> str:
    return bind.name.removeprefix("BIND_").lower()


class SmppCarrier(Carrier[SmppSettings]):
    settings_type = SmppSettings
    sends_parts = True
    holds_connection = True

    def __init__(self, settings: SmppSettings, link: Link) -> None:
        super().__init__(settings, link)
        self._tls = settings.tls_context()
        self._binds = _BINDS[settings.bind]
        self._states: dict[Command, Session | str] = {}
        """Each bind's session, or why it has none."""

    async def send(self, message: Outbound) -> Sequence[str]:
        if message.part is None:
            raise ValueError("SMPP sends one part at a time")
        if not isinstance(session := self._states.get(self._binds[0]), Session):
            raise SendError(Failure.THROTTLE, "not bound")
        id_ = receipts.canonical(await session.submit(messages.submit_body(message, message.part, self.settings)))
        return [id_] if id_ else []

    async def check(self) -> str:
        faults = await asyncio.gather(*map(self._try, self._binds))
        for bind, fault in zip(self._binds, faults, strict=True):
            if fault:
                raise SendError(fault.failure, self._about(bind, str(fault)))
        return f"{self._summary()}, then unbound; only `dallal send` can show that the SMSC accepts the sender"

    async def _try(self, bind: Command) -> SendError | None:
        try:
            async with bound(self.settings, self.link, self._tls, bind):
                return None
        except SendError as error:
            return error

    async def run(self) -> None:
        self._states = dict.fromkeys(self._binds, "connecting")
        self._report()
        async with asyncio.TaskGroup() as group:
            for bind in self._binds:
                group.create_task(self._keep(bind))

    async def _keep(self, bind: Command) -> None:
        backoff = first = self.settings.reconnect_delay
        longest = first * _LONGEST_BACKOFF
        while True:
            refused = False
            try:
                if await self._hold(bind) > longest:  # a bind that is taken and dropped at once is no recovery
                    backoff = first
            except SendError as error:
                refused = error.failure == Failure.ACCOUNT
                self._set(bind, str(error))
            await asyncio.sleep((self.settings.refused_delay if refused else backoff) * random.uniform(1, 1.2))
            backoff = min(2 * backoff, longest)

    async def _hold(self, bind: Command) -> float:
        """Bind, and return the seconds that it lasted."""
        async with bound(self.settings, self.link, self._tls, bind) as session:
            since, why = time.monotonic(), "unbound"
            self._set(bind, session)
            try:
                why = await session.keep_alive()
            finally:
                self._set(bind, why)
            return time.monotonic() - since

    def _set(self, bind: Command, state: Session | str) -> None:
        self._states[bind] = state
        self._report()

    def _report(self) -> None:
        faults = [self._about(bind, state) for bind, state in self._states.items() if isinstance(state, str)]
        self.link.report(not faults, "; ".join(faults) or self._summary())

    def _about(self, bind: Command, fault: str) -> str:
        return f"{_role(bind)}: {fault}" if len(self._binds) > 1 else fault

    def _summary(self) -> str:
        return f"bound as {' and '.join(map(_role, self._binds))}" + (" over TLS" if self._tls else "")
