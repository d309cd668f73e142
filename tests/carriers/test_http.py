import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from aiohttp import web
from openapi_spec_validator import validate
from standardwebhooks import Webhook

from gateway.carriers import http
from gateway.carriers.conformance import Vendor, check_carrier, webhook
from tests.support.network import SECRET
from tests.support.waiting import until

PHONE = "+962790000001"
STRANGER = Webhook("whsec_c29tZW9uZSBlbHNl")
MESSAGE = {"id": "a", "from": PHONE, "to": "90000", "text": "بدي سيارة"}
SPEC = json.loads(Path(http.__file__).with_name("openapi.json").read_text("utf-8"))


class StandardWebhooks(Vendor):
    def settings(self, url):
        return {"kind": "http", "secret": SECRET, "send_url": f"{url}/send", "sender": "90000"}

    def signed(self, route, body, signer=None):
        now = datetime.now(UTC)
        signature = (signer or Webhook(SECRET)).sign("d1", now, body)
        headers = {"Webhook-Id": "d1", "Webhook-Timestamp": str(int(now.timestamp())), "Webhook-Signature": signature}
        return webhook(route, body.encode(), headers)

    def inbound(self, id, sender, text):
        return self.signed("inbound", json.dumps({"id": id, "from": sender, "to": "90000", "text": text}))

    def receipt(self, provider_id, delivered):
        return self.signed("status", json.dumps({"id": provider_id, "status": "delivered" if delivered else "failed"}))

    def forge(self, request):
        return self.signed(request.route, request.body.decode(), STRANGER)

    async def accept(self, request):
        message = Webhook(SECRET).verify(await request.read(), dict(request.headers))
        assert set(message) == set(SPEC["components"]["schemas"]["Outbound"]["required"])
        return message["to"], message["text"], web.json_response({})


async def test_conformance():
    await check_carrier(http.HttpCarrier, StandardWebhooks())


async def test_the_conformance_test_catches_an_open_route():
    class Trusting(http.HttpCarrier):
        def authentic(self, request):
            return True

    with pytest.raises(AssertionError, match="forged"):
        await check_carrier(Trusting, StandardWebhooks())


@pytest.fixture
async def service(serve, network):
    service = await serve(carriers={"acme": network.table()})
    network.port = service.core.settings.port
    return service


async def test_refusals_name_their_cause_and_store_nothing(service, network, db):
    for body, options, status, cause in [
        (MESSAGE, {"signer": STRANGER}, 401, "not authenticated"),
        (MESSAGE, {"age": timedelta(minutes=6)}, 401, "not authenticated"),
        (MESSAGE, {"carrier": "simulator"}, 404, "no such carrier"),
        ("{", {}, 400, "body"),
        (MESSAGE | {"text": 5}, {}, 400, "text"),
        ({"id": "a", "to": "90000", "text": "x"}, {}, 400, "from"),
        (MESSAGE | {"id": "x" * 201}, {}, 400, "id"),
        (MESSAGE | {"text": "x" * 10_001}, {}, 400, "text"),
        (MESSAGE | {"text": "x" * 300_000}, {}, 413, "body"),
    ]:
        got, reason = await network.post("inbound", body, **options)
        assert (got, json.loads(reason)["error"].partition(":")[0]) == (status, cause)
        assert str(status) in SPEC["paths"]["/carriers/{name}/inbound"]["post"]["responses"]
    assert await db.fetchval("SELECT count(*) FROM messages") == 0


async def test_receipts_only_move_forward(service, network, db):
    await network.say(PHONE, "مساعدة")
    [id_] = network.accepted
    for status in ("delivered", "sent", "failed"):
        assert (await network.post("status", {"id": id_, "status": status}))[0] == 202
        await until(lambda: db.fetchval("SELECT count(*) = 0 FROM receipts"))
        assert await db.fetchval("SELECT state FROM outgoing") == "delivered"


async def test_a_receipt_that_beats_the_answer_to_the_send_waits_for_it(service, network, db):
    async def receipt_first(message):
        await network.post("status", {"id": message["id"], "status": "undelivered"})
        return 200

    network.answer = receipt_first
    await network.say(PHONE, "مساعدة")
    await until(lambda: db.fetchval("SELECT state = 'undelivered' FROM outgoing"))
    assert await db.fetchval("SELECT error FROM outgoing") == "undelivered"


async def test_the_description_is_valid_and_served(service, network):
    validate(SPEC)
    async with network.http.get(f"http://127.0.0.1:{network.port}/carriers/openapi.json") as answer:
        assert await answer.json() == SPEC
