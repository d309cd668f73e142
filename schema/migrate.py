"""Bring a database up to this code's schema."""

from pathlib import Path

from schema.sql import Connection

MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("[0-9][0-9][0-9][0-9]_*.sql"))
LATEST = len(MIGRATIONS)
OLDEST_POSTGRES = 15
_LONGEST_SECONDS = 6 * 3600
"""A migration may have to index a large table."""
_LOCK = 0x64616C6C616C


class SchemaError(Exception):
    """The database cannot be used by this code."""


async def migrate(db: Connection, up_to: int = LATEST) -> None:
    """Apply the missing migrations in one transaction. Processes that start together take turns."""
    if (major := db.get_server_version().major) < OLDEST_POSTGRES:
        raise SchemaError(f"the server is PostgreSQL {major}; Dallal needs {OLDEST_POSTGRES} or later")
    if (encoding := await db.fetchval("SHOW server_encoding")) != "UTF8":
        raise SchemaError(f"the database's encoding is {encoding}; create it with ENCODING 'UTF8'")
    async with db.transaction():
        await db.execute("SELECT pg_advisory_xact_lock($1)", _LOCK, timeout=_LONGEST_SECONDS)
        if not await db.fetchval("SELECT to_regclass('migrations') IS NOT NULL"):
            await db.execute("CREATE TABLE migrations (version integer PRIMARY KEY, applied_at timestamptz NOT NULL)")
        current = await version(db)
        if current > LATEST:
            raise SchemaError(
                f"the database is at schema version {current}, newer than this Dallal's {LATEST}: upgrade Dallal"
            )
        for number in range(current + 1, up_to + 1):
            await db.execute(MIGRATIONS[number - 1].read_text("utf-8"), timeout=_LONGEST_SECONDS)
            await db.execute("INSERT INTO migrations VALUES ($1, now())", number)


async def version(db: Connection) -> int:
    current: int = await db.fetchval("SELECT coalesce(max(version), 0) FROM migrations")
    return current
