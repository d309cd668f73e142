"""Fixtures. Tests run on the embedded PostgreSQL, or on the server that TEST_DATABASE_URL names."""

import asyncio
import os
import shutil
import tempfile
from contextlib import AsyncExitStack
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import asyncpg
import pytest
import structlog
from aiohttp import web
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from extraction.load import load
from gateway.common.clock import system_clock
from gateway.common.settings import Settings
from gateway.process import dictionary
from gateway.server.service import serving
from gateway.store.embedded import EmbeddedPostgres
from tests.errands.player import open_stage
from tests.support.clock import FakeClock
from tests.support.network import Network
from tests.support.waiting import free_port

hypothesis_settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")

pytest.register_assert_rewrite("tests.carriers.vendors")

structlog.configure(processors=[structlog.processors.format_exc_info, structlog.processors.KeyValueRenderer()])

shipped = cache(load)


@pytest.fixture(autouse=True)
def _isolated(monkeypatch):
    """No setting leaks in from the shell, and the shipped dictionary is loaded once."""
    for name in [name for name in os.environ if name.startswith("DALLAL_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(dictionary, "load", lambda *arguments: load(*arguments) if any(arguments) else shipped())


@pytest.fixture(scope="session")
def reader():
    return shipped()


@pytest.fixture
def data_dir():
    """Not under tmp_path, whose private parents the embedded server's user could not pass when tests run as root."""
    folder = Path(tempfile.mkdtemp(prefix="dallal-test-"))
    yield folder
    with EmbeddedPostgres(folder).running() if (folder / "postgres").exists() else open(os.devnull):  # noqa: PTH123
        pass  # as the last user, stop a server that a killed process left behind
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def postgres():
    if url := os.environ.get("TEST_DATABASE_URL"):
        yield url
        return
    with tempfile.TemporaryDirectory(prefix="dallal-test-") as folder, EmbeddedPostgres(Path(folder)).running() as url:
        yield url


@pytest.fixture
def new_database(postgres):
    """Makes empty databases, and gives their URLs."""
    names = []

    async def run(statement):
        db = await asyncpg.connect(postgres)
        await db.execute(statement)
        await db.close()

    async def make():
        names.append(f"test_{uuid4().hex}")
        await run(f"CREATE DATABASE {names[-1]}")
        return urlsplit(postgres)._replace(path=f"/{names[-1]}").geturl()

    yield make
    for name in names:
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
            runner.run(run(f"DROP DATABASE {name} WITH (FORCE)"))


@pytest.fixture
async def database_url(new_database):
    return await new_database()


@pytest.fixture
async def db(database_url):
    """A connection of the test's own, to look at what the service stored."""
    connection = await asyncpg.connect(database_url)
    yield connection
    await connection.close()


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
async def serve(database_url):
    """`await serve(**settings)` runs the whole service inside the test, on a free port, with no quiet hours."""
    async with AsyncExitStack() as stack:

        async def start(clock=system_clock, **overrides):
            defaults = {"database_url": database_url, "port": free_port(), "notifications": {"quiet_hours": []}}
            return await stack.enter_async_context(serving(Settings(**defaults | overrides), clock))

        yield start


@pytest.fixture
async def stage(database_url):
    """The service with its loops turned by hand, for conversations in which no real carrier matters."""
    async with open_stage(database_url=database_url) as stage:
        yield stage


@pytest.fixture
async def network():
    """The far side of an `http` carrier."""
    async with Network() as network:
        yield network


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def serve_handler(stack):
    """Serves a handler, and gives its port."""

    async def start(handler):
        runner = web.ServerRunner(web.Server(handler, access_log=None), shutdown_timeout=0.1)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        return runner.addresses[0][1]

    return start
