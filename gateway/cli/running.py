"""Run the service, and look after it."""

import asyncio
import gc
import signal
from dataclasses import asdict
from typing import get_args

import click
import orjson
import structlog
import uvloop

from gateway.cli.options import configured, require_database
from gateway.common.logs import configure_logs
from gateway.common.settings import Role, Settings
from gateway.console import accounts
from gateway.monitoring.status import Status, read_status
from gateway.process.core import Core, open_core
from gateway.server.service import serving


@click.command()
@click.option("--host", help="Address to listen on.  [default: 127.0.0.1]")
@click.option("--port", type=int, help="[default: 8080]")
@click.option(
    "--role", "roles", multiple=True, type=click.Choice(get_args(Role)), help="Repeat for several.  [default: all]"
)
@configured
def serve(settings: Settings) -> None:
    """Run the whole service."""
    configure_logs(settings.log_level)
    uvloop.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serving(settings) as service:
        gc.set_threshold(200_000, 20, 50)  # above what a batch holds: messages make little cyclic garbage
        if "console" in settings.roles:
            await _announce_console(service.core)
        log = structlog.get_logger()
        log.info("ready", host=settings.host, port=settings.port, carriers=list(settings.carriers))
        await stop.wait()
        log.info("stopping")


async def _announce_console(core: Core) -> None:
    """On standard output, apart from the log. A password is made, and shown, only if there is no operator yet."""
    settings = core.settings
    host, port = (
        (settings.console.host, settings.console.port) if settings.console.port else (settings.host, settings.port)
    )
    click.echo(f"Console: http://{f'[{host}]' if ':' in host else host}:{port}/")
    async with core.database.transaction() as db:
        made = await accounts.first_operator(db)
    if made:
        click.echo(f"Log in as {accounts.FIRST_OPERATOR} with password: {made}")
        click.echo("It is shown only this once; `dallal password` makes a new one.")


@click.command()
@click.option("--json", "as_json", is_flag=True, help="For scripts.")
@configured
def status(settings: Settings, as_json: bool) -> None:
    """Show the market, the queues and the carriers."""
    configure_logs("error")
    require_database(settings)

    async def read() -> Status:
        async with open_core(settings) as core, core.database.browsing() as db:
            return await read_status(db, settings, core.clock())

    found = asyncio.run(read())
    if as_json:
        click.echo(orjson.dumps(asdict(found)))
        return
    rows = {
        "live ads": found.ads,
        "waiting searches": found.searches,
        "inbox": f"{found.inbox} waiting" + f", the oldest for {found.inbox_age:.0f} s" * bool(found.inbox),
        "parked messages": found.parked,
        "failed sends": found.failed,
        "dictionary": "ads are being read again" if found.rereading else "all ads read with the current one",
    }
    for carrier in found.carriers:
        health = {True: "up", False: "DOWN", None: "not used yet"}[carrier.healthy]
        queued = f"{carrier.replies} replies and {carrier.notifications} notifications queued"
        rows[f"carrier {carrier.name}"] = ", ".join(filter(None, [health, carrier.detail, queued]))
    for name, value in rows.items():
        click.echo(f"{name:20} {value}")
