import hashlib
import json
from dataclasses import replace
from datetime import UTC, datetime
from time import time
from types import SimpleNamespace
from typing import ClassVar
from unittest.mock import patch
from urllib.parse import parse_qsl, urlencode, urlsplit
from uuid import uuid4

import pytest
from aiohttp import web
from vonage_http_client import auth
from vonage_sms import SmsMessage, SmsResponse

from gateway.carriers import BadRequest, Inbound, Receipt, sms
from gateway.carriers.conformance import check_carrier
from gateway.carriers.vonage import VonageCarrier
from gateway.common.errors import UsageError
from tests.carriers.vendors import MESSAGE, PUBLIC_URL, SELLER, TEXT, WEBHOOK_SECRET, EveryVendor, Hosted, basic_auth
from tests.support.waiting import until

KEY, SECRET, SIGNING = "abcd1234", "an-api-secret", "a-signature-secret"
METHODS = ["md5-hash", "md5-hmac", "sha1-hmac", "sha256-hmac", "sha512-hmac"]
WIRES = ["get", "form", "json"]
FIELDS = {"msisdn": SELLER[1:], "to": "962790009000", "messageId": "0A01", "text": TEXT, "type": "unicode"}
UNSIGNED = {"signature_secret": None, "webhook_secret": WEBHOOK_SECRET}


def sign(fields, method, secret):
    """By the SDK. It has no plain hash, so for that one it only lays out the text to be hashed."""
    signer = auth.Auth(api_key=KEY, signature_secret=secret, signature_method=method.partition("-")[0])
    if method != "md5-hash":
        return signer.sign_params(fields)
    plain = hashlib.md5()
    with patch.object(auth, "hmac", SimpleNamespace(new=lambda *_, **__: plain)):
        signer.sign_params(fields)
    plain.update(secret.encode())
    return plain.hexdigest()


def part(position, total, text, reference="7"):
    concat = {"concat": "true", "concat-ref": reference, "concat-total": str(total), "concat-part": str(position)}
    return FIELDS | concat | {"messageId": f"0A{reference}{position}", "text": text}


def statuses(*codes):
    parts = [
        {"status": code, "error-text": SELLER} if code != "0" else {"status": "0", "message-id": "X"} for code in codes
    ]
    return web.json_response({"message-count": str(len(codes)), "messages": parts})


class Vonage(Hosted):
    carrier_type = VonageCarrier
    table: ClassVar = {"kind": "vonage", "api_key": KEY, "api_secret": SECRET, "signature_secret": SIGNING}
    inbound_wire, receipt_wire = "form", "json"

    def carry(self, route, fields, wire):
        if wire == "json":
            return self.request(route, json.dumps(fields).encode(), {"Content-Type": "application/json"})
        form = urlencode(fields, errors="surrogatepass")
        return self.request(route, query=form) if wire == "get" else self.request(route, form.encode())

    def signed(self, route, fields, wire="form", method="md5-hash", secret=SIGNING, age=0):
        fields = fields | {"timestamp": str(int(time()) - age), "nonce": str(uuid4())}
        return self.carry(route, fields | {"sig": sign(fields, method, secret).upper()}, wire)

    def inbound(self, id, sender, text):
        return self.signed("inbound", FIELDS | {"messageId": id, "msisdn": sender[1:], "text": text}, self.inbound_wire)

    def status(self, id, status, code="0", **how):
        return self.signed("status", {"msisdn": SELLER[1:], "messageId": id, "status": status, "err-code": code}, **how)

    def receipt(self, provider_id, delivered):
        return self.status(provider_id, "delivered" if delivered else "failed", wire=self.receipt_wire)

    def on_its_way(self, provider_id):
        return self.status(provider_id, "accepted", wire="get")

    def forge(self, request):
        fields = dict(parse_qsl(request.query or request.body.decode()))
        del fields["sig"]
        return self.signed(request.route, fields, secret="a guess")

    def authorization(self):
        return auth.Auth(api_key=KEY, api_secret=SECRET).create_basic_auth_string()

    def account(self):
        return {"/account/get-balance": {"value": self.balance, "autoReload": False}}

    async def accept(self, request):
        assert request.path == "/sms/json"
        fields = dict(await request.post())
        text = fields["text"] if fields.get("type") == "unicode" else fields["text"].encode("ascii", "replace").decode()
        ids = [f"0A{uuid4().hex[:14].upper()}" for _ in sms.split(text)]
        sent = {"to": fields["to"], "text": text, "ids": ids, "callback": fields.get("callback")}
        self.sent.append(sent | {"fields": fields})
        answer = {"message-count": str(len(ids)), "messages": [{"status": "0", "message-id": id_} for id_ in ids]}
        SmsResponse(**answer)
        return sent["to"], text, web.json_response(answer)


