"""Backup and restore: a zip of each table as COPY text, from one snapshot. It suits any supported PostgreSQL."""

import json
import re
import zipfile
import zlib
from typing import IO, Any

import asyncpg

from gateway.common.errors import UsageError
from schema import migrate
from schema.sql import Connection

_FORMAT = 1
_MANIFEST = "manifest.json"
_NOT_SAVED = {"ad_index", "search_index", "logins", "login_attempts", "links"}
"""Triggers build the two indexes again, and the others describe a moment."""
_NO_LIMIT = 7 * 24 * 3600
_COLUMNS = """
    SELECT attname FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
    ORDER BY attnum
"""
_OTHERS = """
    SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query ~ '^(NOTIFY|LISTEN) dallal'
"""


def _made(kind: str) -> list[str]:
    return re.findall(rf"CREATE {kind} (\w+)", "".join(path.read_text("utf-8") for path in migrate.MIGRATIONS))


async def _tables(db: Connection) -> dict[str, list[str]]:
    """Dallal's own tables with their columns, in the order of their making, which suits their foreign keys."""
    made = _made("TABLE")
    return {table: columns for table in made if (columns := [row[0] for row in await db.fetch(_COLUMNS, table)])}


async def back_up(db: Connection, file: IO[bytes]) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        async with db.transaction(isolation="repeatable_read", readonly=True):
            tables = {name: columns for name, columns in (await _tables(db)).items() if name not in _NOT_SAVED}
            next_ids = {}
            for name, columns in tables.items():
                with archive.open(f"{name}.tsv", "w", force_zip64=True) as member:
                    await db.copy_from_table(name, columns=columns, output=member, timeout=_NO_LIMIT)  # type: ignore[arg-type]
                if "id" in columns:
                    last = "SELECT pg_sequence_last_value(pg_get_serial_sequence($1, 'id'))"
                    next_ids[name] = (await db.fetchval(last, name) or 0) + 1
            manifest = {"format": _FORMAT, "schema": await migrate.version(db), "tables": tables, "next_ids": next_ids}
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))


async def restore(db: Connection, file: IO[bytes], replace: bool) -> None:
    """One transaction: a damaged backup leaves the database as it was."""
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            async with db.transaction():
                await _make_room(db, manifest, replace)
                for name, columns in manifest["tables"].items():
                    with archive.open(f"{name}.tsv") as member:
                        await db.copy_to_table(name, columns=columns, source=member, timeout=_NO_LIMIT)  # type: ignore[arg-type]
                for name, next_id in manifest["next_ids"].items():
                    await db.execute("SELECT setval(pg_get_serial_sequence($1, 'id'), $2, false)", name, next_id)
                await migrate.migrate(db)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, asyncpg.DataError) as error:
        raise UsageError(f"not a whole Dallal backup ({error}); nothing was changed") from None
    await db.execute(f"VACUUM ANALYZE {', '.join(await _tables(db))}", timeout=_NO_LIMIT)


async def _make_room(db: Connection, manifest: dict[str, Any], replace: bool) -> None:
    if manifest["format"] > _FORMAT or manifest["schema"] > migrate.LATEST:
        raise UsageError("a newer Dallal made this backup: upgrade Dallal")
    if await db.fetchval(_OTHERS):
        raise UsageError("Dallal is running on this database: stop it first")
    await migrate.migrate(db, manifest["schema"])
    used = " OR ".join(
        f"EXISTS (SELECT FROM {table})" for table in ("ads", "searches", "messages", "lessons", "people")
    )
    if await db.fetchval(f"SELECT {used}") and not replace:
        raise UsageError("this database already holds data: add --replace to discard it")
    if await migrate.version(db) > manifest["schema"]:  # the rows fit only the schema that they were saved from
        await db.execute(f"DROP TABLE migrations, {', '.join(await _tables(db))}")
        await db.execute(f"DROP FUNCTION IF EXISTS {', '.join(_made('FUNCTION'))}")
        await migrate.migrate(db, manifest["schema"])
    await db.execute(f"TRUNCATE {', '.join(await _tables(db))}")
