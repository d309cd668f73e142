"""One request to the console: who makes it, in which language, and how its page is rendered."""

import hmac
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NoReturn

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined
from yarl import URL

from extraction.files import Source
from gateway.common import phones
from gateway.console import accounts
from gateway.conversation.replies import Thing
from gateway.conversation.state import Language
from gateway.conversation.word import things
from gateway.flow.inbox import Inbox, storable
from gateway.process.core import Core
from matcher import details
from schema.sql import Connection

ROOT = "/console"
LANGUAGES = ("en", "ar")
LANGUAGE_COOKIE, LOGIN_COOKIE = "dallal_language", "dallal_login"
_WORDS: dict[str, list[str]] = Source.read(Path(__file__).with_name("words.toml")).toml()
_TEMPLATES = Environment(
    loader=PackageLoader("gateway.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass
class Visit:
    request: web.Request
    core: Core
    inbox: Inbox
    token: str
    """The login cookie. Before login it is a random value, which serves for the login form's CSRF token."""
    operator: str | None
    form: Mapping[str, object]

    @property
    def language(self) -> str:
        chosen = self.request.cookies.get(LANGUAGE_COOKIE) or self.request.headers.get("Accept-Language", "")[:2]
        return chosen if chosen in LANGUAGES else LANGUAGES[0]

    @property
    def csrf(self) -> str:
        return hmac.digest(self.token.encode(errors="replace"), b"csrf", "sha256").hex()

    def value(self, name: str) -> str:
        """A field of the posted form, or else of the query."""
        return storable(str(self.form.get(name, self.request.query.get(name, "")))).strip()

    def number(self, name: str, default: int = 0) -> int:
        text = self.request.match_info.get(name) or self.value(name)
        return int(text) if text.isdecimal() and len(text) < 19 else default

    def set_cookie(self, response: web.StreamResponse, name: str, value: str, seconds: float) -> None:
        secure = self.request.secure or self.request.headers.get("X-Forwarded-Proto") == "https"
        response.set_cookie(name, value, max_age=int(seconds), path=ROOT, httponly=True, samesite="Lax", secure=secure)

    async def audit(self, db: Connection, action: str, subject: object = "") -> None:
        await accounts.audit(db, self.core.clock(), self.operator or "?", action, subject)

    def redirect(self, path: str = "", **query: str | int) -> web.Response:
        return web.Response(status=303, headers={"Location": str(URL(f"{ROOT}/{path}").with_query(query))})

    def back(self) -> web.Response:
        """To the console page that the form or link was on."""
        target = self.value("back")
        safe = target.startswith(f"{ROOT}/") and target.isascii() and target.isprintable()
        return web.Response(status=303, headers={"Location": target}) if safe else self.redirect()

    def not_found(self) -> NoReturn:
        raise web.HTTPNotFound

    def render(self, template: str, status: int = 200, **values: object) -> web.Response:
        html = _TEMPLATES.get_template(f"{template}.html").render(visit=self, t=self.say, root=ROOT, **values)
        return web.Response(text=html, status=status, content_type="text/html")

    # What templates call.

    def say(self, key: str, **values: object) -> str:
        return _WORDS[key][LANGUAGES.index(self.language)].format(**values) if key in _WORDS else key

    def here(self, **changes: str | int) -> str:
        return str(self.request.rel_url.update_query(changes))

    def time(self, at: datetime, form: str = "%Y-%m-%d %H:%M") -> str:
        return at.astimezone(self.core.settings.market.timezone).strftime(form)

    def phone(self, address: str) -> str:
        if not phones.is_person(address):
            return address.removeprefix("name:") or self.say("erased")
        return phones.dialled(address, self.core.settings.market.region)

    def describe(self, stored_details: list[list[object]], domain: str) -> str:
        speaker = self.core.speakers.of(Language(self.language), self.core.dictionary.reader)
        return speaker.script.prepare(things.description(speaker, Thing(domain, details.from_json(stored_details)), 90))


Page = Callable[[Visit], Awaitable[web.StreamResponse]]
