"""Keep the binds up, and send through them."""

import asyncio
from collections.abc import Sequence

from gateway.carriers.base import Carrier, Failure, Link, Outbound, SendError
from gateway.carriers.smpp import messages, receipts
from gateway.carriers.smpp.bind import Bind
from gateway.carriers.smpp.pdu import Command
from gateway.carriers.smpp.settings import SmppSettings

_BINDS = {"transceiver": [Command.BIND_TRANSCEIVER], "separate": [Command.BIND_TRANSMITTER, Command.BIND_RECEIVER]}


class SmppCarrier(Carrier[SmppSettings]):
    settings_type = SmppSettings
    sends_parts = True
    holds_connection = True

    def __init__(self, settings: SmppSettings, link: Link) -> None:
        super().__init__(settings, link)
        self._binds = [Bind(command, settings, link, self._report) for command in _BINDS[settings.bind]]
        self._transmitter = self._binds[0]

    async def send(self, message: Outbound) -> Sequence[str]:
        if message.part is None:
            raise ValueError("SMPP sends one part at a time")
        if not (session := self._transmitter.session):
            raise SendError(Failure.THROTTLE, "not bound")
        id_ = receipts.canonical(await session.submit(messages.submit_body(message, message.part, self.settings)))
        return [id_] if id_ else []

    async def check(self) -> str:
        errors = await asyncio.gather(*(bind.check() for bind in self._binds))
        for bind, error in zip(self._binds, errors, strict=True):
            if error:
                raise SendError(error.failure, self._about(bind, str(error)))
        return f"{self._summary()}, then unbound; only `dallal send` can show that the SMSC accepts the sender"

    async def run(self) -> None:
        self._report()
        async with asyncio.TaskGroup() as group:
            for bind in self._binds:
                group.create_task(bind.keep())

    def _report(self) -> None:
        faults = [self._about(bind, bind.fault) for bind in self._binds if not bind.session]
        self.link.report(not faults, "; ".join(faults) or self._summary())

    def _about(self, bind: Bind, fault: str) -> str:
        return f"{bind.role}: {fault}" if len(self._binds) > 1 else fault

    def _summary(self) -> str:
        roles = [f"{bind.role} at the fallback SMSC" if bind.on_fallback else bind.role for bind in self._binds]
        return f"bound as {' and '.join(roles)}" + (" over TLS" if self.settings.tls else "")
