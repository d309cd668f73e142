"""The console's routes, and the guard in front of them all: login, CSRF token and security headers."""

import secrets
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from gateway.carriers import Unavailable, same_secret
from gateway.console import accounts, login, market, messages, overview, phone, teaching
from gateway.console.visit import LOGIN_COOKIE, ROOT, Page, Visit
from gateway.flow.inbox import Inbox
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS

_OPEN = {"GET /login": login.form, "POST /login": login.log_in, "GET /language": login.switch_language}
_PAGES: dict[str, Page] = {
    "GET /": overview.show,
    "POST /logout": login.log_out,
    "GET /audit": login.audit_log,
    "GET /messages": messages.browse,
    "GET /messages/{id}": messages.show,
    "POST /messages/{id}/retry": messages.retry_message,
    "GET /failures": messages.failures,
    "POST /outgoing/{id}/retry": messages.retry_send,
    "GET /people/{kind:message|ad|search|outgoing}/{id}": messages.person,
    "POST /block": market.block,
    "GET /ads": market.browse_ads,
    "POST /ads/{id}/remove": market.remove_ad,
    "GET /searches": market.browse_searches,
    "POST /searches/{id}/remove": market.remove_search,
    "GET /demand": market.demand,
    "GET /teach": teaching.browse,
    "GET /teach/word": teaching.form,
    "POST /teach/preview": teaching.preview,
    "POST /teach": teaching.teach,
    "POST /lessons/{id}/undo": teaching.undo,
    "GET /lessons.zip": teaching.export,
    "GET /phone": phone.show,
    "POST /phone": phone.send,
    "POST /phone/demo": phone.load_demo,
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def mount_console(app: web.Application, core: Core, inbox: Inbox) -> None:
    for route, page in (_OPEN | _PAGES).items():
        method, rest = route.split()
        app.router.add_route(method, ROOT + rest, _guarded(page, core, inbox, route in _OPEN))
    for path in Path(__file__).with_name("static").iterdir():
        app.router.add_get(f"{ROOT}/static/{path.name}", partial(_file, path))
    app.router.add_get("/", _to_console)
    app.router.add_get(ROOT, _to_console)


async def _file(path: Path, request: web.Request) -> web.FileResponse:
    return web.FileResponse(path, headers={"Cache-Control": "no-cache"})


async def _to_console(request: web.Request) -> web.Response:
    return web.Response(status=303, headers={"Location": f"{ROOT}/"})


def _guarded(page: Page, core: Core, inbox: Inbox, is_open: bool) -> Handler:
    async def handle(request: web.Request) -> web.StreamResponse:
        cookie = request.cookies.get(LOGIN_COOKIE)
        visit = Visit(request, core, inbox, cookie or secrets.token_urlsafe(32), None, {})
        try:
            response = await _enter(visit, page, is_open)
        except web.HTTPNotFound:
            response = visit.render("problem", 404, problem="not_found")
        except (*PASSING_FAULTS, Unavailable):
            response = visit.render("problem", 503, problem="database_away")
        if not cookie and LOGIN_COOKIE not in response.cookies:
            visit.set_cookie(response, LOGIN_COOKIE, visit.token, accounts.LOGIN_LIFE.total_seconds())
        response.headers.update(_HEADERS)
        return response

    return handle


async def _enter(visit: Visit, page: Page, is_open: bool) -> web.StreamResponse:
    visit.operator = await accounts.operator_of(visit.core, visit.token)
    if not (visit.operator or is_open):
        return visit.redirect("login")
    if visit.request.method == "POST":
        try:
            visit.form = await visit.request.post()
        except (ValueError, LookupError, HttpProcessingError):
            return visit.render("problem", 400, problem="stale_form")
        if not same_secret(str(visit.form.get("csrf", "")), visit.csrf):
            return visit.render("problem", 403, problem="stale_form")
    return await page(visit)
