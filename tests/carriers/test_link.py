"""What holds for a link of any kind: who its senders are, and when it shows as down."""

import pytest
from aiohttp import web

from gateway.carriers import Failure, Receipt, SendError
from gateway.common.clock import system_clock
from gateway.common.settings import Settings
from gateway.flow.inbox import address_of
from gateway.flow.link import CarrierLink
from tests.carriers.smsc import PHONE, Smsc, deliver_sm, ucs2
from tests.carriers.test_twilio import Twilio
from tests.carriers.vendors import SELLER
from tests.support.waiting import until


async def shown(db, healthy):
    return await until(
        lambda: db.fetchval("SELECT detail || '.' FROM links WHERE healthy = $1 AND carrier = 'acme'", healthy)
    )


@pytest.mark.parametrize("sender", ["+790000001", "+0790000001", "790000001", "0790000001", PHONE, f"00{PHONE}"])
def test_a_sender_is_known_with_or_without_its_country_code(sender):
    assert address_of("acme", sender, "JO") == f"+{PHONE}"


def test_foreign_numbers_and_names_stay_as_they_are():
    found = [address_of("acme", sender, "JO") for sender in ("+79123456789", "+90000", "Bank")]
    assert found == ["+79123456789", "name:+90000", "name:Bank"]


async def test_an_smsc_that_refuses_every_submit_shows_as_down_and_is_still_tried(serve, db):
    async with Smsc() as smsc:
        await serve(carriers={"acme": smsc.table()})
        await shown(db, True)
        smsc.on_submit = lambda submit: submit.answer(0x0A)
        assert await smsc.peers[0].deliver(deliver_sm(ucs2("اعلاناتي"), source=PHONE[3:], ton=1)) == 0
        assert "wrong source address" in await shown(db, False)
        smsc.on_submit = lambda submit: submit.accept()
        assert await smsc.peers[0].deliver(deliver_sm(ucs2("المزيد"))) == 0
        assert await shown(db, True) == "bound as transceiver."
    assert {submit.destination[2] for submit in smsc.submits} == {PHONE}


@pytest.mark.parametrize("code", [21408, 21606])
async def test_a_vendor_that_refuses_every_reply_shows_as_down(serve, db, code):
    async with Twilio() as vendor:
        vendor.answers.append(web.json_response({"code": code}, status=400))
        await vendor.connect(serve)
        await vendor.deliver(vendor.inbound("in-1", SELLER, "اعلاناتي"))
        assert str(code) in await shown(db, False)


async def test_one_bad_number_does_not_put_a_link_down(network):
    link, healths = CarrierLink(Settings(carriers={"acme": network.table()}), "acme", system_clock), []
    refused = SendError(Failure.PERMANENT, "HTTP 422")
    for error in (None, refused, refused, refused, None):
        link.note_send(error)
        healths.append(link.health.healthy)
    assert healths == [True, True, True, False, True]


async def test_a_link_that_takes_every_message_and_delivers_none_shows_as_down(serve, network, db):
    link = (await serve(carriers={"acme": network.table()})).links["acme"]
    link.note_send(None)
    for number in range(10):
        assert link.health.healthy
        await link.deliver(Receipt(str(number), delivered=False, error="no credit"))
    assert "no credit" in await shown(db, False)
    await link.deliver(Receipt("10", delivered=True))
    assert link.health.healthy
