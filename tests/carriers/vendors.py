"""What the hosted carriers' tests share: a mock API on loopback, and the tests that each of them must pass."""

from abc import abstractmethod
from base64 import b64encode
from dataclasses import replace
from urllib.parse import urlsplit

import aiohttp
import pytest
from aiohttp import web
from hypothesis import given, settings
from hypothesis import strategies as st
from multidict import CIMultiDict

from gateway.carriers import BadRequest, Failure, Outbound, SendError, Webhook
from gateway.carriers.conformance import Vendor, check_carrier
from gateway.common.clock import system_clock
from gateway.common.errors import UsageError
from gateway.common.settings import Settings
from gateway.flow.link import CarrierLink
from tests.support.waiting import free_port, until

SELLER, BUYER = "+962790000001", "+962790000002"
TEXT = "بيع دار"
AD, SEARCH = "للبيع كيا سيفيا موديل 1997 بسعر 2500 دينار", "بدي كيا سيفيا"
MESSAGE = Outbound("7-18f", "+962790009000", SELLER, TEXT)
PUBLIC_URL = "https://dallal.example"
WEBHOOK_SECRET = "0123456789abcdef-webhook"
HANG_UP = object()

PROXIES = {
    "public_url": (PUBLIC_URL, PUBLIC_URL, {"X-Forwarded-Host": "ignored.example"}),
    "prefix": (f"{PUBLIC_URL}:8443/sms", f"{PUBLIC_URL}:8443/sms/", {}),
    "forwarded": (PUBLIC_URL, None, {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "dallal.example, inner"}),
}
"""The address that the vendor calls, the public_url setting, and what the proxy adds."""


def basic_auth(user, password):
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


class Hosted(Vendor):
    """A vendor's side. Its API is served by `async with`; its webhooks are addressed to `base`."""

    carrier_type = None
    table = None

    def __init__(self):
        self.base = PUBLIC_URL
        self.sent = []
        """For each send that was taken: to, text, ids, callback and the raw fields."""
        self.answers = []
        """Given to the next requests, ahead of the usual ones."""
        self.balance = 12.5
        self._links = []
        self.url = f"http://127.0.0.1:{free_port()}"
        """Nothing listens there until the API is served."""

    async def __aenter__(self):
        app = web.Application()
        app.router.add_route("*", "/{path:.*}", self._handle)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.url = f"http://127.0.0.1:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *_):
        for link in self._links:
            await link.close()
        await self._runner.cleanup()

    async def _handle(self, request):
        if self.answers:
            await request.read()
            if (answer := self.answers.pop(0)) is HANG_UP:
                request.transport.close()
                return web.Response()
            return answer
        if request.headers.get("Authorization") != self.authorization():
            return web.json_response({}, status=401)
        if request.method == "POST":
            return (await self.accept(request))[2]
        account = self.account().get(request.path)
        return web.json_response(account, status=404 if account is None else 200)

    @abstractmethod
    def authorization(self):
        """The header that the API demands."""

    @abstractmethod
    def account(self):
        """What the API answers to a GET, by path."""

    @abstractmethod
    def on_its_way(self, provider_id):
        """The authentic request that reports a state that is not final."""

    def settings(self, url):
        return self.table | {"api_url": url, "sender": MESSAGE.sender}

    def carrier(self, public_url=PUBLIC_URL, clock=system_clock, **changes):
        """Made as the service makes it. A change to None leaves a setting out."""
        table = {name: value for name, value in (self.settings(self.url) | changes).items() if value is not None}
        link = CarrierLink(Settings(public_url=public_url, carriers={"acme": table}), "acme", clock)
        self._links.append(link)
        return link.carrier

    def request(self, route, body=b"", headers=None, query=""):
        url = f"{self.base}/carriers/acme/{route}" + (f"?{query}" if query else "")
        return Webhook(route, "POST" if body else "GET", url, query, CIMultiDict(headers or {}), body)

    async def failure(self, answer, message=MESSAGE):
        """The error of a send that gets this answer."""
        self.answers.append(answer)
        with pytest.raises(SendError) as caught:
            await self.carrier().send(message)
        assert SELLER[4:] not in str(caught.value), caught.value
        return caught.value

    async def connect(self, serve, proxy="public_url"):
        """Run the service with this vendor as its carrier."""
        self.base, public_url, self._forwarded = PROXIES[proxy]
        service = await serve(public_url=public_url, carriers={"acme": self.settings(self.url)})
        self._port = service.core.settings.port

    async def post(self, request):
        """Pass a webhook to the service as a reverse proxy would. Return the answer's status, type and body."""
        url = f"http://127.0.0.1:{self._port}{request.url.removeprefix(self.base)}"
        headers = {**request.headers, **self._forwarded}
        async with aiohttp.request(request.method, url, data=request.body or None, headers=headers) as answer:
            return answer.status, answer.content_type, await answer.read()

    async def deliver(self, request):
        answer = await self.post(request)
        assert answer == self.carrier_type.acknowledgement, answer
        assert answer[0] == 200, answer

    async def sent_to(self, number):
        return (await until(lambda: [sent for sent in self.sent if sent["to"].lstrip("+") == number[1:]]))[0]


