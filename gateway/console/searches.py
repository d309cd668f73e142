"""Waiting searches: browse and remove them."""

from aiohttp import web

from gateway.console import browsing
from gateway.console.visit import Visit
from matcher import waiting
from schema.sql import load_queries

_SQL = load_queries(__file__)


async def browse(visit: Visit) -> web.Response:
    listing = await browsing.browse(visit, _SQL, domain=visit.value("domain"))
    return visit.render("searches", rows=listing.rows, older=listing.older)


async def remove(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        await waiting.cancel(await visit.core.begin(db), [visit.number("id")])
        await visit.audit(db, "remove_search", visit.number("id"))
    return visit.back()