@pytest.fixture
async def vendor():
    async with Vonage() as vendor:
        yield vendor


class TestVonage(EveryVendor):
    vendor_type, password = Vonage, "api_secret"

    async def test_conformance(self):
        """By GET, since the check takes a body that is authentic by itself for an open route."""
        vendor = Vonage()
        vendor.inbound_wire = vendor.receipt_wire = "get"
        await check_carrier(VonageCarrier, vendor)


@pytest.mark.parametrize("wire", WIRES)
@pytest.mark.parametrize("method", METHODS)
async def test_each_signature_method_on_each_wire(vendor, method, wire):
    text = f"{TEXT} a=b&c + 100% 😀"
    request = vendor.signed("inbound", FIELDS | {"text": text, "keyword": ""}, wire, method)
    assert [other for other in METHODS if vendor.carrier(signature_method=other).authentic(request)] == [method]
    carrier = vendor.carrier(signature_method=method)
    assert carrier.parse(request) == [Inbound("0A01", SELLER, text)]
    altered = replace(request, body=request.body.replace(b"0A01", b"0A02"), query=request.query.replace("0A01", "0A02"))
    assert not carrier.authentic(altered)


async def test_the_plain_hash_of_the_older_sdks(vendor):
    """The vector is from the tests of Vonage's earlier Python and Ruby SDKs."""
    carrier = vendor.carrier(signature_secret="secret", clock=lambda: datetime.fromtimestamp(1461605396, UTC))
    query = "a=1&b=2&timestamp=1461605396&sig=6af838ef94998832dbfc29020b564830"
    assert carrier.authentic(vendor.request("inbound", query=query))


@pytest.mark.parametrize("method", METHODS)
async def test_a_signature_outlasts_the_retries_and_no_more(vendor, method):
    carrier = vendor.carrier(signature_method=method)
    for age, authentic in [(-3600, False), (-60, True), (24 * 3600 + 600, True), (26 * 3600, False)]:
        assert carrier.authentic(vendor.signed("inbound", FIELDS, method=method, age=age)) == authentic
    for timestamp in ("soon", "9" * 5000, "١٢٣"):
        fields = FIELDS | {"timestamp": timestamp}
        assert not carrier.authentic(vendor.carry("inbound", fields | {"sig": sign(fields, method, SIGNING)}, "form"))


async def test_json_numbers_are_signed_as_written(vendor):
    fields = FIELDS | {"timestamp": int(time())}
    request = vendor.carry("inbound", fields | {"sig": sign(fields, "md5-hash", SIGNING)}, "json")
    assert vendor.carrier().authentic(request)


async def test_a_signed_query_does_not_vouch_for_a_body(vendor):
    request = replace(vendor.signed("inbound", FIELDS, "get"), body=urlencode(FIELDS | {"text": "other"}).encode())
    assert not vendor.carrier().authentic(request)


