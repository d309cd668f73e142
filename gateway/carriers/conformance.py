"""A test that any HTTP carrier should pass. Describe the vendor's side as a `Vendor`, and await `check_carrier`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from aiohttp import web
from multidict import CIMultiDict
from pydantic import SecretStr

from gateway.carriers import sms
from gateway.carriers.base import (
    BadRequest,
    Carrier,
    Event,
    Failure,
    Inbound,
    Outbound,
    Receipt,
    Route,
    SendError,
    Webhook,
)
from gateway.carriers.calls import Caller
from gateway.common.clock import Clock, system_clock

__all__ = ["Vendor", "check_carrier", "webhook"]

_PUBLIC_URL = "https://dallal.example/carriers/under-test"
_PHONE = "+962790000001"
_TEXTS = ["بيع دار", "plain text & a=b + 100%", "ع" * 66 + "😀" + "ب" * 10 + " "]


class Vendor(ABC):
    """The far side of a carrier, as its documents describe it."""

    @abstractmethod
    def settings(self, url: str) -> Mapping[str, object]:
        """The carrier's table, with its API at `url`."""

    @abstractmethod
    def inbound(self, id: str, sender: str, text: str) -> Webhook:
        """The authentic request that delivers a message from an E.164 number."""

    @abstractmethod
    def receipt(self, provider_id: str, delivered: bool) -> Webhook:
        """The authentic request that reports a final state."""

    @abstractmethod
    def forge(self, request: Webhook) -> Webhook:
        """The same request from someone who lacks the secret."""

    def anonymous(self, request: Webhook) -> Webhook:
        """The same request with no credentials at all. Override it if they travel in the body."""
        return webhook(request.route, request.body)

    @abstractmethod
    async def accept(self, request: web.Request) -> tuple[str, str, web.Response]:
        """Take a send. Return its recipient, its text and the answer of success."""


def webhook(route: Route, body: bytes = b"", headers: Mapping[str, str] | None = None, query: str = "") -> Webhook:
    """A request to the carrier under test: a POST, or a GET if it has no body."""
    url = f"{_PUBLIC_URL}/{route}" + (f"?{query}" if query else "")
    return Webhook(route, "POST" if body else "GET", url, query, CIMultiDict(headers or {}), body)


class _Link(Caller):
    name = "under-test"

    def __init__(self) -> None:
        super().__init__(timeout=5)
        self.clock: Clock = system_clock

    async def deliver(self, event: Event) -> None:
        raise AssertionError("a webhook carrier returns its events from parse")

    def url(self, route: Route) -> str:
        return f"{_PUBLIC_URL}/{route}"

    def report(self, healthy: bool, detail: str = "") -> None:
        """Nobody watches."""


@dataclass
class _Api:
    vendor: Vendor
    failing: int | None = None
    taken: list[tuple[str, str]] = field(default_factory=list)

    async def handle(self, request: web.Request) -> web.Response:
        if self.failing:
            return web.Response(status=self.failing, text="<html>not the usual answer</html>")
        recipient, text, answer = await self.vendor.accept(request)
        self.taken.append((recipient, text))
        return answer


async def check_carrier(carrier_type: type[Carrier[Any]], vendor: Vendor) -> None:
    """Raise AssertionError, saying what is wrong, unless the carrier behaves as the gateway relies on."""
    api, link, app = _Api(vendor), _Link(), web.Application()
    app.router.add_route("*", "/{path:.*}", api.handle)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        table = vendor.settings(f"http://127.0.0.1:{runner.addresses[0][1]}")
        carrier = carrier_type(carrier_type.settings_type.model_validate(table), link)
        _check_receiving(carrier, vendor)
        await _check_sending(carrier, api)
        await _check_failures(carrier, api, runner)
    finally:
        await link.close()
        await runner.cleanup()


def _require(holds: object, what: str) -> None:
    if not holds:
        raise AssertionError(what)


def _check_receiving(carrier: Carrier[Any], vendor: Vendor) -> None:
    for text in _TEXTS:
        request = vendor.inbound("in-1", _PHONE, text)
        _require(carrier.authentic(request), "an authentic message was refused")
        got = [(e.sender, e.text) for e in carrier.parse(request) if isinstance(e, Inbound)]
        _require(got == [(_PHONE, text)], f"{text!r} from {_PHONE} arrived as {got}")
    _check_ids(carrier, vendor)
    for request in (vendor.inbound("in-1", _PHONE, "x"), vendor.receipt("out-1", True)):
        _require(not carrier.authentic(vendor.forge(request)), f"a forged request to {request.route} was accepted")
        _require(not carrier.authentic(vendor.anonymous(request)), f"{request.route} needs no credentials")
        for junk in (b"", b"\xff\xfe\x00", b"[]", b'{"id": {}}', b"a=%ff&=&"):
            broken = replace(request, body=junk, query=junk.decode("latin-1"))
            carrier.authentic(broken)
            try:
                carrier.parse(broken)
            except BadRequest:
                continue


def _check_ids(carrier: Carrier[Any], vendor: Vendor) -> None:
    events = [event for id_ in ("in-1", "in-1", "in-2") for event in carrier.parse(vendor.inbound(id_, _PHONE, "x"))]
    first, again, other = (event.id for event in events if isinstance(event, Inbound))
    _require(first and first == again, f"a message and its redelivery arrived with the ids {first} and {again}")
    _require(other and other != first, f"two messages arrived with the ids {first} and {other}")


async def _send(carrier: Carrier[Any], text: str) -> list[str]:
    message = Outbound("out-1", carrier.settings.sender, _PHONE, text)
    parts = sms.split(text, 1) if carrier.sends_parts else [None]
    return [id_ for part in parts for id_ in await carrier.send(replace(message, part=part))]


async def _check_sending(carrier: Carrier[Any], api: _Api) -> None:
    for text in _TEXTS:
        api.taken.clear()
        ids = await _send(carrier, text)
        _require("".join(piece for _, piece in api.taken) == text, f"{text!r} left as {api.taken}")
        _require(all(to.lstrip("+") == _PHONE[1:] for to, _ in api.taken), f"sent to the wrong number: {api.taken}")
        _require(ids and len(set(ids)) == len(ids), f"send should return a distinct id for each receipt, not {ids}")
        for delivered in (True, False):
            request = api.vendor.receipt(ids[0], delivered)
            _require(carrier.authentic(request), "an authentic receipt was refused")
            got = [(e.provider_id, e.delivered) for e in carrier.parse(request) if isinstance(e, Receipt)]
            _require(got == [(ids[0], delivered)], f"the receipt {(ids[0], delivered)} arrived as {got}")


async def _check_failures(carrier: Carrier[Any], api: _Api, runner: web.AppRunner) -> None:
    secrets = [value.get_secret_value() for _, value in carrier.settings if isinstance(value, SecretStr)]
    _require(secrets, "the settings hold no SecretStr")
    expected = {
        400: {Failure.PERMANENT},
        401: {Failure.ACCOUNT, Failure.PERMANENT},
        429: {Failure.THROTTLE},
        500: {Failure.RETRY},
        None: {Failure.RETRY},
    }
    for status, failures in expected.items():
        api.failing, cause = status, f"HTTP {status}" if status else "a refused connection"
        if status is None:
            await runner.cleanup()
        try:
            await _send(carrier, _TEXTS[0])
        except SendError as error:
            _require(error.failure in failures, f"{cause} gave {error.failure}")
            _require(not any(word in str(error) for word in (*secrets, _PHONE[4:])), f"{cause} leaks: {error}")
        else:
            raise AssertionError(f"{cause} was taken for success")
