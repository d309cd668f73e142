"""Wake the loops that have work to do, in this process at once and, if that is not enough, in others through NOTIFY."""

import asyncio
from collections import defaultdict
from contextlib import suppress
from uuid import uuid4

import asyncpg

_CHANNEL = "dallal"
_PACE = 0.02
"""Seconds between NOTIFYs. They go outside the work's transactions, as each takes a lock for its whole commit."""
_PING_SECONDS = 5


class Bell:
    """One loop's wake-up call. A ring while the loop is busy is kept for its next wait."""

    def __init__(self) -> None:
        self._rung = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self.suffices = False
        """Whether its loop can take new work now, so that other processes need not be woken for it."""

    def ring(self) -> None:
        self._rung.set()

    def ring_within(self, seconds: float) -> None:
        """For work that can share a later wake-up."""
        self._timer = self._timer or asyncio.get_running_loop().call_later(seconds, self.ring)

    async def wait(self, seconds: float) -> None:
        """Return when rung, or after `seconds`: polling is the fallback for a lost signal."""
        if not self._rung.is_set():
            timer = asyncio.get_running_loop().call_later(seconds, self.ring)
            try:
                await self._rung.wait()
            finally:
                timer.cancel()
        self._rung.clear()
        if self._timer:
            self._timer.cancel()
            self._timer = None


class Signals:
    def __init__(self, url: str) -> None:
        self._url = url
        self._me = uuid4().hex
        self._bells: dict[str, list[Bell]] = defaultdict(list)
        self._unsent: set[str] = set()
        self._sending = Bell()

    def bell(self, topic: str) -> Bell:
        self._bells[topic].append(Bell())
        return self._bells[topic][-1]

    def announce(self, topic: str) -> None:
        """Call after the commit that made the work."""
        self._ring(topic)
        if not any(bell.suffices for bell in self._bells.get(topic, ())):
            self._unsent.add(topic)
            self._sending.ring()

    def ring_all(self) -> None:
        for topic in self._bells:
            self._ring(topic)

    async def run(self) -> None:
        """Hold the listening connection until it breaks."""
        db = await asyncpg.connect(self._url, timeout=_PING_SECONDS, command_timeout=_PING_SECONDS)
        try:
            await db.add_listener(_CHANNEL, self._heard)
            while True:
                topics, self._unsent = self._unsent, set()
                await db.execute(
                    f"NOTIFY {_CHANNEL}, '{self._me} {' '.join(topics)}'" if topics else f"LISTEN {_CHANNEL}"
                )
                await asyncio.sleep(_PACE)
                await self._sending.wait(_PING_SECONDS)
        finally:
            with suppress(Exception):
                await db.close(timeout=1)

    def _heard(self, db: object, pid: int, channel: str, payload: object) -> None:
        sender, *topics = str(payload).split(" ")
        for topic in topics if sender != self._me else ():
            self._ring(topic)

    def _ring(self, topic: str) -> None:
        for bell in self._bells.get(topic, ()):
            bell.ring()
