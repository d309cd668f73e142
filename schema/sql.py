"""Named queries kept in .sql files, and the type of the connection that runs them."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import asyncpg
from asyncpg.pool import PoolConnectionProxy

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record] | PoolConnectionProxy[asyncpg.Record]
else:
    Connection = asyncpg.Connection | PoolConnectionProxy


def queries(module_file: str) -> dict[str, str]:
    """The queries of the .sql file beside a module. Each starts with a line `-- name: its_name`."""
    text = Path(module_file).with_suffix(".sql").read_text("utf-8")
    _, *pieces = re.split(r"(?m)^-- name: (\w+)\n", text)
    return dict(zip(pieces[::2], map(str.strip, pieces[1::2]), strict=True))
