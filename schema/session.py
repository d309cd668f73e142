"""Many tasks inside one transaction, with their like queries run as one.

Sending and starting a small query costs both sides more than running it: sharing a statement saves about a sixth of
a search. So calls that tasks make at the same time are queued, and those that `share` a query become one statement.
"""

import asyncio
from collections.abc import Awaitable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

from asyncpg import Record

from schema.sql import Connection, NamedQuery

T = TypeVar("T")


class Phase(IntEnum):
    """Of the queries that wait, one of the earliest phase runs next."""

    EARLY = 0
    """For what other tasks should see: a search finds the ad that came just before it."""
    ORDINARY = 1
    LATE = 2
    """For a write that nobody waits to see, so that more calls gather for it."""


@dataclass(slots=True)
class _Statement:
    """One query that waits to be sent, with a result for each task that called it."""

    text: str
    arguments: tuple[object, ...]
    phase: Phase = Phase.ORDINARY
    calls: list[dict[str, object]] | None = None
    """The calls of a shared query, which are also its one argument."""
    results: list[asyncio.Future[list[Record]]] = field(default_factory=list)


class Session:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._loop = asyncio.get_running_loop()
        self._queued: list[_Statement] = []
        self._shared: dict[str, _Statement] = {}
        self._sending: asyncio.Task[None] | None = None
        self._failure: Exception | None = None

    def fetch(self, query: str, /, *arguments: Any) -> Awaitable[list[Record]]:
        self._queued.append(_Statement(query, arguments))
        return self._result_of(self._queued[-1])

    def share(self, query: NamedQuery, phase: Phase = Phase.ORDINARY, /, **values: object) -> Awaitable[list[Record]]:
        """The query gets all its calls in `:calls`, as a JSON list, and returns each row with the number of its `call`.

        Calls in one statement do not see each other's writes. JSON has no infinity, so pass that as text.
        """
        statement = self._shared.get(query.text)
        if statement is None or statement.calls is None:
            calls = [values | {"call": 0}]
            statement = self._shared[query.text] = _Statement(query.text, (calls,), phase, calls)
            self._queued.append(statement)
        else:
            statement.calls.append(values | {"call": len(statement.calls)})
        return self._result_of(statement)

    def _result_of(self, statement: _Statement) -> Awaitable[list[Record]]:
        statement.results.append(self._loop.create_future())
        self._sending = self._sending or asyncio.create_task(self._send_all())
        return statement.results[-1]

    async def _send_all(self) -> None:
        while self._queued:
            first = min(range(len(self._queued)), key=lambda at: self._queued[at].phase)
            statement = self._queued.pop(first)
            self._shared.pop(statement.text, None)
            answers: list[list[Record]] = []
            try:
                answers = [] if self._failure else await self._send(statement)
            except Exception as error:
                self._failure = error  # the transaction is lost, and every later call learns why
            for at, result in enumerate(statement.results):
                if result.cancelled():
                    continue
                if self._failure:
                    result.set_exception(self._failure)
                else:
                    result.set_result(answers[at])
            await asyncio.sleep(0)  # the tasks just woken queue their next calls
        self._sending = None

    async def _send(self, statement: _Statement) -> list[list[Record]]:
        rows = await self._connection.fetch(statement.text, *statement.arguments)
        if statement.calls is None:
            return [rows]
        answers: list[list[Record]] = [[] for _ in statement.calls]
        for row in rows:
            answers[row["call"]].append(row)
        return answers


async def together(work: Iterable[Awaitable[T]]) -> list[T]:
    """Run tasks that share a session. All end before an error is raised, so none outlives the transaction."""
    results = await asyncio.gather(*work, return_exceptions=True)
    if error := next((result for result in results if isinstance(result, BaseException)), None):
        raise error
    return [result for result in results if not isinstance(result, BaseException)]
