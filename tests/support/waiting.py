import asyncio
import inspect
import os
import random
import socket

import pytest

_ports = random.Random(os.getpid())


def free_port():
    """From below the kernel's range for outgoing connections, one of which could otherwise take it first."""
    while True:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", _ports.randrange(15000, 32000)))
            except OSError:
                continue
            return probe.getsockname()[1]


async def until(condition, seconds=30):
    """Poll until the condition is true, and return its value. The limit only ends a test that would hang."""
    async with asyncio.timeout(seconds):
        while True:
            value = condition()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(0.02)


def require(present, package):
    """Skip a test whose peer is not installed, unless REQUIRE_PEERS says that it must be."""
    if not present:
        (pytest.fail if os.environ.get("REQUIRE_PEERS") else pytest.skip)(f"needs {package}")
