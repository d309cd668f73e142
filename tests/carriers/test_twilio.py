from dataclasses import replace
from typing import ClassVar
from urllib.parse import parse_qsl, urlencode
from uuid import uuid4

import pytest
from aiohttp import web
from multidict import CIMultiDict, MultiDict
from twilio.request_validator import SIGNATURE_HEADER, SIGNATURE_SETTINGS_HEADER, RequestValidator

from gateway.carriers import Inbound, Receipt, SendError, Webhook
from gateway.carriers.twilio import TwilioCarrier
from tests.carriers.vendors import MESSAGE, PUBLIC_URL, SELLER, TEXT, EveryVendor, Hosted, basic_auth

SID, TOKEN, SHARED_KEY = "AC" + "0" * 32, "testtoken", "a-shared-key"
ACCOUNT = f"/2010-04-01/Accounts/{SID}"
FIELDS = {"MessageSid": "SM1", "From": SELLER, "To": "1234", "Body": TEXT, "ToCity": "", "unannounced": "a&b=c"}


class Twilio(Hosted):
    carrier_type = TwilioCarrier
    table: ClassVar = {"kind": "twilio", "account_sid": SID, "auth_token": TOKEN}

    def signed(self, route, fields, secret=TOKEN, algorithm=None, url=None):
        request = self.request(route, urlencode(list(fields.items())).encode())
        headers = {SIGNATURE_HEADER: RequestValidator(secret).compute_signature(url or request.url, fields, algorithm)}
        return replace(request, headers=CIMultiDict(headers))

    def inbound(self, id, sender, text):
        return self.signed("inbound", FIELDS | {"MessageSid": id, "From": sender, "Body": text})

    def status(self, id, status, **more):
        return self.signed("status", {"MessageSid": id, "MessageStatus": status, "From": "1234", **more})

    def receipt(self, provider_id, delivered):
        return self.status(provider_id, "delivered" if delivered else "undelivered")

    def on_its_way(self, provider_id):
        return self.status(provider_id, "sent")

    def forge(self, request):
        return self.signed(request.route, dict(parse_qsl(request.body.decode(), keep_blank_values=True)), "a guess")

    def authorization(self):
        return basic_auth(SID, TOKEN)

    def account(self):
        return {
            f"{ACCOUNT}.json": {"status": "active", "type": "Full"},
            f"{ACCOUNT}/Balance.json": {"balance": str(self.balance), "currency": "USD"},
        }

    async def accept(self, request):
        assert request.path == f"{ACCOUNT}/Messages.json"
        fields, sid = dict(await request.post()), f"SM{uuid4().hex}"
        sent = {"to": fields["To"], "text": fields["Body"], "ids": [sid], "callback": fields.get("StatusCallback")}
        self.sent.append(sent | {"fields": fields})
        answer = web.json_response({"sid": sid, "status": "queued", "error_code": None}, status=201)
        return sent["to"], sent["text"], answer


@pytest.fixture
async def vendor():
    async with Twilio() as vendor:
        yield vendor


class TestTwilio(EveryVendor):
    vendor_type, password = Twilio, "auth_token"


async def test_a_known_signature(vendor):
    fields = {"To": "1234", "MessageSid": "SM1", "From": "+966500000001", "Body": TEXT}
    url, signature = "https://example.com/sms", "Yv9mRb57tsBh2ACEq/CAgkcSRik="
    assert RequestValidator(TOKEN).validate(url, fields, signature)
    request = Webhook("inbound", "POST", url, "", {SIGNATURE_HEADER: signature}, urlencode(fields).encode())
    assert vendor.carrier().authentic(request)
    assert not vendor.carrier().authentic(replace(request, body=request.body + b"&More="))


@pytest.mark.parametrize(
    ("signed", "seen", "authentic"),
    [
        ("https://a.example/in", "https://a.example:443/in", True),
        ("https://a.example:443/in", "https://a.example/in", True),
        ("http://a.example:80/in", "http://a.example/in", True),
        ("https://a.example/in?x=a:1", "https://a.example:8443/in?x=a:1", True),
        ("https://a.example:8443/in", "https://a.example:8443/in", True),
        ("https://a.example:8443/in", "https://a.example/in", False),
        ("https://a.example/in", "http://a.example/in", False),
        ("https://a.example/in", "https://b.example/in", False),
        ("https://a.example/in", "https://a.example/in?x=1", False),
    ],
)
async def test_the_url_is_judged_as_the_sdk_judges_it(vendor, signed, seen, authentic):
    request = replace(vendor.signed("inbound", FIELDS, url=signed), url=seen)
    assert RequestValidator(TOKEN).validate(seen, FIELDS, request.headers[SIGNATURE_HEADER]) == authentic
    assert vendor.carrier().authentic(request) == authentic


