"""A phone in the terminal, and some ads to try it on."""

import asyncio
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import click

from gateway.carriers import BadRequest, Unavailable
from gateway.cli.options import configured
from gateway.common import phones
from gateway.common.errors import UsageError
from gateway.common.logs import configure_logs
from gateway.common.settings import SIMULATOR, Settings
from gateway.flow import simulator
from gateway.flow.sender import Sender
from gateway.flow.worker import Worker
from gateway.server.service import Service, open_service

_HELP = "Type a message and press Enter. /as NUMBER switches phones, /quit leaves."


@asynccontextmanager
async def _simulation(settings: Settings) -> AsyncIterator[Service]:
    """Handles simulated phones only, whether or not a service runs on the same database."""
    configure_logs("error")
    async with open_service(settings) as service:
        service.start(service.core.persist("worker", Worker(service.core, simulated_only=True).step))
        service.start(Sender(service.core, service.links[SIMULATOR]).run())
        yield service


@click.command()
@configured
def demo(settings: Settings) -> None:
    """Load a few dozen invented ads, which only simulated phones can find."""

    async def load() -> None:
        async with _simulation(settings) as service:
            if not await simulator.send(service.core, service.inbox, simulator.demo_ads()):
                raise UsageError("the ads are stored but not yet handled; see `dallal status`")

    asyncio.run(load())
    click.echo(f"Loaded {len(simulator.demo_ads())} ads. Run `dallal chat` and type: بدي سيارة يابانية")


@click.command()
@click.option("--as", "number", default=simulator.FIRST_NUMBER, show_default=True, help="The number to type as.")
@configured
def chat(settings: Settings, number: str) -> None:
    """Text the service from simulated phones."""
    if not (first := phones.normalise(number, settings.market.region)):
        raise UsageError(f"{number!r} is not a phone number")

    async def run() -> None:
        async with _simulation(settings) as service:
            await _Chat(service, first).run()

    with suppress(KeyboardInterrupt):
        asyncio.run(run())
    click.echo()


class _Chat:
    def __init__(self, service: Service, number: str) -> None:
        self._service, self._number = service, number
        self._region = service.core.settings.market.region
        self._after, self._shown = 0, set[int]()

    async def run(self) -> None:
        self._after = await simulator.last_outgoing(self._service.core.database)
        lines = _typed_lines()
        click.echo(_HELP)
        self._prompt()
        while True:
            try:
                line = await asyncio.wait_for(lines.get(), 0.3)
            except TimeoutError:
                if await self._show_arrivals(lead="\n"):
                    self._prompt()
                continue
            if line is None or line in ("/quit", "/exit"):
                await asyncio.sleep(0.2)  # for a notification that the last message caused
                await self._show_arrivals()
                return
            if not sys.stdin.isatty():
                click.echo(line)
            await self._take(line)
            await self._show_arrivals()
            self._prompt()

    async def _take(self, line: str) -> None:
        if line.startswith("/"):
            number = phones.normalise(line[1:].removeprefix("as"), self._region)
            self._number = number or self._number
            if not number:
                click.echo("That is no phone number. Try /as 0790000002" if line.startswith("/as") else _HELP)
        elif line:
            try:
                await simulator.send(self._service.core, self._service.inbox, [(self._number, line)])
            except (BadRequest, Unavailable) as error:
                click.echo(f"Not sent: {error}")

    async def _show_arrivals(self, lead: str = "") -> bool:
        rows = await simulator.arrived(self._service.core.database, self._after)
        new = [row for row in rows if row["id"] not in self._shown]
        for row in new:
            self._shown.add(row["id"])
            to = phones.dialled(row["address"], self._region) or phones.dialled(self._number, self._region)
            click.secho(f"{lead}[to {to}]\n{row['text'] or '(erased, with the rest of your data)'}\n", fg="green")
        return bool(new)

    def _prompt(self) -> None:
        click.echo(f"{phones.dialled(self._number, self._region)}> ", nl=False)


def _typed_lines() -> asyncio.Queue[str | None]:
    """Standard input, read by a thread that does not keep the process alive. None ends it."""
    loop, lines = asyncio.get_running_loop(), asyncio.Queue[str | None]()

    def read() -> None:
        with (
            suppress(RuntimeError),
            open(sys.stdin.fileno(), encoding="utf-8", errors="replace", closefd=False) as typed,
        ):
            for line in typed:
                loop.call_soon_threadsafe(lines.put_nowait, line.strip())
            loop.call_soon_threadsafe(lines.put_nowait, None)

    threading.Thread(target=read, daemon=True).start()
    return lines
