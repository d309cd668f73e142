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


class Wakeup:
    """One loop's wake-up call. One that comes while the loop is busy is kept for its next wait."""

    def __init__(self) -> None:
        self._woken = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self.has_capacity = False
        """Whether its loop can take new work now, so that other processes need not be woken for it."""

    def wake(self) -> None:
        self._woken.set()

    def wake_within(self, seconds: float) -> None:
        """For work that can share a later wake-up."""
        self._timer = self._timer or asyncio.get_running_loop().call_later(seconds, self.wake)

    async def wait(self, seconds: float) -> None:
        """Return when woken, or after `seconds`: polling is the fallback for a lost signal."""
        if not self._woken.is_set():
            timer = asyncio.get_running_loop().call_later(seconds, self.wake)
            try:
                await self._woken.wait()
            finally:
                timer.cancel()
        self._woken.clear()
        if self._timer:
            self._timer.cancel()
            self._timer = None


class Signals:
    def __init__(self, url: str) -> None:
        self._url = url
        self._me = uuid4().hex
        self._wakeups: dict[str, list[Wakeup]] = defaultdict(list)
        self._unsent: set[str] = set()
        self._sending = Wakeup()

    def wakeup(self, topic: str) -> Wakeup:
        self._wakeups[topic].append(Wakeup())
        return self._wakeups[topic][-1]

    def announce(self, topic: str) -> None:
        """Call after the commit that made the work."""
        self._wake(topic)
        if not any(wakeup.has_capacity for wakeup in self._wakeups.get(topic, ())):
            self._unsent.add(topic)
            self._sending.wake()

    def wake_all(self) -> None:
        for topic in self._wakeups:
            self._wake(topic)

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
            self._wake(topic)

    def _wake(self, topic: str) -> None:
        for wakeup in self._wakeups.get(topic, ()):
            wakeup.wake()