class EveryVendor:
    """Inherited by a test class in each carrier's module, which also has a `vendor` fixture."""

    vendor_type = None
    password = None
    """The setting that holds the API's secret."""

    async def test_conformance(self):
        await check_carrier(self.vendor_type.carrier_type, self.vendor_type())

    @pytest.mark.parametrize("proxy", PROXIES)
    async def test_fault_07_10_15_an_ad_a_search_a_receipt_and_a_redelivery(self, vendor, serve, db, proxy):
        await vendor.connect(serve, proxy)
        ad, search = vendor.inbound("in-1", SELLER, AD), vendor.inbound("in-2", BUYER, SEARCH)
        assert (await vendor.post(vendor.forge(vendor.inbound("in-0", SELLER, AD))))[0] == 401
        await vendor.deliver(ad)
        await vendor.sent_to(SELLER)
        await vendor.deliver(search)
        reply = await vendor.sent_to(BUYER)
        assert "سيفيا" in reply["text"], reply
        assert "0790000001" in reply["text"], reply
        assert reply["text"] == await db.fetchval("SELECT text FROM outgoing WHERE address = $1", BUYER)
        callback = reply["callback"] and urlsplit(reply["callback"])._replace(query="", fragment="").geturl()
        assert callback == (None if proxy == "forwarded" else f"{vendor.base}/carriers/acme/status"), callback

        for id_ in reply["ids"]:
            await vendor.deliver(vendor.receipt(id_, True))
        await until(lambda: db.fetchval("SELECT state = 'delivered' FROM outgoing WHERE address = $1", BUYER))
        for late in (vendor.on_its_way(reply["ids"][0]), vendor.receipt(reply["ids"][0], False), ad, search):
            await vendor.deliver(late)
        await until(lambda: db.fetchval("SELECT NOT EXISTS (SELECT FROM receipts UNION ALL SELECT FROM inbox)"))

        stored = [tuple(row) for row in await db.fetch("SELECT external_id, address, text FROM messages ORDER BY id")]
        assert stored == [("in-1", SELLER, AD), ("in-2", BUYER, SEARCH)], stored
        replies = [tuple(row) for row in await db.fetch("SELECT address, state FROM outgoing ORDER BY id")]
        assert replies == [(SELLER, "sent"), (BUYER, "delivered")], replies
        assert (await db.fetchval("SELECT count(*) FROM ads"), len(vendor.sent)) == (1, 2)

    async def test_fault_14_what_is_not_committed_is_not_acknowledged(self, vendor, serve, db):
        await vendor.connect(serve)
        await db.execute("ALTER TABLE messages ADD CONSTRAINT broken CHECK (false)")
        assert (await vendor.post(vendor.inbound("in-1", SELLER, AD)))[0] == 503
        await db.execute("ALTER TABLE messages DROP CONSTRAINT broken")
        await vendor.deliver(vendor.inbound("in-1", SELLER, AD))
        assert await db.fetchval("SELECT text FROM messages") == AD

    async def test_fault_08_an_id_is_text(self, vendor):
        for id_ in ("00B8BE19", "0972660181", "1e5"):
            assert vendor.carrier().parse(vendor.receipt(id_, True))[0].provider_id == id_

    async def test_fault_12_a_send_with_no_clear_answer_may_have_left(self, vendor):
        for answer in (HANG_UP, web.Response(status=504), web.Response(text="<html>"), web.json_response({})):
            error = await vendor.failure(answer)
            assert (error.failure, error.maybe_sent) == (Failure.RETRY, True), error

    @pytest.mark.parametrize(
        ("status", "failure"),
        [(301, "account"), (401, "account"), (403, "account"), (404, "account"), (429, "throttle"), (503, "retry")],
    )
    async def test_http_statuses(self, vendor, status, failure):
        error = await vendor.failure(web.Response(status=status, text=SELLER, headers={"Retry-After": "7"}))
        assert (error.failure, error.maybe_sent) == (failure, False), error
        assert error.wait == 7 or failure == "account"

    async def test_a_request_to_the_wrong_route_is_refused(self, vendor):
        for request, route in ((vendor.receipt("a", True), "inbound"), (vendor.inbound("a", SELLER, "x"), "status")):
            with pytest.raises(BadRequest):
                vendor.carrier().parse(replace(request, route=route))

    def test_no_damage_to_a_request_is_a_crash(self):
        vendor = self.vendor_type()
        carrier = vendor.carrier()
        junk = st.binary(max_size=4) | st.sampled_from([b"\\ud83d", b"%ED%A0%BD", b"[" * 5000, b"9" * 5000, b"&" * 600])

        @settings(max_examples=150)
        @given(st.sampled_from([vendor.inbound("a", SELLER, TEXT), vendor.receipt("a", False)]), st.data(), junk)
        def survives(request, data, junk):
            at, noise = data.draw(st.integers(0, len(request.body))), junk.decode(errors="surrogateescape")
            broken = replace(request, body=request.body[:at] + junk + request.body[at:])
            headers = CIMultiDict({name: value[:6] + noise for name, value in request.headers.items()})
            assert carrier.authentic(replace(broken, url=f"http://[{noise}", query=noise, headers=headers)) in (0, 1)
            try:
                assert len(carrier.parse(broken)) <= 1
            except BadRequest:
                return

        survives()

    async def test_check_says_what_works(self, vendor):
        found = await vendor.carrier().check()
        assert "the balance is 12.50" in found, found
        assert f"{PUBLIC_URL}/carriers/acme/inbound" in found, found
        assert "public_url is not set" in await vendor.carrier(public_url=None).check()
        assert not vendor.sent

    async def test_check_says_what_is_wrong(self, vendor):
        vendor.balance = 0
        for changes, fault in [
            ({}, "no credit"),
            ({self.password: "mistaken"}, f"wrong .*{self.password}"),
            ({"api_url": f"{vendor.url}/elsewhere"}, "api_url"),
            ({"api_url": self.vendor_type().url}, "cannot connect"),
        ]:
            with pytest.raises(SendError, match=fault):
                await vendor.carrier(**changes).check()

    def test_a_wrong_setting_is_named(self):
        urls = ["127.0.0.1", "http://a:b@127.0.0.1", "http://127.0.0.1:99999", "http://127.0.0.1/?a"]
        for name, value in [*(("api_url", url) for url in urls), *((self.password, v) for v in (None, "", "a\nb"))]:
            with pytest.raises(UsageError, match=f"carriers.acme.{name}: "):
                self.vendor_type().carrier(**{name: value})