@pytest.mark.parametrize(
    ("header", "secret", "algorithm", "configured", "authentic"),
    [
        ("key=k1,algorithm=HMAC_SHA256", SHARED_KEY, "HMAC_SHA256", SHARED_KEY, True),
        ("algorithm = hmac_sha256, key=k1", SHARED_KEY, "HMAC_SHA256", SHARED_KEY, True),
        ("key=k1,algorithm=HMAC_SHA1", SHARED_KEY, "HMAC_SHA1", SHARED_KEY, True),
        ("key=k1", SHARED_KEY, "HMAC_SHA1", SHARED_KEY, True),
        ("", TOKEN, "HMAC_SHA1", SHARED_KEY, True),
        ("key=k1,algorithm=HMAC_SHA256", SHARED_KEY, "HMAC_SHA1", SHARED_KEY, False),
        ("key=k1,algorithm=HMAC_SHA256", TOKEN, "HMAC_SHA256", SHARED_KEY, False),
        ("key=k1,algorithm=HMAC_SHA256", "", "HMAC_SHA256", None, False),
        ("key=k1,algorithm=NONE", SHARED_KEY, "HMAC_SHA1", SHARED_KEY, False),
    ],
)
async def test_shared_keys(vendor, header, secret, algorithm, configured, authentic):
    request = vendor.signed("inbound", FIELDS, secret, algorithm)
    request.headers[SIGNATURE_SETTINGS_HEADER] = header
    assert vendor.carrier(shared_key=configured).authentic(request) == authentic


async def test_repeated_fields_are_signed_as_the_sdk_signs_them(vendor):
    fields = MultiDict([*FIELDS.items(), ("Tag", "b"), ("Tag", "a"), ("Tag", "b")])
    assert vendor.carrier().authentic(vendor.signed("inbound", fields))


async def test_a_get_is_signed_by_its_url(vendor):
    request = vendor.request("inbound", query=urlencode(FIELDS))
    request.headers[SIGNATURE_HEADER] = RequestValidator(TOKEN).compute_signature(request.url, {})
    assert vendor.carrier().authentic(request)
    assert vendor.carrier().parse(request) == [Inbound("SM1", SELLER, TEXT)]
    assert not vendor.carrier().authentic(replace(request, body=b"MessageSid=SM2&From=1&Body=x"))


@pytest.mark.parametrize(
    ("status", "code", "receipts"),
    [
        *((status, "", []) for status in ("accepted", "queued", "sending", "sent", "something_new")),
        ("delivered", "", [Receipt("SM1", True)]),
        ("undelivered", "30003", [Receipt("SM1", False, "undelivered: error 30003 (the phone is unreachable)")]),
        ("failed", "39999", [Receipt("SM1", False, "failed: error 39999")]),
        ("canceled", "", [Receipt("SM1", False, "canceled")]),
    ],
)
async def test_fault_10_only_a_final_state_is_a_receipt(vendor, status, code, receipts):
    assert vendor.carrier().parse(vendor.status("SM1", status, ErrorCode=code)) == receipts


@pytest.mark.parametrize(("sender", "field"), [("+962790009000", "From"), ("MG" + "a" * 32, "MessagingServiceSid")])
async def test_a_send_asks_for_receipts_that_are_redelivered(vendor, sender, field):
    assert await vendor.carrier().send(replace(MESSAGE, sender=sender)) == vendor.sent[0]["ids"]
    callback = f"{PUBLIC_URL}/carriers/acme/status#rc=3&rp=ct,rt,5xx"
    assert vendor.sent[0]["fields"] == {field: sender, "To": SELLER, "Body": TEXT, "StatusCallback": callback}


@pytest.mark.parametrize(
    ("status", "code", "failure"),
    [
        (401, 20003, "account"),
        (400, 30002, "account"),
        (429, 20429, "throttle"),
        (400, 30001, "throttle"),
        (400, 21211, "permanent"),
        (403, 21610, "permanent"),
        (400, 21606, "account"),
        (400, 21999, "permanent"),
        (201, 30008, "retry"),
        (201, 30007, "permanent"),
    ],
)
async def test_error_codes(vendor, status, code, failure):
    failed = {"sid": "SM1", "status": "failed", "error_code": code}
    body = failed if status == 201 else {"code": code, "message": f"The number {SELLER} is refused", "status": status}
    error = await vendor.failure(web.json_response(body, status=status))
    assert (error.failure, error.maybe_sent) == (failure, False)
    assert str(code) in str(error)


async def test_check_knows_the_kinds_of_account(vendor):
    vendor.answers = [web.json_response({"status": "active", "type": "Trial"}), web.json_response({}, status=404)]
    assert "verified numbers only" in await vendor.carrier().check()
    vendor.answers = [web.json_response({"status": "suspended"})]
    with pytest.raises(SendError, match="suspended"):
        await vendor.carrier().check()
