"""Send one message by hand."""

import asyncio

import click

from gateway.cli.options import configured, require_database
from gateway.common import phones
from gateway.common.errors import UsageError
from gateway.common.logs import configure_logs
from gateway.common.settings import Settings
from gateway.flow import outbox
from gateway.flow.inbox import storable
from gateway.flow.sender import Sender
from gateway.server.service import open_service

_LONGEST_TEXT = 1600


@click.command()
@click.argument("to")
@click.argument("text")
@click.option("--carrier", "name", help="Needed when several are configured.")
@click.option("--wait", default=30.0, show_default=True, help="Seconds to wait for the carrier to take it.")
@configured
def send(settings: Settings, to: str, text: str, name: str | None, wait: float) -> None:
    """Send one message to the number TO, through the outbox."""
    name = name or (next(iter(settings.carriers)) if len(settings.carriers) == 1 else None)
    if name is None or name not in settings.carriers:
        raise UsageError(
            f"name a configured carrier with --carrier; there are: {', '.join(settings.carriers) or 'none'}"
        )
    if not (number := phones.normalise(to, settings.market.region)):
        raise UsageError(f"{to!r} is not a phone number")
    if not 0 < len(text) <= _LONGEST_TEXT:
        raise UsageError(f"the text should have 1 to {_LONGEST_TEXT} characters")
    require_database(settings, may_create=True)
    configure_logs("error")
    asyncio.run(_send(settings, outbox.OutgoingMessage(number, "manual", storable(text), carrier=name), name, wait))


async def _send(settings: Settings, message: outbox.OutgoingMessage, name: str, wait: float) -> None:
    """A running service may be the one that sends it. Either way, a message that fails once is withdrawn."""
    async with open_service(settings) as service:
        core = service.core
        async with core.database.transaction() as db:
            id_ = (await outbox.queue(db, [message], core.clock()))[name]
        core.signals.announce(f"outbox:{name}")
        service.start(Sender(core, service.links[name]).run())
        deadline = asyncio.get_running_loop().time() + wait
        while True:
            state, error, parts = await outbox.progress(core.database, id_)
            if state in ("sent", "delivered"):
                click.echo(f"{name} took it: {parts} part{'s' * (parts > 1)}")
                return
            late = asyncio.get_running_loop().time() > deadline
            if late or state != "queued" or (error and not error.startswith("throttle")):
                error = error or (service.links[name].state or (False, ""))[1] or "no answer in time"
                await outbox.finish(core.database, {id_: outbox.Ending("failed", error)}, core.clock())
                raise UsageError(f"not sent: {error.removeprefix('retry: ')}")
            await asyncio.sleep(0.05)
