"""The translation to and from Kannel, with no Kannel running."""

from urllib.parse import parse_qsl

import pytest
from aiohttp import web

from gateway.carriers import BadRequest, Failure, Fragment, Inbound, Receipt, SendError
from gateway.carriers.conformance import Vendor, check_carrier, webhook
from gateway.carriers.kannel import KannelCarrier
from gateway.common.errors import UsageError
from tests.carriers.kannel_calls import BUYER, SELLER, TABLE, TEXT, call, link_to, send, ucs2
from tests.support.kannel import PASSWORD, TOKEN


def inbound(**fields):
    return call("inbound", **{"id": "a", "from": SELLER, "text": ucs2(TEXT), "coding": 2, "udh": ""} | fields)


class Smsbox(Vendor):
    def settings(self, url):
        return TABLE | {"send_url": f"{url}/cgi-bin/sendsms"}

    def inbound(self, id, sender, text):
        return inbound(**{"id": id, "from": sender, "text": ucs2(text), "charset": "UTF-16BE"})

    def receipt(self, provider_id, delivered):
        return call("status", id=provider_id, event=1 if delivered else 2, reply="")

    def forge(self, request):
        return webhook(request.route, query=request.query.replace(TOKEN, TOKEN.upper()))

    async def accept(self, request):
        fields = dict(parse_qsl(request.rel_url.raw_query_string, encoding="latin-1"))
        assert (fields["username"], fields["password"], fields["dlr-mask"]) == ("dallal", PASSWORD, "19")
        assert "charset" not in fields
        text = fields["text"].encode("latin-1").decode({"0": "utf-8", "2": "utf-16-be"}[fields["coding"]])
        return fields["to"], text, web.Response(status=202, text="0: Accepted for delivery")


async def test_conformance():
    await check_carrier(KannelCarrier, Smsbox())


@pytest.mark.parametrize(
    ("coding", "charset", "data", "text"),
    [
        (2, "UTF-16BE", ucs2("ثمن 😀 + "), "ثمن 😀 + "),
        (2, None, b"", ""),
        (0, "UTF-8", "دار 😀".encode(), "دار 😀"),
        (0, "iso-8859-1", b"caf\xe9", "café"),
        (-1, None, b"Rio", "Rio"),
        (1, "8-BIT", ucs2(TEXT), TEXT),
        (1, "8-BIT", ucs2("Rio"), "Rio"),
        (1, "8-BIT", ucs2("😁"), "😁"),
        (1, "8-BIT", b"Kia\nRio.", "Kia\nRio."),
        (1, "8-BIT", "دار".encode(), "دار"),
    ],
)
def test_every_form_of_text_is_read(coding, charset, data, text):
    request = inbound(text=data, coding=coding, charset=charset)
    assert link_to(TABLE).carrier.parse(request) == [Inbound("a", SELLER, text)]


def test_a_receipt_that_kannel_took_for_a_message_is_not_answered():
    request = inbound(text=b"id:7 sub:001 dlvrd:001 stat:DELIVRD err:000 text:", coding=0)
    assert link_to(TABLE).carrier.parse(request) == []


def test_only_a_header_of_several_parts_makes_a_fragment():
    parse = link_to(TABLE).carrier.parse
    wide = Fragment("a", SELLER, str(0xF146), 2, 2, ucs2(TEXT), "ucs2")
    assert parse(inbound(udh=bytes.fromhex("060804f1460202"))) == [wide]
    for header in ("050003070101", "0605040b8423f0", "050003070203"):
        assert parse(inbound(udh=bytes.fromhex(header))) == [Inbound("a", SELLER, TEXT)]


def test_a_malformed_call_is_refused_by_its_field():
    for request, field in [
        (inbound(id=""), "id"),
        (inbound(**{"from": None}), "from"),
        (inbound(text=None), "text"),
        (inbound(coding="%c"), "coding"),
        (inbound(coding=0, charset="KOI8-R"), "charset"),
        (inbound(udh=b"\5\0\3"), "udh"),
        (call("status", event=1), "id"),
        (call("status", id="a", event="%d"), "event"),
        (call("status", id="a", event="9" * 5000), "event"),
    ]:
        with pytest.raises(BadRequest, match=f"^{field}: "):
            link_to(TABLE).carrier.parse(request)


def test_a_receipt_keeps_the_codes_and_no_more():
    request = call("status", id="a", event=34, reply=f"id:{BUYER} stat:EXPIRED text:err:1 {BUYER}")
    assert link_to(TABLE).carrier.parse(request) == [Receipt("a", False, "undelivered stat:expired")]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("token", "CHANGE_ME_TOKEN"),
        ("token", "sixteen%20letters-and-more"),
        ("password", ""),
        ("send_url", "http://127.0.0.1/cgi-bin/sendsms?password=x"),
        ("status_url", "http://127.0.0.1/shutdown?password=x"),
    ],
)
def test_a_wrong_setting_is_named(name, value):
    with pytest.raises(UsageError, match=f"^setting carriers.kannel.{name}: "):
        link_to(TABLE | {name: value})


@pytest.mark.parametrize(
    ("status", "failure"), [(200, Failure.ACCOUNT), (400, Failure.PERMANENT), (503, Failure.RETRY)]
)
async def test_a_server_that_quotes_the_url_leaks_nothing(serve_handler, stack, status, failure):
    async def quoting(request):
        return web.Response(status=status, text=request.raw_path)

    made = link_to(TABLE | {"send_url": f"http://127.0.0.1:{await serve_handler(quoting)}/"})
    stack.push_async_callback(made.close)
    with pytest.raises(SendError) as sending:
        await send(made, TEXT)
    with pytest.raises(SendError) as checking:
        await made.carrier.check()
    assert sending.value.failure == failure
    assert "password=" not in f"{sending.value} {checking.value}"
