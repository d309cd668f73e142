"""Run the service, and look after it."""

import asyncio
import gc
import signal
from typing import get_args

import click
import structlog
import uvloop

from gateway.cli.options import configured
from gateway.logs import configure_logs
from gateway.service import serving
from gateway.settings import Role, Settings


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
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serving(settings) as service:
        gc.set_threshold(50_000, 20, 20)  # messages make little cyclic garbage, and each collection is a pause
        log = structlog.get_logger()
        log.info("ready", host=settings.host, port=settings.port, carriers=list(settings.carriers))
        await stop.wait()
        log.info("stopping")
