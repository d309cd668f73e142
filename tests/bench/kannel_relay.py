"""The yardstick: how fast Kannel relays messages to an application that does nothing, and its replies back.

Kannel gets its cheapest path: the reply rides in the HTTP response, no receipt is asked for, and only errors are
logged. Its spool store is on. Run `python -m tests.bench.kannel_relay [MESSAGES]`.
"""

import asyncio
import socket
import subprocess
import sys
import time
from contextlib import asynccontextmanager, closing, contextmanager
from pathlib import Path
from urllib.parse import quote_from_bytes, unquote_to_bytes

import aiohttp
import uvloop
from aiohttp import web

from tests.support.kannel import SHORT_CODE, Kannel

MOST_MESSAGES = 200_000
WINDOW = 1000
"""Messages that await their reply at once. Under about 200 Kannel idles; with all at once it does twice the work."""
_SLOWEST = 200
"""Messages a second below which a run is given up."""
_ASKED = quote_from_bytes("بدي كيا ريو 2012".encode("utf-16-be"))
_REPLY = "تم استلام رسالتك"
_TUNING = {
    "^group = core$": f"group = core\nsmsbox-max-pending = {WINDOW}",
    "^group = smsbox$": "group = smsbox\nmax-pending-requests = 32",
}
"""Kannel's own defaults, 100 and 512, are slower here."""
_RELAY = {
    "^log-level = 2$": "log-level = 3",
    "^max-messages = 0$": "max-messages = 1\naccept-x-kannel-headers = true",
}


async def relay_rate(messages: int = 20000, tuned: bool = True) -> float:
    """Messages a second, from the first message to the last reply. Raises unless each phone gets its one reply."""
    if not 1 <= messages <= MOST_MESSAGES:
        raise ValueError(f"messages should be 1 to {MOST_MESSAGES}")
    async with asyncio.timeout(30 + messages / _SLOWEST), empty_relay(tuned) as kannel:
        reader, writer = await asyncio.open_connection("127.0.0.1", kannel.fake_port)
        with closing(writer):
            await _relay(reader, writer, range(messages, messages + WINDOW))  # opens Kannel's HTTP connections
            return messages / await _relay(reader, writer, range(messages))


@asynccontextmanager
async def empty_relay(tuned, edits=None):
    """Kannel and its application, both ready. `edits` change more of its configuration."""
    with _application() as port:
        async with Kannel(port, _RELAY | (_TUNING if tuned else {}) | (edits or {})) as kannel:
            async with aiohttp.request("GET", f"http://127.0.0.1:{port}/") as started:
                started.raise_for_status()
            yield kannel


async def _relay(reader, writer, phones):
    """Speak fakesmsc's line protocol, in bulk, which costs less than that program does. Return the seconds taken."""
    numbers = [f"+96279{phone:07}" for phone in phones]
    lines = [f"{number} {SHORT_CODE} ucs2 {_ASKED}\n".encode() for number in numbers]
    chunks, sent, answered, start = [], 0, 0, time.perf_counter()
    while answered < len(lines):
        writer.write(b"".join(lines[sent : answered + WINDOW]))
        sent = answered + WINDOW
        if not (chunk := await reader.read(1 << 16)):
            raise RuntimeError(f"Kannel hung up after {answered} of {len(lines)} replies")
        chunks.append(chunk)
        answered += chunk.count(b"\n")
    seconds = time.perf_counter() - start
    _verify(b"".join(chunks).splitlines(), numbers)
    return seconds


def _verify(lines, numbers):
    replies = [line.split(b" ", 3) for line in lines]
    if sorted(to.decode() for _, to, _, _ in replies) != numbers:
        raise RuntimeError("not every phone got exactly one reply")
    if {unquote_to_bytes(text.replace(b"+", b" ")) for *_, text in replies} != {_REPLY.encode("utf-16-be")}:
        raise RuntimeError("a reply is not the application's")


@contextmanager
def _application():
    """In a process of its own, so that it shares no event loop with the feeder. Gives its port."""
    with socket.create_server(("127.0.0.1", 0), backlog=1024) as listener:
        code = f"from tests.bench.kannel_relay import _serve; _serve({listener.fileno()})"
        root, port = Path(__file__).parents[2], listener.getsockname()[1]
        process = subprocess.Popen([sys.executable, "-c", code], cwd=root, pass_fds=[listener.fileno()])
    try:
        yield port
    finally:
        process.kill()
        process.wait()


def _serve(descriptor):
    body, headers = _REPLY.encode(), {"Content-Type": "text/plain; charset=UTF-8", "X-Kannel-Coding": "2"}

    async def reply(request):
        return web.Response(body=body, headers=headers)

    async def run():
        server = web.Server(reply, access_log=None)
        await asyncio.get_running_loop().create_server(server, sock=socket.socket(fileno=descriptor), backlog=1024)
        await asyncio.sleep(60 + MOST_MESSAGES / _SLOWEST)  # ends even if the benchmark was killed

    uvloop.run(run())


if __name__ == "__main__":
    print(f"{uvloop.run(relay_rate(*map(int, sys.argv[1:2]))):.0f} messages a second")
