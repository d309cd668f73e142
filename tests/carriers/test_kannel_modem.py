"""The shipped modem configuration, in real Kannel, against an imitation of a modem."""

from contextlib import closing

from tests.carriers.modem import Modem
from tests.support.kannel import SHIPPED, Kannel, texts
from tests.support.waiting import free_port, until

SELLER = "+962790000001"


async def test_an_ad_comes_in_by_the_modem_and_its_reply_leaves_by_it(serve, db):
    port = free_port()
    with closing(Modem()) as modem:
        groups = SHIPPED.with_name("kannel-modem.conf").read_text().replace("/dev/ttyUSB0", modem.device)
        async with Kannel(port, {r"^group = smsc\nsmsc = fake\n(.+\n)+": groups}) as kannel:
            table = kannel.table(sender="0791234567", status_url=kannel.status_url)
            service = await serve(port=port, carriers={"kannel": table})
            await kannel.shows("(online")
            assert "smsc modem is online" in await service.links["kannel"].carrier.check()
            modem.receive(SELLER, "للبيع كيا ريو 2010")
            [reply] = await until(lambda: texts(modem.parts, SELLER))
    assert reply == await db.fetchval("SELECT text FROM outgoing WHERE address = $1", SELLER)
    assert await db.fetchval("SELECT count(*) FROM ads") == 1
