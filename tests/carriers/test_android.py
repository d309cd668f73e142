"""The `android` carrier, against a mock of the app's local server and of a server's API."""

import hmac
import json
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from aiohttp import web

from gateway.carriers import BadRequest, Receipt, SendError
from gateway.carriers.android import AndroidCarrier
from gateway.carriers.conformance import check_carrier
from tests.carriers.vendors import AD, BUYER, HANG_UP, MESSAGE, PUBLIC_URL, SEARCH, SELLER, Hosted, basic_auth
from tests.support.process import dallal
from tests.support.waiting import until

KEY, PASSWORD = "a signing key", "pass:word"
BASES = {"local": "", "server": "/3rdparty/v1"}
EVENTS = ["sms:received", "sms:delivered", "sms:failed"]
INBOUND = f"{PUBLIC_URL}/carriers/acme/inbound"


class Android(Hosted):
    carrier_type = AndroidCarrier

    def __init__(self, mode):
        super().__init__()
        self.mode, self.prefix = mode, BASES[mode]
        self.hooks, self.order = {}, "FIFO"
        self.devices = {"phone-1": datetime.now(UTC)}

    def settings(self, url):
        login = {"username": "sms", "password": PASSWORD, "signing_key": KEY}
        return {"kind": "android", "sender": "0790009000", "url": url + self.prefix} | login

    def event(self, event, payload, age=0, key=KEY, device="phone-1"):
        fields = {"id": uuid4().hex, "webhookId": "w", "deviceId": device, "event": event, "payload": payload}
        body, timestamp = json.dumps(fields).encode(), str(int(time.time()) - age)
        signature = hmac.new(key.encode(), body + timestamp.encode(), "sha256").hexdigest()
        return self.request("inbound", body, {"X-Signature": signature, "X-Timestamp": timestamp})

    def inbound(self, id, sender, text, device="phone-1", **changes):
        """As in the app, messageId does not tell two messages with one text apart. Their times do."""
        at = f"2026-03-01T12:00:0{id[-1]}.000+03:00"
        payload = {"messageId": "a80532bb", "message": text, "sender": sender, "recipient": None, "receivedAt": at}
        payload = {name: value for name, value in (payload | changes).items() if value is not None}
        return self.event("sms:received", payload, device=device)

    def receipt(self, provider_id, delivered):
        reason = {} if delivered else {"reason": f"RESULT_ERROR_LIMIT_EXCEEDED {SELLER}"}
        return self.event("sms:delivered" if delivered else "sms:failed", {"messageId": provider_id} | reason)

    def on_its_way(self, provider_id):
        return self.event("sms:sent", {"messageId": provider_id})

    def forge(self, request):
        return replace(request, headers=self.event("sms:sent", {}, key="a guess").headers)

    def authorization(self):
        return basic_auth("sms", PASSWORD)

    def account(self):
        devices = [{"id": id_, "lastSeen": seen.isoformat()} for id_, seen in self.devices.items()]
        pages = {"/webhooks": list(self.hooks.values()), "/settings": {"messages": {"processing_order": self.order}}}
        return {self.prefix + path: page for path, page in (pages | {"/devices": devices}).items()}

    async def _handle(self, request):
        if request.path == f"{self.prefix}/webhooks" and request.method == "POST":
            hook = await request.json()
            assert (request.headers["Authorization"], len(hook["id"]) <= 36) == (self.authorization(), True)
            self.hooks[hook["id"]] = hook
            return web.json_response(hook, status=201)
        return await super()._handle(request)

    async def accept(self, request):
        assert request.path == ("/message" if self.mode == "local" else "/3rdparty/v1/messages")
        fields = await request.json()
        [to], text = fields["phoneNumbers"], fields["textMessage"]["text"]
        self.sent.append({"to": to, "text": text, "fields": fields})
        return to, text, web.json_response({"id": fields["id"], "state": "Pending"}, status=202)


@pytest.fixture(params=BASES)
async def phone(request):
    async with Android(request.param) as phone:
        yield phone


@pytest.mark.parametrize("mode", BASES)
async def test_conformance(mode):
    await check_carrier(AndroidCarrier, Android(mode))


async def test_an_ad_a_search_receipts_and_an_sms_that_fires_twice(phone, serve, db):
    await phone.connect(serve)
    old_style = phone.inbound("1", None, AD, phoneNumber=SELLER[1:], messageId=None)
    assert (await phone.post(old_style))[0] == 202
    confirmation = await phone.sent_to(SELLER)
    for id_ in "223":
        assert (await phone.post(phone.inbound(id_, "0790000002", SEARCH)))[0] == 202
    answer = await phone.sent_to(BUYER)
    assert "0790000001" in answer["text"]
    failed, delivered = confirmation["fields"]["id"], answer["fields"]["id"]
    reports = [phone.on_its_way(failed), phone.receipt(failed, False), *[phone.receipt(delivered, True)] * 2]
    assert [(await phone.post(request))[0] for request in reports] == [202] * 4
    states = "SELECT array_agg(state ORDER BY id) = '{undelivered,delivered,sent}' FROM outgoing"
    await until(lambda: db.fetchval(states))
    assert await db.fetchval("SELECT array_agg(address ORDER BY id) FROM messages") == [SELLER, BUYER, BUYER]


