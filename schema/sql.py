"""Named queries with named parameters, kept in .sql files.

The file format is aiosql's. That library is not used: its methods have no types, its scan for parameters takes an
apostrophe in a comment for the start of a string, and it cannot run a query through a `Session`.
"""

import re
from collections.abc import Awaitable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import asyncpg
from asyncpg.pool import PoolConnectionProxy

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record] | PoolConnectionProxy[asyncpg.Record]
else:
    Connection = asyncpg.Connection | PoolConnectionProxy

_COMMENT_STRING_OR_PARAMETER = re.compile(r"--[^\n]*|'[^']*'|(?<![:\w]):(?P<name>[a-z_]\w*)")


class Fetcher(Protocol):
    """A connection, a session, or the database itself, which runs each query in a transaction of its own."""

    def fetch(self, query: str, /, *arguments: Any) -> Awaitable[list[asyncpg.Record]]: ...


@dataclass(frozen=True, eq=False)
class NamedQuery:
    name: str
    text: str
    """With `$1`, `$2`… in place of the parameters."""
    parameters: tuple[str, ...]

    @classmethod
    def parse(cls, name: str, source: str) -> "NamedQuery":
        numbers: dict[str, int] = {}

        def numbered(found: re.Match[str]) -> str:
            return f"${numbers.setdefault(found['name'], len(numbers) + 1)}" if found["name"] else found[0]

        return cls(name, _COMMENT_STRING_OR_PARAMETER.sub(numbered, source.strip()), tuple(numbers))

    def arguments(self, values: Mapping[str, object]) -> list[object]:
        if values.keys() != set(self.parameters):
            raise TypeError(f"query {self.name} takes {sorted(self.parameters)}, not {sorted(values)}")
        return [values[name] for name in self.parameters]

    async def rows(self, db: Fetcher, /, **values: object) -> list[asyncpg.Record]:
        return await db.fetch(self.text, *self.arguments(values))

    async def row(self, db: Fetcher, /, **values: object) -> asyncpg.Record | None:
        return next(iter(await self.rows(db, **values)), None)

    async def value(self, db: Fetcher, /, **values: object) -> Any:
        """The first column of the first row, or None."""
        return next((row[0] for row in await self.rows(db, **values)), None)

    async def column(self, db: Fetcher, /, **values: object) -> list[Any]:
        return [row[0] for row in await self.rows(db, **values)]

    async def run(self, db: Fetcher, /, **values: object) -> None:
        await self.rows(db, **values)


def load_queries(module_file: str | Path) -> dict[str, NamedQuery]:
    """The queries of the .sql file beside a module. Each starts with a line `-- name: its_name`."""
    text = Path(module_file).with_suffix(".sql").read_text("utf-8")
    _, *pieces = re.split(r"(?m)^-- name: (\w+)\n", text)
    return {name: NamedQuery.parse(name, source) for name, source in zip(pieces[::2], pieces[1::2], strict=True)}
