"""A phone in the terminal, and some ads to try it on."""

import asyncio
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext, suppress

import click
from prompt_toolkit import PromptSession
from prompt_toolkit.patch_stdout import patch_stdout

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
_POLL_SECONDS = 0.3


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
        click.echo(_HELP)
        with patch_stdout(raw=True) if sys.stdin.isatty() else nullcontext():
            watching = asyncio.create_task(self._watch())
            try:
                async for line in self._typed() if sys.stdin.isatty() else self._piped():
                    if line in ("/quit", "/exit"):
                        break
                    await self._take(line)
                    await self._show_arrivals()
                await asyncio.sleep(_POLL_SECONDS)  # for a notification that the last message caused
                await self._show_arrivals()
            finally:
                watching.cancel()

    async def _typed(self) -> AsyncIterator[str]:
        """With line editing, and the up arrow for earlier lines."""
        session = PromptSession[str]()
        with suppress(EOFError, KeyboardInterrupt):
            while True:
                yield (await session.prompt_async(self._prompt)).strip()

    async def _piped(self) -> AsyncIterator[str]:
        lines = _piped_lines()
        while (line := await lines.get()) is not None:
            click.echo(self._prompt + line)
            yield line

    async def _watch(self) -> None:
        """Notifications come while nobody is typing."""
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            await self._show_arrivals()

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

    async def _show_arrivals(self) -> None:
        for row in await simulator.arrived(self._service.core.database, self._after):
            if row["id"] not in self._shown:
                self._shown.add(row["id"])
                to = phones.dialled(row["address"], self._region) or phones.dialled(self._number, self._region)
                text = row["text"] or "(erased, with the rest of your data)"
                click.secho(f"[to {to}]\n{text}\n", fg="green", file=sys.stdout)

    @property
    def _prompt(self) -> str:
        return f"{phones.dialled(self._number, self._region)}> "


def _piped_lines() -> asyncio.Queue[str | None]:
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