async def test_an_account_that_does_not_sign_uses_a_secret(vendor):
    carrier, request = vendor.carrier(**UNSIGNED), vendor.carry("inbound", FIELDS, "get")
    assert not carrier.authentic(request)
    assert not carrier.authentic(replace(request, query=f"token=wrong&{request.query}"))
    assert carrier.authentic(replace(request, query=f"token={WEBHOOK_SECRET}&{request.query}"))
    assert carrier.authentic(replace(request, headers={"Authorization": basic_auth("any", WEBHOOK_SECRET)}))
    await carrier.send(MESSAGE)
    assert carrier.authentic(
        vendor.request("status", b"status=delivered", query=urlsplit(vendor.sent[0]["callback"]).query)
    )
    assert WEBHOOK_SECRET not in await carrier.check()


@pytest.mark.parametrize("changes", [{"signature_secret": None}, {"webhook_secret": WEBHOOK_SECRET}])
async def test_webhooks_have_exactly_one_guard(vendor, changes):
    with pytest.raises(UsageError, match="set one of signature_secret"):
        vendor.carrier(**changes)


async def test_fault_01_parts_join_in_any_order_and_once(vendor, serve, db):
    await vendor.connect(serve)
    pieces = {1: "للبيع كيا ", 3: " 1997", 2: "سيفيا موديل"}
    for (position, text), wire in [*zip(pieces.items(), WIRES, strict=True)] * 2:
        await vendor.deliver(vendor.signed("inbound", part(position, 3, text), wire))
    assert (await vendor.post(vendor.signed("inbound", part(4, 3, "x"))))[0] == 400
    assert [tuple(row) for row in await db.fetch("SELECT address, text FROM messages")] == [
        (SELLER, "للبيع كيا سيفيا موديل 1997")
    ]


@pytest.mark.parametrize("wire", WIRES)
async def test_fault_05_the_halves_of_an_emoji_survive(vendor, wire):
    requests = [vendor.carry("inbound", fields, wire) for fields in (part(1, 2, "دار\ud83d"), part(2, 2, "\ude00 "))]
    first, second = (vendor.carrier().parse(request)[0] for request in requests)
    assert sms.decode(first.data + second.data, first.encoding) == "دار😀 "


async def test_a_part_that_lacks_its_place_stands_alone(vendor):
    request = vendor.signed("inbound", FIELDS | {"concat": "true"})
    assert vendor.carrier().parse(request) == [Inbound("0A01", SELLER, TEXT)]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"messageId": ""}, "messageId"),
        ({"msisdn": ""}, "msisdn"),
        (part("one", 2, "x"), "concat-part"),
        ({"sms": {"num_messages": "1"}}, "body.*Messages API"),
    ],
)
async def test_refusals_name_the_field(vendor, changes, fault):
    with pytest.raises(BadRequest, match=f"^{fault}"):
        vendor.carrier().parse(vendor.carry("inbound", FIELDS | changes, "json"))


@pytest.mark.parametrize(
    ("status", "code", "receipts"),
    [
        *((status, "0", []) for status in ("accepted", "buffered", "unknown")),
        ("delivered", "0", [Receipt("0A", True)]),
        ("expired", "0", [Receipt("0A", False, "expired")]),
        ("rejected", "6", [Receipt("0A", False, "rejected: err-code 6")]),
    ],
)
async def test_fault_10_only_a_final_state_is_a_receipt(vendor, status, code, receipts):
    assert vendor.carrier().parse(vendor.status("0A", status, code)) == receipts


@pytest.mark.parametrize(("text", "kind"), [(TEXT, "unicode"), ("ok 😀", "unicode"), ("plain {€}", "text")])
async def test_fault_07_a_send_is_what_the_sdk_would_make(vendor, text, kind):
    await vendor.carrier().send(replace(MESSAGE, text=text))
    callback = f"{PUBLIC_URL}/carriers/acme/status"
    model = SmsMessage(to=SELLER[1:], from_="962790009000", text=text, type=kind, client_ref="7-18f", callback=callback)
    assert vendor.sent[0]["fields"] == model.model_dump(by_alias=True, exclude_none=True)


