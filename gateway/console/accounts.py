"""Operators: passwords, throttled logins, and the audit log."""

import asyncio
import hashlib
import secrets
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from asyncpg import Record

from gateway.process.core import Core
from schema.sql import Connection, Fetcher, load_queries

FIRST_OPERATOR = "admin"
SHORTEST_PASSWORD = 12
LOGIN_LIFE = timedelta(hours=12)
_WINDOW = timedelta(minutes=5)
_ATTEMPTS_BY_ADDRESS, _ATTEMPTS_BY_NAME = 5, 30
_HASHER = PasswordHasher(time_cost=3, memory_cost=19 * 1024, parallelism=1)
_ONE_AT_A_TIME = ThreadPoolExecutor(1)
"""Each hash takes its memory and a core, so a flood of logins must not run side by side."""
_SQL = load_queries(__file__)


class Operator(NamedTuple):
    name: str
    read_only: bool


class Throttled(Exception):
    pass


def new_password() -> str:
    return secrets.token_hex(10)


async def first_operator(db: Connection) -> str | None:
    """Add the first operator, and return their password; None if there is one already."""
    password = new_password()
    return password if await _SQL["add_first"].value(db, name=FIRST_OPERATOR, hash=_HASHER.hash(password)) else None


async def set_password(db: Connection, name: str, password: str, read_only: bool | None = None) -> None:
    """Also logs the operator out everywhere. With no `read_only`, they keep their rights."""
    await _SQL["set_password"].run(db, name=name, hash=_HASHER.hash(password), read_only=read_only)


async def remove(db: Connection, name: str) -> bool:
    return bool(await _SQL["remove"].value(db, name=name))


async def log_in(core: Core, name: str, password: str, address: str) -> str | None:
    """The token of a new login, or None for a wrong name or password."""
    now, limits = core.clock(), {f"address {address}": _ATTEMPTS_BY_ADDRESS, f"name {name}": _ATTEMPTS_BY_NAME}
    for source, limit in limits.items():
        if await _SQL["attempt"].value(core.database, source=source, now=now, since=now - _WINDOW) > limit:
            raise Throttled
    stored = await _SQL["hash"].value(core.database, name=name)
    right = await asyncio.get_running_loop().run_in_executor(_ONE_AT_A_TIME, _verify, stored, password)
    token = secrets.token_urlsafe(32) if right else None
    async with core.database.transaction() as db:
        if token:
            await _SQL["log_in"].run(
                db, token_hash=_digest(token), name=name, until=now + LOGIN_LIFE, sources=list(limits)
            )
        # An unknown name is left out, as it may be a password typed in the wrong field.
        await audit(db, now, name if stored else "?", "log_in" if token else "wrong_password", address)
    return token


@cache
def _decoy() -> str:
    return _HASHER.hash(new_password())


def _verify(stored: str | None, password: str) -> bool:
    """An unknown name takes as long as a known one."""
    try:
        return _HASHER.verify(stored or _decoy(), password)
    except VerificationError:
        return False


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


async def operator_of(core: Core, token: str) -> Operator | None:
    row = await _SQL["operator"].row(core.database, token_hash=_digest(token), now=core.clock())
    return Operator(**row) if row else None


async def log_out(db: Connection, token: str) -> None:
    await _SQL["log_out"].run(db, token_hash=_digest(token))


async def audit(db: Connection, now: datetime, operator: str, action: str, subject: object = "") -> None:
    await _SQL["audit"].run(db, now=now, operator=operator, action=action, subject=str(subject))


async def audit_log(db: Fetcher, before: int, most: int) -> list[Record]:
    return await _SQL["audit_log"].rows(db, before=before, most=most)
