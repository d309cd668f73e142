"""An SMSC that a test can script. It shares no code with the carrier or its codec."""

import asyncio
import struct
from contextlib import asynccontextmanager, suppress
from itertools import count
from types import SimpleNamespace
from typing import NamedTuple

from gateway.carriers import Outbound, sms
from gateway.carriers.smpp import SmppCarrier, SmppSettings
from gateway.common.clock import system_clock
from tests.support.waiting import until

RECEIVER, TRANSMITTER, SUBMIT, DELIVER, UNBIND, TRANSCEIVER, ENQUIRE, DATA = 1, 2, 4, 5, 6, 9, 0x15, 0x103
RESPONSE = NACK = 0x80000000
PHONE = "962790000001"
PASSWORD = "s3cr3tpw"
TABLE = {"kind": "smpp", "host": "127.0.0.1", "system_id": "dallal", "password": PASSWORD, "sender": "90000"}


class Frame(NamedTuple):
    command: int
    status: int
    sequence: int
    body: bytes


def frame(command, sequence, body=b"", status=0):
    return struct.pack(">4I", 16 + len(body), command, status, sequence) + body


def ucs2(text):
    return text.encode("utf-16-be")


def tlv(tag, value):
    return struct.pack(">HH", tag, len(value)) + value


def sar(reference, total, position):
    return tlv(0x020C, reference.to_bytes(2)) + tlv(0x020E, bytes([total])) + tlv(0x020F, bytes([position]))


def _addressed(source, ton):
    return bytes([0, ton, 1]) + source.encode() + b"\0\3\0" + b"90000\0"


def deliver_sm(data, *, source=PHONE, ton=1, esm=0, coding=8, tlvs=b""):
    return _addressed(source, ton) + bytes([esm, 0, 0, 0, 0, 0, 0, coding, 0, len(data)]) + data + tlvs


def data_sm(data, *, source=PHONE, ton=1, esm=0, coding=8, tlvs=b""):
    return _addressed(source, ton) + bytes([esm, 0, coding]) + tlv(0x0424, data) + tlvs


def receipt(text, **more):
    return deliver_sm(text.encode(), **{"esm": 4, "coding": 0} | more)


def read_submit(body):
    service_type, rest = body.split(b"\0", 1)
    addresses = []
    for _ in range(2):
        number, after = rest[2:].split(b"\0", 1)
        addresses.append((rest[0], rest[1], number.decode()))
        rest = after
    esm, _, _, _, _, registered, _, coding, _, length = rest[:10]
    data, tlvs = rest[10 : 10 + length], rest[10 + length :]
    fields = {"esm": esm, "registered": registered, "coding": coding, "data": data, "tlvs": tlvs}
    return SimpleNamespace(service_type=service_type, source=addresses[0], destination=addresses[1], **fields)


class Peer:
    """One connection."""

    def __init__(self, writer):
        self.writer, self.bind, self.frames, self.closed = writer, None, [], False
        self._sequences = count(1)
        self._waiting = {}

    def expect(self, sequence):
        """The future response to a request."""
        return self._waiting.setdefault(sequence, asyncio.get_running_loop().create_future())

    def ask(self, command, body=b""):
        sequence = next(self._sequences)
        self.writer.write(frame(command, sequence, body))
        return self.expect(sequence)

    async def deliver(self, body, command=DELIVER):
        """Return the status of the answer."""
        answer = await asyncio.wait_for(self.ask(command, body), 30)
        assert (answer.command, answer.body) == (command | RESPONSE, b"\0")
        return answer.status

    def got(self, command):
        return [frame for frame in self.frames if frame.command == command]


class Smsc:
    def __init__(self, tls=None, host="127.0.0.1"):
        self.peers, self.submits = [], []
        self.on_submit = lambda submit: submit.accept()
        self.ignored = set()
        """Commands that get no answer."""
        self.bind_status = 0
        self.one_bind = False
        self._tls, self._host, self._ids = tls, host, count(1)

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, self._host, 0, ssl=self._tls)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for peer in self.peers:
            if not peer.closed:
                peer.writer.transport.abort()
        await until(lambda: all(peer.closed for peer in self.peers))

    def table(self, **more):
        return TABLE | {"port": self.port, "reconnect_delay": 0.01} | more

    def bound(self, *binds):
        return [peer for peer in self.peers if peer.bind in (binds or (RECEIVER, TRANSCEIVER)) and not peer.closed]

    async def peer(self, after=None):
        """The connection that receives, once there is one."""
        return (await until(lambda: [peer for peer in self.bound() if peer is not after]))[-1]

    async def _serve(self, reader, writer):
        self.peers.append(peer := Peer(writer))
        with suppress(asyncio.IncompleteReadError, OSError):
            while True:
                length, *header = struct.unpack(">4I", await reader.readexactly(16))
                peer.frames.append(got := Frame(*header, await reader.readexactly(length - 16)))
                if got.command not in self.ignored:
                    self._handle(peer, got)
        peer.closed = True
        writer.close()

    def _handle(self, peer, got):
        def answer(status=0, body=b"", command=got.command | RESPONSE):
            peer.writer.write(frame(command, got.sequence, body, status))

        if got.command & RESPONSE:
            if not (waiting := peer.expect(got.sequence)).done():
                waiting.set_result(got)
        elif got.command in (RECEIVER, TRANSMITTER, TRANSCEIVER):
            wrong = got.body.split(b"\0")[1] != PASSWORD.encode()
            status = self.bind_status or (0x0E if wrong else 0x05 if self.one_bind and self.bound(got.command) else 0)
            peer.bind = None if status else got.command
            answer(status, b"" if status else b"smsc\0")
        elif got.command == SUBMIT:
            submit = read_submit(got.body)
            submit.peer, submit.sequence, submit.answer, submit.id = peer, got.sequence, answer, f"m{next(self._ids)}"
            submit.accept = lambda id=submit.id: answer(0, id.encode() + b"\0")
            self.submits.append(submit)
            self.on_submit(submit)
        else:
            answer()


class Gateway:
    """The gateway's side of the link, with no database."""

    name, clock = "operator", staticmethod(system_clock)

    def __init__(self, table):
        self.events, self.reports = [], []
        self.commit = None
        """An async function that each event passes through before it is stored."""
        self.carrier = SmppCarrier(SmppSettings.model_validate(table), self)

    async def deliver(self, event):
        if self.commit:
            await self.commit(event)
        self.events.append(event)

    def report(self, healthy, detail=""):
        self.reports.append((healthy, detail))

    @property
    def healthy(self):
        return bool(self.reports) and self.reports[-1][0]

    async def fault(self, words):
        await until(lambda: any(not healthy and words in detail for healthy, detail in self.reports))

    async def send(self, text="بيع دار"):
        [part] = sms.split(text)
        return await self.carrier.send(Outbound("1", self.carrier.settings.sender, f"+{PHONE}", text, part=part))


@asynccontextmanager
async def running(table, healthy=True):
    gateway = Gateway(table)
    gateway.task = asyncio.create_task(gateway.carrier.run())
    try:
        await until(lambda: gateway.healthy or not healthy or gateway.task.done())
        yield gateway
    finally:
        gateway.task.cancel()
        with suppress(asyncio.CancelledError):
            await gateway.task
