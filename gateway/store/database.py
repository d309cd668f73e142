"""The connection pool, and the two kinds of transaction."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from typing import Any

import asyncpg
import orjson

from gateway.common.errors import UsageError
from gateway.common.settings import Settings
from gateway.store.embedded import EmbeddedPostgres
from schema.migrate import LATEST, SchemaError, migrate
from schema.sql import Connection

PASSING_FAULTS = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.TransactionRollbackError,
    asyncpg.InvalidTransactionStateError,
    asyncpg.ObjectNotInPrerequisiteStateError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)

_WAIT_SECONDS = 5
# Set in each transaction, not on the connection, so that they hold through PgBouncer too.
# A frozen process loses its transaction, and so its locks, after the idle time-out.
_BEGIN = (
    "BEGIN; SET LOCAL jit = off; SET LOCAL statement_timeout = '30s';"
    "SET LOCAL idle_in_transaction_session_timeout = '10s';"
)
# A queue is nearly empty when its plans are made and long when they matter, so the planner is held to indexes.
_BEGIN_BY_INDEX = _BEGIN + "".join(
    f"SET LOCAL {setting};"
    for setting in (
        "plan_cache_mode = force_generic_plan",
        *(f"enable_{method} = off" for method in ("seqscan", "bitmapscan", "hashjoin", "mergejoin", "material")),
    )
)


def is_passing(error: BaseException) -> bool:
    """Whether an error says nothing about the work itself, which should therefore be tried again."""
    return isinstance(error, PASSING_FAULTS) and not isinstance(error, ValueError | asyncpg.QueryCanceledError)


class Database:
    def __init__(self, url: str, pool: "asyncpg.Pool[asyncpg.Record]", embedded: EmbeddedPostgres | None) -> None:
        self.url = url
        self.embedded = embedded
        self._pool = pool

    def transaction(self) -> AbstractAsyncContextManager[Connection]:
        """For the service's own work, where every query has an index made for it."""
        return self._transaction(_BEGIN_BY_INDEX)

    def browsing(self) -> AbstractAsyncContextManager[Connection]:
        """For an operator's questions, where the planner chooses freely."""
        return self._transaction(_BEGIN + "SET LOCAL plan_cache_mode = force_custom_plan")

    def connection(self) -> "asyncpg.pool.PoolAcquireContext[asyncpg.Record]":
        """A connection on which each statement commits by itself."""
        return self._pool.acquire(timeout=_WAIT_SECONDS)

    async def fetch(self, query: str, *arguments: object) -> list[asyncpg.Record]:
        """Run one query in a transaction of its own."""
        async with self.transaction() as db:
            return await db.fetch(query, *arguments)

    @asynccontextmanager
    async def _transaction(self, begin: str) -> AsyncIterator[Connection]:
        async with self.connection() as db:
            try:
                await db.execute(begin, timeout=_WAIT_SECONDS)
                yield db
                await db.execute("COMMIT", timeout=6 * _WAIT_SECONDS)
            except BaseException:
                await _abandon(db)
                raise


async def _abandon(db: Connection) -> None:
    try:
        await db.execute("ROLLBACK", timeout=1)
    except asyncpg.InterfaceError:
        pass  # the connection is already gone
    except (*PASSING_FAULTS, asyncpg.PostgresError):
        db.terminate()


async def _prepare(db: Connection) -> None:
    await db.set_type_codec(
        "jsonb",
        schema="pg_catalog",
        format="binary",
        encoder=lambda value: b"\x01" + orjson.dumps(value),
        decoder=lambda data: orjson.loads(data[1:]),
    )


async def _keep(db: Connection) -> None:
    """Connections hold no session state, so returning one to the pool needs no round trip."""


@asynccontextmanager
async def open_database(settings: Settings, schema_version: int = LATEST) -> AsyncIterator[Database]:
    """Connect to the configured database, or start the embedded one, and migrate it."""
    async with AsyncExitStack() as stack:
        embedded = None
        if settings.database_url:
            url = settings.database_url.get_secret_value()
        else:
            embedded = EmbeddedPostgres(settings.data_dir)
            url = stack.enter_context(embedded.running())
        options: dict[str, Any] = {"statement_cache_size": 200 if settings.database.prepare else 0}
        try:
            pool = await asyncpg.create_pool(
                url,
                min_size=1,
                max_size=settings.database.connections,
                max_queries=1 << 60,
                init=_prepare,
                reset=_keep,
                timeout=_WAIT_SECONDS,
                command_timeout=60,
                server_settings={"application_name": "dallal"},
                **options,
            )
            stack.push_async_callback(_close, pool)
            async with pool.acquire() as db:
                await migrate(db, schema_version)
        except SchemaError as error:
            raise UsageError(str(error)) from None
        except (*PASSING_FAULTS, asyncpg.PostgresError, ValueError) as error:
            reason = "the URL is malformed" if isinstance(error, ValueError) else str(error) or "no answer"
            raise UsageError(f"cannot use the database of setting database_url: {reason}") from None
        yield Database(url, pool, embedded)


async def _close(pool: "asyncpg.Pool[asyncpg.Record]") -> None:
    try:
        await asyncio.wait_for(pool.close(), _WAIT_SECONDS)
    except PASSING_FAULTS:
        pool.terminate()
