"""Real processes under load, with faults at seeded random moments. Every message is counted."""

import asyncio
import os
import random
import shutil
import signal
import subprocess
from contextlib import AsyncExitStack, suppress
from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit

import asyncpg
import psutil

from gateway.store.embedded import EmbeddedPostgres
from tests.support.process import Server
from tests.support.waiting import free_port, require, until


async def test_kill_9_at_random_moments(tmp_path, load, settings, database_url):
    rng = random.Random(1)
    async with Server(tmp_path, database_url=database_url, **settings) as server:
        async with load.running(server):
            for _ in range(3):
                await asyncio.sleep(rng.uniform(0.1, 0.8))
                await server.stop(signal.SIGKILL)
                await server.start()
        await load.check(database_url)


async def test_sigterm_in_mid_flight_sends_nothing_twice(tmp_path, load, settings, network, database_url):
    async def slowly(message):
        await asyncio.sleep(0.1)
        return 200

    network.answer = slowly
    settings["carriers"]["acme"]["timeout"] = 15
    async with Server(tmp_path, database_url=database_url, **settings) as server:
        async with load.running(server):
            assert await server.stop(signal.SIGTERM) == 0
            await server.start()
        await load.check(database_url)
    assert len(network.attempts) == len(network.accepted)


async def test_postgres_killed_is_started_again(tmp_path, load, settings, data_dir):
    async with Server(tmp_path, data_dir=data_dir, **settings) as server:
        async with load.running(server):
            postmaster = psutil.Process(int((data_dir / "postgres/postmaster.pid").read_text().split()[0]))
            for process in [postmaster, *postmaster.children()]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        with EmbeddedPostgres(data_dir).running() as url:
            await load.check(url)
        assert not postmaster.is_running() or postmaster.status() == psutil.STATUS_ZOMBIE


async def test_connections_cut(tmp_path, load, settings, database_url, db):
    cut = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
             WHERE datname = current_database() AND pid <> pg_backend_pid()"""
    rng = random.Random(2)
    async with Server(tmp_path, database_url=database_url, **settings) as server:
        async with load.running(server):
            for _ in range(12):
                await asyncio.sleep(rng.uniform(0, 0.4))
                await db.execute(cut)
        await load.check(database_url)


async def test_a_carrier_that_hangs_throttles_fails_and_delivers_twice(tmp_path, load, settings, network, database_url):
    load.copies = 2
    async with Server(tmp_path, database_url=database_url, **settings) as server:
        async with load.running(server):
            for status, delay in ((200, 3), (429, 0), (500, 0)):

                async def answer(message, status=status, delay=delay):
                    await asyncio.sleep(delay)
                    return status

                network.answer, attempts = answer, len(network.attempts)
                await until(lambda attempts=attempts: len(network.attempts) > attempts + 80)
            network.answer = None
        await load.check(database_url)
    assert len(network.attempts) > len(network.accepted) + 100


async def test_a_carrier_that_fails_for_an_hour_loses_nothing(serve, network, clock, db):
    async def failing(message):
        return 503

    network.port = (await serve(clock, carriers={"acme": network.table()})).core.settings.port
    network.answer, network.clock = failing, clock
    await network.text("+962790000001", "مساعدة")
    await until(lambda: db.fetchval("SELECT attempts = 1 FROM outbox"))
    await db.execute("UPDATE outbox SET attempts = 64")  # an hour of tries, the later ones a minute apart
    clock.advance(hours=1)
    await until(lambda: db.fetchval("SELECT attempts = 65 FROM outbox"))
    network.answer = None
    clock.advance(seconds=60)
    await until(lambda: network.accepted)


async def test_three_processes_one_killed_and_one_frozen(tmp_path, load, settings, database_url, db):
    async with AsyncExitStack() as stack:
        servers = [
            await stack.enter_async_context(Server(tmp_path, database_url=database_url, **settings)) for _ in "abc"
        ]
        killed, frozen, _ = servers
        async with load.running(*servers):
            await killed.stop(signal.SIGKILL)
            holds_a_sender = """SELECT FROM pg_locks l JOIN pg_database d ON d.oid = l.database
                                WHERE classid = 1684106349 AND datname = current_database()"""
            for _ in range(200):  # try to catch it with senders locked
                frozen.process.send_signal(signal.SIGSTOP)
                await asyncio.sleep(0.05)
                if await db.fetch(holds_a_sender):
                    break
                frozen.process.send_signal(signal.SIGCONT)
                await asyncio.sleep(0.03)
            frozen.process.send_signal(signal.SIGSTOP)
            newest = await db.fetchval("SELECT max(id) FROM messages")
            await until(lambda: db.fetchval("SELECT NOT EXISTS (SELECT FROM inbox WHERE id <= $1)", newest), 60)
            frozen.process.send_signal(signal.SIGCONT)
            await killed.start()
        await load.check(database_url)

        # All three run the upkeep, and each reminder is still queued once.
        await db.execute("UPDATE ads SET expires_at = $1::timestamptz + '1 day' WHERE number <= 5", datetime.now(UTC))
        await until(lambda: db.fetchval("SELECT bool_and(reminded) FROM ads WHERE number <= 5"))
        assert await db.fetchval("SELECT count(*) FROM outgoing WHERE kind = 'reminder'") == await db.fetchval(
            "SELECT count(*) FROM ads WHERE number <= 5"
        )


async def test_roles_through_pgbouncer_in_transaction_mode(data_dir, tmp_path, load, settings, database_url):
    require(program := shutil.which("pgbouncer", path=f"{os.defpath}:/usr/sbin"), "Debian's pgbouncer")
    url, port = urlsplit(database_url), free_port()
    host = url.hostname or parse_qs(url.query)["host"][0]
    password = f"password={url.password}" if url.password else ""
    (config := data_dir / "pgbouncer.ini").write_text(
        f"[databases]\nd = host={host} port={url.port or 5432} dbname={url.path[1:]} user={url.username} {password}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
        "pool_mode = transaction\ndefault_pool_size = 6\n"
    )
    data_dir.chmod(0o755)
    user = None if os.geteuid() else "nobody" if url.hostname else "dallal-db"
    pooled = f"postgresql://any@127.0.0.1:{port}/d"
    settings |= {"database_url": pooled, "database": {"prepare": False, "listen_url": database_url}}

    async def answers():
        with suppress(OSError):
            await (await asyncpg.connect(pooled)).close()
            return True

    async with AsyncExitStack() as stack:
        bouncer = stack.enter_context(subprocess.Popen([program, "-q", *(["-u", user] if user else []), config]))
        stack.callback(bouncer.kill)
        await until(answers)
        servers = [
            await stack.enter_async_context(Server(tmp_path, roles=[role], **settings))
            for role in ("receive", "work", "send")
        ]
        async with load.running(servers[0]):
            await load.progress()
        await load.check(database_url)
        assert not any("loop_failed" in server.log.read_text() for server in servers)
