"""Try the carriers, and set them up."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple

import click

from gateway.carriers import Carrier, SendError
from gateway.cli.options import configured
from gateway.common.clock import system_clock
from gateway.common.errors import UsageError
from gateway.common.logs import configure_logs
from gateway.common.settings import Settings
from gateway.flow.link import CarrierLink

_Action = Callable[[Carrier[Any]], Awaitable[str | None]]
_MOST_CALLS = 4
"""That one action makes in turn. It may take this many times the carrier's `timeout`."""


class _Verdict(NamedTuple):
    ok: bool
    detail: str


@click.group()
def carriers() -> None:
    """Work with the configured carriers."""


@carriers.command()
@configured
def check(settings: Settings) -> None:
    """Test each link without sending an SMS."""
    _report(settings, list(settings.carriers), lambda carrier: carrier.check())


@carriers.command()
@click.argument("name", required=False)
@configured
def register(settings: Settings, name: str | None) -> None:
    """Register the webhooks of each Android phone, or only those of the carrier NAME."""
    if name and name not in settings.carriers:
        raise UsageError(f"there is no carrier {name!r}; there are: {', '.join(settings.carriers) or 'none'}")
    _report(settings, [name] if name else list(settings.carriers), lambda carrier: carrier.register())


def _report(settings: Settings, names: Sequence[str], action: _Action) -> None:
    """Print a line for each carrier, and exit with 1 if any failed."""
    if not names:
        raise UsageError("no carrier is configured: add a [carriers.NAME] table (see docs/carriers.md)")
    configure_logs("error")

    async def try_all() -> list[_Verdict]:
        return await asyncio.gather(*(_try(settings, name, action) for name in names))

    verdicts = asyncio.run(try_all())
    for name, verdict in zip(names, verdicts, strict=True):
        click.echo(f"{name}: {'ok' if verdict.ok else 'FAILED'}: {verdict.detail}")
    sys.exit(not all(verdict.ok for verdict in verdicts))


async def _try(settings: Settings, name: str, action: _Action) -> _Verdict:
    try:
        link = CarrierLink(settings, name, system_clock)
    except UsageError as error:
        return _Verdict(False, str(error))
    try:
        async with asyncio.timeout(_MOST_CALLS * link.carrier.settings.timeout):
            return _Verdict(True, await action(link.carrier) or "nothing to do for this kind of carrier")
    except (SendError, TimeoutError) as error:
        return _Verdict(False, str(error) or "no answer in time")
    finally:
        await link.close()
