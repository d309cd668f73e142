import json
from dataclasses import replace
from typing import ClassVar
from urllib.parse import urlsplit

import pytest
from aiohttp import web
from structlog.testing import CapturingLogger

from gateway.carriers import BadRequest, Inbound, Receipt, SendError, infobip
from gateway.carriers.base import LONGEST_ID, LONGEST_TEXT
from gateway.common.errors import UsageError
from tests.carriers.vendors import MESSAGE, PUBLIC_URL, SELLER, TEXT, WEBHOOK_SECRET, EveryVendor, Hosted, basic_auth

KEY = "an-api-key"
PENDING = {"groupId": 1, "id": 26, "name": "PENDING_ACCEPTED"}
AT_OPERATOR = {"groupId": 3, "id": 2, "name": "DELIVERED_TO_OPERATOR"}
DELIVERED = {"groupId": 3, "id": 5, "name": "DELIVERED_TO_HANDSET"}
UNDELIVERABLE = {"groupId": 2, "id": 9, "name": "UNDELIVERABLE_NOT_DELIVERED"}
NO_ERROR = {"groupId": 0, "id": 0, "name": "NO_ERROR", "permanent": False}


def result(id, text=TEXT, sender=SELLER[1:]):
    keyword, _, rest = text.partition(" ")
    return {"messageId": id, "from": sender, "to": "90000", "text": text, "cleanText": rest, "keyword": keyword}


def outcome(name):
    status = {"groupId": 5, "name": name, "description": f"About {SELLER}"}
    return web.json_response({"messages": [{"messageId": MESSAGE.id, "status": status}]})


class Infobip(Hosted):
    carrier_type = infobip.InfobipCarrier
    table: ClassVar = {"kind": "infobip", "api_key": KEY, "webhook_secret": WEBHOOK_SECRET}

    def batch(self, route, *results):
        """Messages come with Basic auth, and reports to the URL that the send gave."""
        body = json.dumps({"results": results, "messageCount": len(results), "pendingMessageCount": 0}).encode()
        if route == "status":
            return self.request(route, body, query=f"token={WEBHOOK_SECRET}")
        return self.request(route, body, {"Authorization": basic_auth("infobip", WEBHOOK_SECRET)})

    def inbound(self, id, sender, text):
        return self.batch("inbound", result(id, text, sender[1:]))

    def status(self, id, status, error=NO_ERROR):
        return self.batch("status", {"messageId": id, "from": "90000", "status": status, "error": error})

    def receipt(self, provider_id, delivered):
        return self.status(provider_id, DELIVERED if delivered else UNDELIVERABLE)

    def on_its_way(self, provider_id):
        return self.status(provider_id, PENDING)

    def forge(self, request):
        return self.request(request.route, request.body, {"Authorization": basic_auth("a", "b")}, "token=b")

    def authorization(self):
        return f"App {KEY}"

    def account(self):
        return {"/account/1/balance": {"balance": self.balance, "currency": "EUR"}}

    async def accept(self, request):
        assert (request.path, request.content_type) == ("/sms/3/messages", "application/json")
        [fields] = (await request.json())["messages"]
        [to], callback = fields["destinations"], fields.get("webhooks", {}).get("delivery", {}).get("url")
        sent = {"to": to["to"], "text": fields["content"]["text"], "ids": [to["messageId"]], "callback": callback}
        self.sent.append(sent | {"fields": fields})
        answer = web.json_response({"messages": [{"messageId": to["messageId"], "status": PENDING}]})
        return sent["to"], sent["text"], answer


@pytest.fixture
async def vendor():
    async with Infobip() as vendor:
        yield vendor


class TestInfobip(EveryVendor):
    vendor_type, password = Infobip, "api_key"


@pytest.mark.parametrize(
    ("authorization", "query", "authentic"),
    [
        (basic_auth("anyone", WEBHOOK_SECRET), "", True),
        (basic_auth("", WEBHOOK_SECRET).replace("Basic", "basic"), "", True),
        ("", f"a=1&token={WEBHOOK_SECRET}&b=2", True),
        (basic_auth(WEBHOOK_SECRET, ""), "", False),
        (basic_auth("anyone", KEY), "", False),
        ("Basic ع", "token=", False),
        ("Basic /w==", f"token={WEBHOOK_SECRET[:-1]}", False),
        ("", f"other_token={WEBHOOK_SECRET}", False),
    ],
)
async def test_basic_auth_or_a_token(vendor, authorization, query, authentic):
    request = vendor.request("inbound", b"{}", {"Authorization": authorization}, query)
    assert vendor.carrier().authentic(request) == authentic


@pytest.mark.parametrize(
    "changes",
    [{"webhook_secret": None}, {"webhook_secret": "short"}, {"webhook_secret": "a+b&" * 8}, {"api_url": None}],
)
async def test_what_has_no_default(vendor, changes):
    with pytest.raises(UsageError, match=f"carriers.acme.{next(iter(changes))}: "):
        vendor.carrier(**changes)


async def test_a_bad_result_does_not_lose_the_others(vendor, serve, db):
    await vendor.connect(serve)
    bad = [
        None,
        {"messageId": "no sender", "text": "x"},
        result("x" * (LONGEST_ID + 1)),
        result("long sender", sender="1" * (LONGEST_ID + 1)),
        result("long text", "x" * (LONGEST_TEXT + 1)),
        result("\ud83d"),
    ]
    good = {"a": TEXT, "x" * LONGEST_ID: "x" * LONGEST_TEXT, "half": "دار\ud83d", "nul": "a\0"}
    first, *rest = (result(id_, text) for id_, text in good.items())
    await vendor.deliver(vendor.batch("inbound", first, *bad, *rest))
    await vendor.deliver(vendor.batch("inbound", result(2**70), first))
    stored = dict(map(tuple, await db.fetch("SELECT external_id, text FROM messages")))
    assert stored == good | {"half": "دار\ufffd", "nul": "a\ufffd", str(2**70): TEXT}


