"""The far side of an `http` carrier, on bare sockets, so that the load itself takes little of the two cores."""

import asyncio
import base64
import hmac
import re
import time
from collections import Counter
from itertools import cycle, islice

import orjson

from tests.bench.kannel_relay import WINDOW
from tests.support.network import SECRET

KEY = base64.b64decode(SECRET.removeprefix("whsec_"))
LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class Http(asyncio.Protocol):
    """Hands each whole request or answer on a connection to `take`."""

    def __init__(self, take):
        self.take, self.buffer = take, b""

    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        self.buffer += data
        while (end := self.buffer.find(b"\r\n\r\n") + 4) > 3:
            whole = end + int(LENGTH.search(self.buffer, 0, end)[1])
            if len(self.buffer) < whole:
                return
            head, body, self.buffer = self.buffer[:end], self.buffer[end:whole], self.buffer[whole:]
            self.take(self, head, body)


class Carrier:
    def __init__(self):
        self._idle = asyncio.Queue()
        self._awaited = {}
        self._sent = 0
        self._run = time.time_ns()
        self.statuses = Counter()
        self.notifications = 0
        self.longest_silence, self._last_reply = 0, None

    async def listen(self):
        self._server = await asyncio.get_running_loop().create_server(
            lambda: Http(self._reply), "127.0.0.1", 0, backlog=1024
        )
        url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}/send"
        return {"kind": "http", "secret": SECRET, "send_url": url, "sender": "90000"}

    async def connect(self, ports, connections=128):
        self._idle = asyncio.Queue()
        for port in islice(cycle(ports), connections):
            _, link = await asyncio.get_running_loop().create_connection(
                lambda: Http(self._acknowledged), "127.0.0.1", port
            )
            self._idle.put_nowait(link)

    def _acknowledged(self, link, head, body):
        self.statuses[int(head[9:12])] += 1
        self._idle.put_nowait(link)

    def _reply(self, link, head, body):
        link.transport.write(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n")
        asked = orjson.loads(body)["in_reply_to"]
        self.notifications += asked is None
        if answer := self._awaited.pop(asked, None):
            answer.set_result(now := time.perf_counter())
            self.longest_silence = max(self.longest_silence, now - (self._last_reply or now))
            self._last_reply = now

    async def ask(self, text):
        """Deliver a message from one of 200,000 phones. Return when its reply arrived."""
        self._sent += 1
        id_, now = f"{self._run}-{self._sent}", int(time.time())
        body = orjson.dumps({"id": id_, "from": f"+96279{self._sent * 7919 % 200_000:07}", "to": "90000", "text": text})
        signature = base64.b64encode(hmac.digest(KEY, f"{id_}.{now}.".encode() + body, "sha256")).decode()
        answer = self._awaited[id_] = asyncio.get_running_loop().create_future()
        (await self._idle.get()).transport.write(
            f"POST /carriers/bench/inbound HTTP/1.1\r\nhost: dallal\r\nwebhook-id: {id_}\r\n"
            f"webhook-timestamp: {now}\r\nwebhook-signature: v1,{signature}\r\n"
            f"content-length: {len(body)}\r\n\r\n".encode()
            + body
        )
        return await answer

    async def flood(self, texts, in_flight=WINDOW):
        """Answered messages a second, with this many always under way."""

        async def phone():
            for text in remaining:
                await self.ask(text)

        remaining, began = iter(texts), time.perf_counter()
        await asyncio.wait_for(asyncio.gather(*(phone() for _ in range(in_flight))), 60 + len(texts) / 50)
        return len(texts) / (time.perf_counter() - began)

    async def steady(self, texts, rate):
        """Seconds to each reply, counted from when its message was due, whether or not it could leave then."""
        began, asked = time.perf_counter(), []
        for n, text in enumerate(texts):
            await asyncio.sleep(began + n / rate - time.perf_counter())
            asked.append((min(began + n / rate, time.perf_counter()), asyncio.create_task(self.ask(text))))
        async with asyncio.timeout(120):
            return [await answered - due for due, answered in asked]
