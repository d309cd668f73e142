"""A message centre on bare sockets, so that the load itself takes little of the two cores."""

import asyncio
import struct
import time
from itertools import count

from tests.bench.kannel_relay import WINDOW
from tests.carriers.smsc import DELIVER, RESPONSE, SUBMIT, TRANSCEIVER, deliver_sm, frame, tlv, ucs2

HEADER = struct.Struct(">4I")
PHONES = 200_000
_LONGEST_SHORT_MESSAGE, _MESSAGE_PAYLOAD, _HAS_HEADER = 140, 0x0424, 0x40
_SLOWEST = 50
"""Messages a second below which a run is given up."""


class FastSmsc(asyncio.Protocol):
    """Serves one transceiver, takes every submit at once, and sends no receipts."""

    def __init__(self):
        self.bound = asyncio.Event()
        self.parts = 0
        """Submitted to it so far, those of notifications included."""
        self._buffer, self._numbers = b"", count(1)
        self._unsent, self._awaited, self._done = iter(()), set(), None

    async def listen(self, port=0):
        self._server = await asyncio.get_running_loop().create_server(lambda: self, "127.0.0.1", port)
        return self._server.sockets[0].getsockname()[1]

    def close(self):
        self._server.close()

    async def flood(self, texts):
        """Answered messages a second, with WINDOW always under way. An answer counts when its last part is in."""
        await asyncio.wait_for(self.bound.wait(), 60)
        self._unsent = iter([self._delivery(text) for text in texts])
        self._done, began = asyncio.get_running_loop().create_future(), time.perf_counter()
        self._transport.write(b"".join(self._next_delivery() for _ in range(WINDOW)))
        await asyncio.wait_for(self._done, 60 + len(texts) / _SLOWEST)
        return len(texts) / (time.perf_counter() - began)

    def connection_made(self, transport):
        self._transport, self._buffer = transport, b""

    def connection_lost(self, error):
        self._finish(RuntimeError("the gateway hung up"))

    def data_received(self, data):
        data, at, answers = self._buffer + data, 0, []
        while at + HEADER.size <= len(data):
            length, command, status, sequence = HEADER.unpack_from(data, at)
            if at + length > len(data):
                break
            answers.append(self._answer(command, status, sequence, data[at + HEADER.size : at + length]))
            at += length
        self._buffer = data[at:]
        self._transport.write(b"".join(answers))
        if not self._awaited:
            self._finish()

    def _answer(self, command, status, sequence, body):
        if command == SUBMIT:
            self.parts += 1
            accepted = frame(SUBMIT | RESPONSE, sequence, b"%d\0" % self.parts)
            if (phone := _completed_for(body)) not in self._awaited:
                return accepted
            self._awaited.remove(phone)
            return accepted + self._next_delivery()
        if command & RESPONSE:
            if status:
                self._finish(RuntimeError(f"the gateway refused a message with status {status:#x}"))
            return b""
        if command == TRANSCEIVER:
            self.bound.set()
            return frame(command | RESPONSE, sequence, b"bench\0")
        return frame(command | RESPONSE, sequence)

    def _delivery(self, text):
        number, data = next(self._numbers), ucs2(text)
        phone = f"96279{number * 7919 % PHONES:07}"
        if len(data) > _LONGEST_SHORT_MESSAGE:
            return phone, frame(DELIVER, number, deliver_sm(b"", source=phone, tlvs=tlv(_MESSAGE_PAYLOAD, data)))
        return phone, frame(DELIVER, number, deliver_sm(data, source=phone))

    def _next_delivery(self):
        phone, pdu = next(self._unsent, (None, b""))
        if phone:
            self._awaited.add(phone)
        return pdu

    def _finish(self, error=None):
        if self._done and not self._done.done():
            self._done.set_exception(error) if error else self._done.set_result(None)


def _completed_for(body):
    """The recipient of a submit that is a whole message or its last part. It has no service type and no times."""
    source_end = body.index(0, 3)
    end = body.index(0, source_end + 3)
    esm_class, header = body[end + 1], body[end + 11 : end + 17]
    if esm_class & _HAS_HEADER and header[-1] != header[-2]:
        return None
    return body[source_end + 3 : end].decode().removeprefix("+")
