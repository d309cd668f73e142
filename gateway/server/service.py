"""One process: the loops and the listeners that its roles call for, started and stopped in order."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from aiohttp import web

from gateway.common.clock import Clock, system_clock
from gateway.common.errors import UsageError
from gateway.common.settings import SIMULATOR, Settings
from gateway.console.app import mount_console
from gateway.flow.inbox import Inbox
from gateway.flow.link import CarrierLink
from gateway.flow.sender import Sender
from gateway.flow.upkeep import Upkeep
from gateway.flow.webhooks import LARGEST_BODY, Webhooks
from gateway.flow.worker import Worker
from gateway.monitoring.probes import Probes
from gateway.process.core import Core, open_core
from gateway.store.database import PASSING_FAULTS

_STOP_SECONDS = 20


@dataclass
class Service:
    core: Core
    inbox: Inbox
    links: dict[str, CarrierLink]
    _tasks: list[asyncio.Task[None]] = field(default_factory=list)

    def start(self, loop: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(loop))

    async def stop(self) -> None:
        """Let each loop finish what it holds."""
        self.core.stopping.set()
        self.core.signals.wake_all()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_STOP_SECONDS)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        with suppress(*PASSING_FAULTS):
            await self.save_counts()

    async def save_counts(self) -> None:
        async with self.core.database.connection() as db:
            await self.core.meter.save(db, self.core.clock())


@asynccontextmanager
async def open_service(settings: Settings, clock: Clock = system_clock) -> AsyncIterator[Service]:
    """A service with no loop running yet. Wrong carrier settings are found before the database is touched."""
    async with AsyncExitStack() as stack:
        links = {name: CarrierLink(settings, name, clock) for name in (*settings.carriers, SIMULATOR)}
        core = await stack.enter_async_context(open_core(settings, clock))
        service = Service(core, Inbox(core), links)
        for link in links.values():
            link.gateway = core, service.inbox
            stack.push_async_callback(link.close)
        stack.push_async_callback(service.stop)
        yield service


@asynccontextmanager
async def serving(settings: Settings, clock: Clock = system_clock) -> AsyncIterator[Service]:
    async with open_service(settings, clock) as service, AsyncExitStack() as listeners:
        core = service.core
        for app, host, port in _applications(service):
            runner = web.AppRunner(app, access_log=None, shutdown_timeout=_STOP_SECONDS / 2)
            await runner.setup()
            listeners.push_async_callback(runner.cleanup)
            try:
                await web.TCPSite(runner, host, port, backlog=1024).start()
            except (OSError, UnicodeError) as error:
                raise UsageError(f"cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}") from None
        service.start(core.persist("backlog", service.inbox.measure_backlog, every=0.5))
        service.start(core.persist("counts", service.save_counts, every=2))
        if embedded := core.database.embedded:
            service.start(core.persist("embedded", lambda: asyncio.to_thread(embedded.ensure_running), every=2))
        if "work" in settings.roles:
            worker = Worker(core)
            service.start(core.persist("worker", worker.step))
            # For when a batch waits for a lock. Two loops at full pace would only make the batches smaller.
            service.start(core.persist("second worker", worker.work, every=0.5))
            for job in Upkeep(core).jobs():
                service.start(core.persist(job.run.__name__, job.run, job.every))
        if "send" in settings.roles:
            for link in service.links.values():
                service.start(Sender(core, link).run())
        yield service


def _applications(service: Service) -> list[tuple[web.Application, str, int]]:
    """One application, or two if the console and /metrics have a port of their own."""
    core, settings = service.core, service.core.settings
    public = inner = web.Application(client_max_size=LARGEST_BODY)
    found = [(public, settings.host, settings.port)]
    if settings.console.port:
        inner = web.Application(client_max_size=LARGEST_BODY)
        found.append((inner, settings.console.host, settings.console.port))
    for app, _, _ in found:
        Probes(core, service.inbox).mount(app, metrics=app is inner)
    if "receive" in settings.roles:
        Webhooks(core, {name: service.links[name] for name in settings.carriers}).mount(public)
    if "console" in settings.roles:
        mount_console(inner, core, service.inbox)
    return found
