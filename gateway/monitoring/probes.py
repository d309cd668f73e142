"""/healthz, /readyz and /metrics."""

import asyncio

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Gauge, generate_latest

from gateway.flow.inbox import Inbox
from gateway.monitoring.status import read_status
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS
from schema.sql import load_queries

_PATIENCE = 2
_SQL = load_queries(__file__)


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
        problem = await self._why_not_writable()
        return web.Response(status=503, text=f"{problem}\n") if problem else web.Response(text="ready\n")

    async def _why_not_writable(self) -> str | None:
        """A full disk still answers queries, so the inbox is asked too whether its last commit went through."""
        try:
            async with asyncio.timeout(_PATIENCE):
                if await _SQL["read_only"].value(self._core.database) == "on":
                    return "read-only database"
        except PASSING_FAULTS:
            return "the database does not answer"
        return "the database does not take messages" if self._inbox.failing else None

    async def _metrics(self, request: web.Request) -> web.Response:
        shared = CollectorRegistry()
        database_up = Gauge("dallal_database_up", "Whether the database can take a message", registry=shared)
        try:
            async with asyncio.timeout(_PATIENCE), self._core.database.browsing() as db:
                shared.register(await read_status(db, self._core.settings, self._core.clock()))
            database_up.set(await self._why_not_writable() is None)
        except PASSING_FAULTS:
            database_up.set(0)
        body = generate_latest(self._core.meter.registry) + generate_latest(shared)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})
