"""Many tasks inside one transaction, with their like queries run as one.

Sending and starting a small query costs both sides more than running it. So calls that tasks make at the same time
are queued, and those that `share` a query become one statement.
"""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Iterable
from typing import Any, TypeVar

from asyncpg import Record

from schema.sql import Connection

T = TypeVar("T")
_Arguments = tuple[object, ...] | dict[str, object]
_Call = tuple[_Arguments, asyncio.Future[list[Record]]]


class Session:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        """For direct use while no call is under way."""
        self._loop = asyncio.get_running_loop()
        self._queued: dict[str, list[_Call]] = defaultdict(list)
        self._sending: asyncio.Task[None] | None = None
        self._failure: BaseException | None = None

    def fetch(self, query: str, *arguments: object) -> Awaitable[list[Record]]:
        return self._queue(query, arguments)

    def share(self, query: str, **arguments: object) -> Awaitable[list[Record]]:
        """The query gets all its calls in $1, as a JSON list, and returns each row with the number of its `call`.

        Calls in one statement do not see each other's writes. JSON has no infinity, so pass that as text.
        """
        arguments["call"] = len(self._queued[query])
        return self._queue(query, arguments)

    async def fetchrow(self, query: str, *arguments: object) -> Record | None:
        return next(iter(await self.fetch(query, *arguments)), None)

    async def fetchval(self, query: str, *arguments: object) -> Any:
        return next((row[0] for row in await self.fetch(query, *arguments)), None)

    def _queue(self, query: str, arguments: _Arguments) -> Awaitable[list[Record]]:
        result: asyncio.Future[list[Record]] = self._loop.create_future()
        self._queued[query].append((arguments, result))
        self._sending = self._sending or asyncio.create_task(self._send_all())
        return result

    async def _send_all(self) -> None:
        while self._queued:
            # New ads first, so that a search finds the one that came just before it. Other calls wait to gather.
            query = min(self._queued, key=lambda query: ("INSERT INTO ads" not in query, "INSERT" in query))
            calls = self._queued.pop(query)
            try:
                answers = [] if self._failure else await self._send(query, [arguments for arguments, _ in calls])
            except Exception as error:
                self._failure = error  # the transaction is lost, and every later call learns why
            for at, (_, result) in enumerate(calls):
                if not result.cancelled():
                    result.set_exception(self._failure) if self._failure else result.set_result(answers[at])
            await asyncio.sleep(0)  # the tasks just woken queue their next calls
        self._sending = None

    async def _send(self, query: str, calls: list[_Arguments]) -> list[list[Record]]:
        if isinstance(calls[0], tuple):
            return [await self.connection.fetch(query, *arguments) for arguments in calls]
        answers: list[list[Record]] = [[] for _ in calls]
        for row in await self.connection.fetch(query, calls):
            answers[row["call"]].append(row)
        return answers


async def together(work: Iterable[Awaitable[T]]) -> list[T]:
    """Run tasks that share a session. All end before an error is raised, so none outlives the transaction."""
    results = await asyncio.gather(*work, return_exceptions=True)
    if error := next((result for result in results if isinstance(result, BaseException)), None):
        raise error
    return [result for result in results if not isinstance(result, BaseException)]
