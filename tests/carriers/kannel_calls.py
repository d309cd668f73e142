"""What the two files of Kannel tests share."""

from urllib.parse import urlencode

from gateway.carriers import Outbound, sms
from gateway.carriers.conformance import webhook
from gateway.common.clock import system_clock
from gateway.common.settings import Settings
from gateway.flow.link import CarrierLink
from tests.support.kannel import PASSWORD, SHORT_CODE, TOKEN

SELLER, BUYER, OTHER = "+962790000001", "+962790000002", "+962790000003"
TEXT = "بيع دار"
TABLE = {"kind": "kannel", "sender": SHORT_CODE, "password": PASSWORD, "token": TOKEN}


def ucs2(text):
    return text.encode("utf-16-be")


def call(route, **fields):
    return webhook(route, query=urlencode({"token": TOKEN} | {k: v for k, v in fields.items() if v is not None}))


def link_to(table, **settings):
    return CarrierLink(Settings(carriers={"kannel": table}, **settings), "kannel", system_clock)


async def send(link, text, to=BUYER):
    return [
        id_
        for part in sms.split(text, 9)
        for id_ in await link.carrier.send(Outbound("out", SHORT_CODE, to, text, part=part))
    ]
