"""The console's routes, and the guard in front of them all: login, rights, CSRF token and security headers."""

import secrets
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from multidict import MultiDict

from gateway.carriers import Unavailable, same_secret
from gateway.console import (
    accounts,
    ads,
    costs,
    demand,
    failures,
    files,
    login,
    meanings,
    messages,
    overview,
    people,
    phone,
    quality,
    searches,
    teaching,
)
from gateway.console.visit import LOGIN_COOKIE, ROOT, Page, Visit
from gateway.flow.inbox import Inbox
from gateway.process.core import Core
from gateway.store.database import PASSING_FAULTS

_PERSON = "/people/{kind:message|ad|search|outgoing|block}/{id}"
_OPEN = {"GET /login": login.form, "POST /login": login.log_in, "GET /language": login.switch_language}
_PAGES: dict[str, Page] = {
    "GET /": overview.show,
    "POST /logout": login.log_out,
    "GET /audit": login.audit_log,
    "GET /messages": messages.browse,
    "GET /messages/{id}": messages.show,
    "GET /failures": failures.browse,
    "POST /failures/messages": failures.settle_messages,
    "POST /failures/sends": failures.settle_sends,
    f"GET {_PERSON}": people.show,
    f"POST {_PERSON}": people.change,
    f"POST {_PERSON}/answer": people.answer,
    "GET /requests": people.waiting_for_help,
    "GET /blocked": people.blocked,
    "GET /ads": ads.browse,
    "POST /ads/decide": ads.decide,
    "GET /ads/{id}": ads.show,
    "POST /ads/{id}/correct": ads.correct,
    "GET /review": ads.review_queue,
    "POST /decisions/{id}/undo": ads.undo,
    "GET /searches": searches.browse,
    "POST /searches/{id}/remove": searches.remove,
    "GET /files": files.form,
    "POST /import": files.load,
    "GET /export": files.export,
    "GET /demand": demand.show,
    "GET /quality": quality.show,
    "GET /costs": costs.show,
    "GET /teach": teaching.browse,
    "GET /teach/word": teaching.form,
    "POST /teach/preview": teaching.preview,
    "POST /teach": teaching.teach,
    "POST /lessons/{id}/undo": teaching.undo,
    "GET /lessons.zip": teaching.export,
    "GET /teach/message": meanings.form,
    "POST /teach/message": meanings.teach,
    "POST /meanings/{id}/undo": meanings.undo,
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
        visit = Visit(request, core, inbox, cookie or secrets.token_urlsafe(32))
        try:
            response = await _enter(visit, page, is_open)
        except web.HTTPNotFound:
            response = visit.render("problem", 404, problem="not_found")
        except web.HTTPRequestEntityTooLarge:
            response = visit.render("problem", 413, problem="file_too_large")
        except (*PASSING_FAULTS, Unavailable):
            if request.writer.output_size:  # a download that its reader broke off
                raise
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
        if not (visit.may_change or is_open or page is login.log_out):
            return visit.render("problem", 403, problem="may_not_change")
        request = visit.request.clone(client_max_size=files.LARGEST_FORM) if page is files.load else visit.request
        try:
            visit.form = MultiDict(await request.post())
        except (ValueError, LookupError, HttpProcessingError):
            return visit.render("problem", 400, problem="stale_form")
        if not same_secret(str(visit.form.get("csrf", "")), visit.csrf):
            return visit.render("problem", 403, problem="stale_form")
    if visit.operator:
        visit.to_do = await overview.to_do(visit)
        async with visit.core.database.transaction() as db:
            await visit.core.dictionary.current(db)  # a process with only this role has no other reason to look
    return await page(visit)
