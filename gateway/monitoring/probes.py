"""/healthz, /readyz and /metrics."""

import asyncio

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Gauge, generate_latest

from gateway.flow.inbox import Inbox
from gateway.monitoring.status import read_status
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS

_PATIENCE = 2


class Probes:
    def __init__(self, core: Core, inbox: Inbox) -> None:
        self._core, self._inbox = core, inbox

    def mount(self, app: web.Application, metrics: bool) -> None:
        app.router.add_get("/healthz", self._alive)
        app.router.add_get("/readyz", self._ready)
        if metrics:
            app.router.add_get("/metrics", self._metrics)

    async def _alive(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def _ready(self, request: web.Request) -> web.Response:
        if self._core.stopping.is_set() or self._inbox.overloaded:
            return web.Response(status=503, text="stopping\n" if self._core.stopping.is_set() else "overloaded\n")
        try:
            async with asyncio.timeout(_PATIENCE):
                [row] = await self._core.database.fetch("SHOW transaction_read_only")
        except PASSING_FAULTS:
            return web.Response(status=503, text="the database does not answer\n")
        return (
            web.Response(text="ready\n") if row[0] == "off" else web.Response(status=503, text="read-only database\n")
        )

    async def _metrics(self, request: web.Request) -> web.Response:
        shared = CollectorRegistry()
        database_up = Gauge("dallal_database_up", "Whether the database answered this scrape", registry=shared)
        try:
            async with asyncio.timeout(_PATIENCE), self._core.database.browsing() as db:
                shared.register(await read_status(db, self._core.settings, self._core.clock()))
            database_up.set(1)
        except PASSING_FAULTS:
            database_up.set(0)
        body = generate_latest(self._core.meter.registry) + generate_latest(shared)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})
