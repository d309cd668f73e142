"""Try the carriers."""

import asyncio
import sys

import click

from gateway.carriers import SendError
from gateway.cli.options import configured
from gateway.common.clock import system_clock
from gateway.common.errors import UsageError
from gateway.common.logs import configure_logs
from gateway.common.settings import Settings
from gateway.flow.link import CarrierLink


@click.group()
def carriers() -> None:
    """Work with the configured carriers."""


@carriers.command()
@configured
def check(settings: Settings) -> None:
    """Test each link without sending an SMS."""
    if not settings.carriers:
        raise UsageError("no carrier is configured: add a [carriers.NAME] table (see docs/carriers.md)")
    configure_logs("error")
    sys.exit(not asyncio.run(_check_all(settings)))


async def _check_all(settings: Settings) -> bool:
    verdicts = await asyncio.gather(*(_check(settings, name) for name in settings.carriers))
    for name, (sound, detail) in zip(settings.carriers, verdicts, strict=True):
        click.echo(f"{name}: {'ok' if sound else 'FAILED'}: {detail}")
    return all(sound for sound, _ in verdicts)


async def _check(settings: Settings, name: str) -> tuple[bool, str]:
    try:
        link = CarrierLink(settings, name, system_clock)
    except UsageError as error:
        return False, str(error)
    try:
        return True, await asyncio.wait_for(link.carrier.check(), 2 * link.carrier.settings.timeout)
    except (SendError, TimeoutError) as error:
        return False, str(error) or "no answer in time"
    finally:
        await link.close()