async def test_a_receipt_url_that_is_too_long_is_left_out(vendor):
    carrier = vendor.carrier(public_url=f"{PUBLIC_URL}/{'x' * 60}")
    await carrier.send(MESSAGE)
    assert vendor.sent[0]["callback"] is None
    assert "over 100 characters" in await carrier.check()


@pytest.mark.parametrize(
    ("codes", "failure", "maybe_sent"),
    [
        *((code, "throttle", False) for code in ("1", "10", "1 1")),
        *((code, "account", False) for code in ("4", "8", "9", "11", "14")),
        *((code, "permanent", False) for code in ("3", "7", "15", "29", "77")),
        ("5", "retry", False),
        ("0 1 0", "throttle", True),
        ("0 5 9", "account", True),
        ("1 0 6", "permanent", True),
    ],
)
async def test_statuses_of_the_parts(vendor, codes, failure, maybe_sent):
    error = await vendor.failure(statuses(*codes.split()))
    assert (error.failure, error.maybe_sent) == (failure, maybe_sent)


async def test_fault_11_a_message_taken_in_part_is_sent_again_and_tracked(vendor, serve, db):
    await vendor.connect(serve)
    vendor.answers.append(statuses("0", "1"))
    await vendor.deliver(vendor.inbound("in-1", SELLER, "مساعدة"))
    *first, last = (await vendor.sent_to(SELLER))["ids"]
    assert first
    await until(lambda: db.fetchval("SELECT state = 'sent' FROM outgoing"))
    for id_ in first:
        await vendor.deliver(vendor.receipt(id_, True))
    await until(lambda: db.fetchval("SELECT count(*) = 0 FROM receipts"))
    assert await db.fetchval("SELECT state FROM outgoing") == "sent"
    await vendor.deliver(vendor.receipt("X", False))
    await vendor.deliver(vendor.receipt(last, True))
    assert await until(lambda: db.fetchval("SELECT nullif(state, 'sent') FROM outgoing")) == "delivered"


@pytest.mark.parametrize("guard", [{}, UNSIGNED], ids=["signed", "token"])
async def test_the_bare_request_that_checks_a_webhook_is_answered(vendor, serve, db, guard):
    vendor.table = {name: value for name, value in (vendor.table | guard).items() if value}
    await vendor.connect(serve)
    for route in ("inbound", "status"):
        for query in ("", f"token={WEBHOOK_SECRET}"):
            await vendor.deliver(vendor.request(route, query=query))
    assert (await vendor.post(vendor.carry("inbound", FIELDS, "get")))[0] == 401
    assert await db.fetchval("SELECT count(*) FROM messages") == 0


async def test_binary_messages_are_acknowledged_and_read_if_they_hold_text(vendor, serve, db):
    def binary(id, data, **more):
        fields = {"msisdn": SELLER[1:], "messageId": id, "type": "binary", "timestamp": str(int(time()))} | more
        fields = {name: value.encode() for name, value in fields.items()} | {"data": data}
        signed = b"".join(
            b"&%b=%b" % (name.encode(), value.replace(b"=", b"_")) for name, value in sorted(fields.items())
        )
        return vendor.request(
            "inbound", query=urlencode(fields | {"sig": hashlib.md5(signed + SIGNING.encode()).hexdigest()})
        )

    await vendor.connect(serve)
    await vendor.deliver(binary("push", b"\x01\x06\x04\x03\xae\x81\xea"))
    await vendor.deliver(binary("raw", "دار 😀".encode("utf-16-be")))
    for at, word in ((2, "دار"), (1, "بيع ")):
        await vendor.deliver(binary(f"p{at}", word.encode("utf-16-be").hex().encode(), udh=f"0500030702{at:02}"))
    assert await db.fetchval("SELECT array_agg(text ORDER BY id) FROM messages") == ["دار 😀", TEXT]
