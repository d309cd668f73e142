"""One connection to the SMSC, from its bind to its unbind."""

import asyncio
import os
import ssl
from contextlib import suppress
from typing import Any, NamedTuple

from gateway.carriers.base import Failure, Link, SendError
from gateway.carriers.smpp import pdu, statuses
from gateway.carriers.smpp.intake import Intake
from gateway.carriers.smpp.pdu import Command, Pdu
from gateway.carriers.smpp.repeats import Repeats
from gateway.carriers.smpp.settings import Endpoint, SmppSettings

_CLOSING_SECONDS = 2
"""For each step of closing: what is in flight, the unbind, and the socket."""
_MOST_UNWRITTEN = 1024 * 1024


class _NoAnswer(Exception):
    """A request was written, and its fate is not known."""


class _Request(NamedTuple):
    """One of ours that awaits its response. The future gives None if none will come."""

    command: Command
    sequence: int
    answer: asyncio.Future[Pdu | None]


class Session:
    def __init__(
        self,
        settings: SmppSettings,
        link: Link,
        repeats: Repeats,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
    ) -> None:
        self._settings, self._repeats, self._writer = settings, repeats, writer
        self._intake = Intake(settings, link, repeats, self._write)
        self._window = asyncio.Semaphore(settings.window)
        self._pending: dict[int, _Request] = {}
        self._unwritten: list[bytes] = []
        self._sequence = 0
        self.fell_silent = False
        """Whether the SMSC left a request unanswered."""
        self._bound = False
        self._their_unbind: Pdu | None = None
        self._ended = asyncio.Event()
        self._why = ""
        self._reading = asyncio.create_task(self._read(reader))

    async def bind(self, command: Command) -> None:
        try:
            answer = await self._request(command, pdu.bind_body(self._settings))
        except _NoAnswer as error:
            hint = "client_certificate" if self._settings.tls else "whether it needs tls"
            raise SendError(
                Failure.RETRY,
                f"no answer to the bind: {error}. Check the port, {hint}, and that our IP address is allowed",
            ) from None
        if answer.status:
            raise statuses.bind_error(answer.status)
        self._bound = True

    async def submit(self, body: bytes) -> str:
        """Return the SMSC's id for the part, or raise SendError."""
        async with self._window:
            if self._ended.is_set():
                raise SendError(Failure.THROTTLE, "not bound")
            try:
                answer = await self._request(Command.SUBMIT_SM, body)
            except _NoAnswer as error:
                raise SendError(Failure.RETRY, f"the outcome is unknown: {error}", maybe_sent=True) from None
        if answer.status == statuses.NOT_BOUND:
            self._end("the SMSC no longer knows the bind")
        if answer.status:
            raise statuses.submit_error(answer.status, self._settings.statuses)
        return pdu.text_of(answer.body)

    async def keep_alive(self) -> str:
        """Return, with the reason, when the connection is of no more use. Any answer shows life, even a refusal."""
        while not self._ended.is_set():
            try:
                async with asyncio.timeout(self._settings.keep_alive):
                    await self._ended.wait()
            except TimeoutError:
                with suppress(_NoAnswer):
                    mark = self._repeats.mark()
                    await self._request(Command.ENQUIRE_LINK)
                    self._repeats.confirm(mark)
        return self._why

    async def close(self) -> None:
        """Let what is in flight land, so that neither side has to send it again; then unbind."""
        self._end("the connection was closed")
        try:
            flying: list[asyncio.Future[Any]] = [*self._intake.tasks, *(sent.answer for sent in self._pending.values())]
            if flying:
                await self._while_connected(asyncio.gather(*flying, return_exceptions=True))
            if self._their_unbind:
                self._write(self._their_unbind.response())
            elif self._bound and not self._reading.done():
                await self._unbind()
        finally:
            tasks = [self._reading, *self._intake.tasks]
            for task in tasks:
                task.cancel()
            self._repeats.connection_ended()
            self._abandon()
            await self._hang_up()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _unbind(self) -> None:
        mark, answer = self._repeats.mark(), self._ask(Command.UNBIND).answer
        await self._while_connected(answer)
        if answer.done() and answer.result():
            self._repeats.confirm(mark)

    async def _while_connected(self, awaited: asyncio.Future[Any]) -> None:
        await asyncio.wait([awaited, self._reading], timeout=self._patience, return_when=asyncio.FIRST_COMPLETED)

    @property
    def _patience(self) -> float:
        return min(_CLOSING_SECONDS, self._settings.timeout / 4)

    async def _hang_up(self) -> None:
        closed = False
        try:
            self._flush()
            self._writer.close()
            with suppress(OSError):
                await asyncio.wait_for(self._writer.wait_closed(), self._patience)
                closed = True
        finally:
            if not closed:
                with suppress(AttributeError):  # asyncio's TLS transport, once it has let go of its protocol
                    self._writer.transport.abort()

    def _end(self, why: str) -> None:
        self._why = self._why or why
        self._intake.open = False
        self._ended.set()

    def _abandon(self) -> None:
        for request in self._pending.values():
            _give_up(request)

    def _write(self, message: Pdu) -> None:
        """The PDUs of one turn of the event loop leave in one system call, which saves a tenth of a busy link's CPU."""
        if not self._unwritten:
            asyncio.get_running_loop().call_soon(self._flush)
        self._unwritten.append(message.encode())

    def _flush(self) -> None:
        data, self._unwritten = b"".join(self._unwritten), []
        if self._writer.is_closing():
            return
        self._writer.write(data)
        if self._writer.transport.get_write_buffer_size() > _MOST_UNWRITTEN:
            self._end("the SMSC does not read what we write")
            self._reading.cancel()

    def _ask(self, command: Command, body: bytes = b"") -> _Request:
        self._sequence = self._sequence % pdu.LAST_SEQUENCE + 1
        request = _Request(command, self._sequence, asyncio.get_running_loop().create_future())
        self._pending[request.sequence] = request
        self._write(Pdu(command, 0, request.sequence, body))
        return request

    async def _request(self, command: Command, body: bytes = b"") -> Pdu:
        """A request left unanswered ends the connection, as it would hold a place in the SMSC's window for ever."""
        if self._reading.done():
            raise _NoAnswer(self._why)
        request = self._ask(command, body)
        deadline = asyncio.get_running_loop().call_later(self._settings.timeout, _give_up, request)
        try:
            response = await request.answer
        finally:
            deadline.cancel()
            del self._pending[request.sequence]
        if response is None:
            self.fell_silent |= not self._ended.is_set()
            self._end(f"{command.name.lower()} was not answered in time")
            raise _NoAnswer(self._why)
        return response

    async def _read(self, reader: asyncio.StreamReader) -> None:
        try:
            while True:
                self._dispatch(await pdu.read(reader))
        except pdu.BadFrame as error:
            self._write(Pdu(Command.GENERIC_NACK, statuses.BAD_LENGTH, 0))
            self._end(f"the SMSC sent what is not SMPP: {error}")
        except asyncio.IncompleteReadError:
            self._end("the SMSC closed the connection")
        except OSError as error:
            self._end(f"the connection broke: {_cause(error)}")
        finally:
            self._end("reading stopped")
            self._abandon()

    def _dispatch(self, message: Pdu) -> None:
        if message.command & pdu.RESPONSE:
            self._settle(message)
        elif message.command in (Command.DELIVER_SM, Command.DATA_SM):
            self._intake.take(message)
        elif message.command == Command.ENQUIRE_LINK:
            self._write(message.response())
        elif message.command == Command.UNBIND:
            self._their_unbind = message
            self._end("the SMSC unbound")
        elif message.command != Command.ALERT_NOTIFICATION:  # which has no response
            self._write(Pdu(Command.GENERIC_NACK, statuses.BAD_COMMAND, message.sequence))

    def _settle(self, response: Pdu) -> None:
        """A response to nothing that we asked is dropped."""
        if not (request := self._pending.get(response.sequence)):
            return
        if response.command == Command.GENERIC_NACK:
            response = response._replace(status=response.status or statuses.UNKNOWN)
        if response.command in (request.command | pdu.RESPONSE, Command.GENERIC_NACK) and not request.answer.done():
            request.answer.set_result(response)


def _give_up(request: _Request) -> None:
    if not request.answer.done():
        request.answer.set_result(None)


async def connect(
    endpoint: Endpoint, settings: SmppSettings, tls: ssl.SSLContext | None
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    try:
        async with asyncio.timeout(settings.timeout):
            return await asyncio.open_connection(
                endpoint.host, endpoint.port, ssl=tls, server_hostname=settings.tls_name
            )
    except OSError as error:
        raise SendError(Failure.RETRY, f"cannot connect to {endpoint}: {_cause(error)}") from None


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}): see ca_file and tls_name"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    return os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or "the peer hung up"
