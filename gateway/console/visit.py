"""One request to the console: who makes it, in which language, and how its page is rendered."""

import hmac
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NoReturn

from aiohttp import web
from asyncpg import Record
from jinja2 import Environment, PackageLoader, StrictUndefined
from multidict import MultiDict, MultiMapping
from yarl import URL

from extraction.files import Source
from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.console import accounts
from gateway.console.accounts import Operator
from gateway.console.naming import Fact, Naming
from gateway.conversation.replies import Thing
from gateway.conversation.state import Language
from gateway.conversation.word import things
from gateway.conversation.word.speaker import Speaker
from gateway.flow.inbox import Inbox, storable
from gateway.process.core import Core
from gateway.transfer import masking
from matcher import details
from schema.crl import Reading
from schema.sql import Connection

ROOT = "/console"
LANGUAGES = ("en", "ar")
LANGUAGE_COOKIE, LOGIN_COOKIE = "dallal_language", "dallal_login"
WORDS: dict[str, list[str]] = {
    key: words
    for path in sorted(Path(__file__).with_name("words").glob("*.toml"))
    for key, words in Source.read(path).toml().items()
}
"""Each in English, then in Arabic."""
_MOST_CHOSEN = 500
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
    operator: Operator | None = None
    form: MultiMapping[object] = field(default_factory=MultiDict)
    to_do: Mapping[str, int] = field(default_factory=dict)

    @property
    def language(self) -> str:
        chosen = self.request.cookies.get(LANGUAGE_COOKIE) or self.request.headers.get("Accept-Language", "")[:2]
        return chosen if chosen in LANGUAGES else LANGUAGES[0]

    @property
    def csrf(self) -> str:
        return hmac.digest(self.token.encode(errors="replace"), b"csrf", "sha256").hex()

    @property
    def operator_name(self) -> str:
        return self.operator.name if self.operator else "?"

    @property
    def may_change(self) -> bool:
        """False for a read-only colleague, who also sees no whole phone number."""
        return self.operator is not None and not self.operator.read_only

    def value(self, name: str) -> str:
        """A field of the posted form, or else of the query."""
        return storable(str(self.form.get(name, self.request.query.get(name, "")))).strip()

    def choice(self, name: str, options: Sequence[str], default: str | None = None) -> str:
        return self.value(name) if self.value(name) in options else default or options[0]

    def number(self, name: str, default: int = 0) -> int:
        text = self.request.match_info.get(name) or self.value(name)
        return int(text) if _is_id(text) else default

    def numbers(self, name: str) -> list[int]:
        """The ticked rows of the posted form."""
        texts = dict.fromkeys(map(str, self.form.getall(name, [])))
        return [int(text) for text in texts if _is_id(text)][:_MOST_CHOSEN]

    def set_cookie(self, response: web.StreamResponse, name: str, value: str, seconds: float) -> None:
        secure = self.request.secure or self.request.headers.get("X-Forwarded-Proto") == "https"
        response.set_cookie(name, value, max_age=int(seconds), path=ROOT, httponly=True, samesite="Lax", secure=secure)

    async def audit(self, db: Connection, action: str, subject: object = "") -> None:
        await accounts.audit(db, self.core.clock(), self.operator_name, action, subject)

    def redirect(self, path: str = "", **query: str | int) -> web.Response:
        return web.Response(status=303, headers={"Location": str(URL(f"{ROOT}/{path}").with_query(query))})

    def back(self, done: int | None = None) -> web.Response:
        """To the console page that the form or link was on, which then says how many things were `done`."""
        target = self.value("back")
        if not (target.startswith(f"{ROOT}/") and target.isascii() and target.isprintable()):
            target = f"{ROOT}/"
        if done is not None:
            target += f"{'&' if '?' in target else '?'}done={done}"
        return web.Response(status=303, headers={"Location": target})

    def not_found(self) -> NoReturn:
        raise web.HTTPNotFound

    def render(self, template: str, status: int = 200, **values: object) -> web.Response:
        html = _TEMPLATES.get_template(f"{template}.html").render(visit=self, t=self.say, root=ROOT, **values)
        return web.Response(text=html, status=status, content_type="text/html")

    # What templates call.

    @property
    def speaker(self) -> Speaker:
        return self.core.speakers.of(Language(self.language), self.core.dictionary.reader)

    def say(self, key: str, **values: object) -> str:
        return WORDS[key][LANGUAGES.index(self.language)].format(**values) if key in WORDS else key

    def here(self, **changes: str | int) -> str:
        """This page's address. One that answers a form has none, and gives that of the form."""
        if self.request.method != "GET":
            return self.back().headers["Location"]
        return str(self.request.rel_url.without_query_params("done").update_query(changes))

    def time(self, at: datetime, form: str = "%Y-%m-%d %H:%M") -> str:
        return at.astimezone(self.core.settings.market.timezone).strftime(form)

    def phone(self, address: str) -> str:
        if not phones.is_person(address):
            return self.text(address.removeprefix("name:")) or self.say("erased")
        dialled = phones.dialled(address, self.core.settings.market.region)
        return dialled if self.may_change else masking.masked_number(dialled)

    def text(self, written: str) -> str:
        """Anything that a person or a carrier wrote."""
        return written if self.may_change else masking.masked_text(written, self.core.settings.market.region)

    def carrier(self, name: str) -> str:
        return self.say("nav_phone") if name == SIMULATOR else name

    def describe(self, post: Record | Thing) -> str:
        """What was understood of an ad or a search."""
        thing = post if isinstance(post, Thing) else Thing(post["domain"], details.from_json(post["details"]))
        if self.language != Language.ARABIC:  # release 1 stored the Arabic beside each value
            thing = thing._replace(details=[detail._replace(text=None) for detail in thing.details])
        description = things.description(self.speaker, thing, 110)
        return self.speaker.script.prepare(description) if self.language == Language.ARABIC else description

    def facts(self, reading: Reading) -> list[Fact]:
        return Naming(self.speaker, reading).facts()


def _is_id(text: str) -> bool:
    return text.isdecimal() and len(text) < 19


Page = Callable[[Visit], Awaitable[web.StreamResponse]]