async def test_skipped_results_are_logged_and_a_batch_of_them_is_refused(vendor, monkeypatch):
    reports = [{"messageId": "a"}, {"messageId": "b", "status": DELIVERED}]
    monkeypatch.setattr(infobip, "log", log := CapturingLogger())
    assert vendor.carrier().parse(vendor.batch("status", *reports)) == [Receipt("b", True)]
    assert [(call.kwargs["count"], call.kwargs["error"]) for call in log.calls] == [
        (1, "results.0.status: Field required")
    ]
    with pytest.raises(BadRequest, match=r"results\.0\.status"):
        vendor.carrier().parse(vendor.batch("status", reports[0]))
    assert vendor.carrier().parse(vendor.batch("status")) == []


@pytest.mark.parametrize(
    ("fields", "strip", "sender", "text"),
    [
        ({}, False, SELLER, TEXT),
        ({}, True, SELLER, "دار"),
        ({"cleanText": None}, True, SELLER, TEXT),
        ({"text": None}, False, SELLER, ""),
        ({"from": "0790000001"}, False, "0790000001", TEXT),
        ({"from": "90001"}, False, "90001", TEXT),
    ],
)
async def test_senders_and_keywords(vendor, fields, strip, sender, text):
    request = vendor.batch("inbound", result("a") | fields)
    assert vendor.carrier(strip_keyword=strip).parse(request) == [Inbound("a", sender, text)]


@pytest.mark.parametrize(
    ("status", "error", "receipts"),
    [
        (PENDING, NO_ERROR, []),
        (AT_OPERATOR, NO_ERROR, []),
        (DELIVERED, None, [Receipt("a", True)]),
        ({"groupId": 4, "name": "EXPIRED_EXPIRED"}, NO_ERROR, [Receipt("a", False, "EXPIRED_EXPIRED")]),
        ({"groupId": 5}, {"id": 6, "name": "EC_ABSENT"}, [Receipt("a", False, "status group 5: EC_ABSENT")]),
    ],
)
async def test_fault_10_only_a_final_state_is_a_receipt(vendor, status, error, receipts):
    assert vendor.carrier().parse(vendor.status("a", status, error)) == receipts


async def test_a_send_bears_our_id_and_a_receipt_url_that_is_let_in(vendor):
    carrier = vendor.carrier()
    assert await carrier.send(MESSAGE) == [MESSAGE.id]
    url = f"{PUBLIC_URL}/carriers/acme/status?token={WEBHOOK_SECRET}"
    assert vendor.sent[0]["fields"] == {
        "sender": "962790009000",
        "destinations": [{"to": SELLER[1:], "messageId": MESSAGE.id}],
        "content": {"text": TEXT},
        "webhooks": {"delivery": {"url": url}, "contentType": "application/json"},
    }
    assert carrier.authentic(replace(vendor.request("status"), query=urlsplit(url).query))
    assert WEBHOOK_SECRET not in await carrier.check()


@pytest.mark.parametrize(
    ("name", "failure"),
    [
        ("REJECTED_NOT_ENOUGH_CREDITS", "account"),
        ("REJECTED_PREPAID_PACKAGE_EXPIRED", "account"),
        ("REJECTED_SYSTEM_ERROR", "retry"),
        ("REJECTED_FLOODING_FILTER", "retry"),
        ("REJECTED_DESTINATION", "permanent"),
    ],
)
async def test_a_rejection_comes_with_http_200(vendor, name, failure):
    error = await vendor.failure(outcome(name))
    assert (error.failure, str(error), error.maybe_sent) == (failure, name, False)


DUPLICATE = "REJECTED_DUPLICATE_MESSAGE_ID"


async def test_fault_12_a_retry_of_an_unanswered_send_that_is_known_by_its_id_counts_as_taken(vendor):
    carrier, vendor.answers = vendor.carrier(), [web.Response(status=504), outcome(DUPLICATE), web.Response(status=403)]
    with pytest.raises(SendError):
        await carrier.send(MESSAGE)
    assert (await carrier.send(MESSAGE), vendor.sent) == ([MESSAGE.id], [])


async def test_a_retry_of_a_rejected_send_has_a_new_id(vendor):
    carrier, vendor.answers = vendor.carrier(), [outcome("REJECTED_NOT_ENOUGH_CREDITS")]
    with pytest.raises(SendError):
        await carrier.send(MESSAGE)
    assert await carrier.send(MESSAGE) == vendor.sent[0]["ids"] == [f"{MESSAGE.id}.1"]


@pytest.mark.parametrize(("logged", "taken"), [([PENDING], True), ([{"groupId": 5}], False), ([], False)])
async def test_after_a_restart_the_log_tells_whether_a_known_id_was_taken(vendor, logged, taken):
    log = web.json_response({"results": [{"messageId": MESSAGE.id, "status": status} for status in logged]})
    carrier, vendor.answers = vendor.carrier(), [outcome(DUPLICATE), log]
    if not taken:
        with pytest.raises(SendError, match=DUPLICATE) as raised:
            await carrier.send(MESSAGE)
        assert raised.value.failure == "retry"
    assert await carrier.send(MESSAGE) == [MESSAGE.id if taken else f"{MESSAGE.id}.1"]
    assert len(vendor.sent) == (not taken)


async def test_check_admits_a_key_that_may_only_send(vendor):
    vendor.answers.append(web.Response(status=403))
    assert "may not read the balance" in await vendor.carrier().check()
