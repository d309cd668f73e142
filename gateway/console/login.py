"""Logging in and out, the choice of language, and the audit log's page."""

from aiohttp import web

from gateway.console import accounts
from gateway.console.visit import LANGUAGE_COOKIE, LANGUAGES, LOGIN_COOKIE, Visit

_PAGE = 100
_YEAR = 365 * 24 * 3600


async def form(visit: Visit) -> web.Response:
    return visit.redirect() if visit.operator else visit.render("login", name=accounts.FIRST_OPERATOR, problem=None)


async def log_in(visit: Visit) -> web.Response:
    name = visit.value("name")[:100] or accounts.FIRST_OPERATOR
    try:
        token = await accounts.log_in(visit.core, name, visit.value("password")[:1000], _address(visit.request))
    except accounts.Throttled:
        return visit.render("login", 429, name=name, problem="throttled")
    if not token:
        return visit.render("login", 401, name=name, problem="wrong_login")
    response = visit.redirect()
    visit.set_cookie(response, LOGIN_COOKIE, token, accounts.LOGIN_LIFE.total_seconds())
    return response


def _address(request: web.Request) -> str:
    """Behind a proxy on this machine, the address that the proxy saw."""
    forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()[:45]
    trusted = request.remote in ("127.0.0.1", "::1") and forwarded.isascii()
    return forwarded if forwarded and trusted else request.remote or ""


async def log_out(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        await accounts.log_out(db, visit.token)
        await visit.audit(db, "log_out")
    return visit.redirect("login")


async def switch_language(visit: Visit) -> web.Response:
    response = visit.back()
    if visit.value("to") in LANGUAGES:
        visit.set_cookie(response, LANGUAGE_COOKIE, visit.value("to"), _YEAR)
    return response


async def audit_log(visit: Visit) -> web.Response:
    rows = await accounts.audit_log(visit.core.database, visit.number("before", 2**62), _PAGE)
    return visit.render("audit", rows=rows, older=rows[-1]["id"] if len(rows) == _PAGE else None)