async def test_a_signature_covers_the_body_and_a_recent_time(phone):
    carrier = phone.carrier()
    ages = {age: carrier.authentic(phone.event("system:ping", {}, age)) for age in (-400, -60, 200, 400)}
    assert ages == {-400: False, -60: True, 200: True, 400: False}
    request = phone.inbound("1", SELLER, "x")
    assert not carrier.authentic(replace(request, body=request.body + b" "))


async def test_what_is_read_ignored_and_refused(phone):
    carrier = phone.carrier()
    assert carrier.parse(phone.inbound("1", SELLER, "دار \ud83d"))[0].text == "دار \ufffd"
    assert carrier.parse(phone.receipt("7", False)) == [Receipt("7", False, "RESULT_ERROR_LIMIT_EXCEEDED +…001")]
    assert carrier.parse(phone.event("mms:received", None)) == []
    for field, request in {
        "sender": phone.inbound("1", None, "x"),
        "message": phone.inbound("1", SELLER, None),
        "receivedAt": phone.inbound("1", SELLER, "x", messageId=None, receivedAt=None),
    }.items():
        with pytest.raises(BadRequest, match=f"^payload.{field}"):
            carrier.parse(request)


async def test_only_the_chosen_sim_and_phone_are_used(phone):
    carrier = phone.carrier(sim_number=2, device_id="phone-1")
    origins = [("phone-1", 2), ("phone-1", None), ("phone-1", 1), ("phone-2", 2)]
    taken = [len(carrier.parse(phone.inbound("1", SELLER, "x", device, simNumber=sim))) for device, sim in origins]
    assert taken == [1, 1, 0, 0]
    await carrier.send(MESSAGE)
    assert {"simNumber": 2, "deviceId": "phone-1"}.items() <= phone.sent[0]["fields"].items()


async def test_a_retry_is_safe_because_the_app_knows_its_id(phone):
    for answer, failure in [(HANG_UP, "retry"), (web.Response(status=503), "retry"), (web.Response(), "account")]:
        error = await phone.failure(answer)
        assert (error.failure, error.maybe_sent) == (failure, False)
    phone.answers.append(web.Response(status=409))
    assert await phone.carrier().send(MESSAGE) == [MESSAGE.id]


async def test_the_commands_find_and_register_what_is_missing(phone):
    async def run(command, public_url=PUBLIC_URL):
        done = await dallal("carriers", command, public_url=public_url, carriers={"acme": phone.settings(phone.url)})
        assert PASSWORD not in done.stdout + done.stderr
        return done.returncode, done.stdout

    phone.hooks["own"] = {"event": "sms:failed", "url": "https://elsewhere.example/"}
    assert (await run("register", "https://old.example"))[0] == 0
    status, said = await run("check")
    assert (status, f"no webhook for {', '.join(EVENTS)}: run `dallal carriers register`" in said) == (1, True)
    assert await run("register") == (0, f"acme: ok: registered {', '.join(EVENTS)} at {INBOUND}\n")
    assert [hook["url"] for hook in phone.hooks.values()] == ["https://elsewhere.example/", *[INBOUND] * 3]
    assert "already" in await phone.carrier().register()
    assert "the webhooks are registered" in await phone.carrier().check()


async def test_check_says_what_is_wrong(phone):
    for changes, fault in [
        ({"password": "mistaken"}, "wrong username or password"),
        ({"url": f"{phone.url}/elsewhere"}, "url does not lead"),
        ({"public_url": None}, "public_url is not set"),
        ({"public_url": "http://192.0.2.1"}, "public_url should start with https"),
    ]:
        with pytest.raises(SendError, match=fault):
            await phone.carrier(**changes).check()
    await phone.carrier().register()
    assert "FIFO" not in await phone.carrier(public_url=None).check()
    phone.order = "LIFO"
    assert "choose FIFO" in await phone.carrier().check()


async def test_check_looks_for_the_phone_behind_a_server():
    now = datetime.now(UTC)
    async with Android("server") as phone:
        await phone.carrier().register()
        for phone.devices, fault in [
            ({}, "no phone is signed in"),
            ({"a": now - timedelta(hours=5)}, "not heard from the phone for 5 h"),
            ({"a": now, "b": now}, "set device_id to one of a, b"),
        ]:
            with pytest.raises(SendError, match=fault):
                await phone.carrier().check()
        assert "in touch" in await phone.carrier(device_id="b").check()
