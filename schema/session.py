"""Many tasks inside one transaction, with their like queries sent together.

A round trip costs both sides more than a small query does. So calls that tasks make at the same time are queued, and
those of one query go down the connection in one write. They still run one after another, each seeing the ones before.
A query takes part by returning its last parameter, which the session supplies, `AS call`.
"""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Iterable
from typing import Any, TypeVar

from asyncpg import Record

from schema.sql import Connection

T = TypeVar("T")
_Call = tuple[tuple[object, ...], asyncio.Future[list[Record]]]


class Session:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        """For direct use while no call is under way."""
        self._queued: dict[str, list[_Call]] = defaultdict(list)
        self._sending: asyncio.Task[None] | None = None
        self._failure: BaseException | None = None

    def fetch(self, query: str, *arguments: object) -> Awaitable[list[Record]]:
        result: asyncio.Future[list[Record]] = asyncio.get_running_loop().create_future()
        self._queued[query].append((arguments, result))
        self._sending = self._sending or asyncio.create_task(self._send_all())
        return result

    async def fetchrow(self, query: str, *arguments: object) -> Record | None:
        return next(iter(await self.fetch(query, *arguments)), None)

    async def fetchval(self, query: str, *arguments: object) -> Any:
        return next((row[0] for row in await self.fetch(query, *arguments)), None)

    async def _send_all(self) -> None:
        while self._queued:
            # Writes first, so that a search finds the ad that came just before it.
            query = min(self._queued, key=lambda query: "INSERT" not in query)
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

    async def _send(self, query: str, calls: list[tuple[object, ...]]) -> list[list[Record]]:
        if " AS call" not in query:
            return [await self.connection.fetch(query, *arguments) for arguments in calls]
        answers: list[list[Record]] = [[] for _ in calls]
        for row in await self.connection.fetchmany(query, [(*arguments, at) for at, arguments in enumerate(calls)]):
            answers[row["call"]].append(row)
        return answers


async def together(work: Iterable[Awaitable[T]]) -> list[T]:
    """Run tasks that share a session. All end before an error is raised, so none outlives the transaction."""
    results = await asyncio.gather(*work, return_exceptions=True)
    if error := next((result for result in results if isinstance(result, BaseException)), None):
        raise error
    return [result for result in results if not isinstance(result, BaseException)]
