"""Finding, correcting, reviewing and removing ads, and blocking their sellers."""

import re

import pytest

from gateway.console import browsing, finding
from tests.support.waiting import until

pytest_plugins = ["tests.support.console_fixtures"]

SCAM = "للبيع كامري 2018 بسعر 15000 حول عربون كليك قبل المعاينة"


async def states(town):
    return [row["state"] for row in await town.db.fetch("SELECT state FROM ads ORDER BY id")]


async def found(console, query):
    """The ads that the list shows, in order."""
    return [int(id_) for id_ in re.findall(r'href="/console/ads/(\d+)"', await console.source(f"ads?{query}"))]


@pytest.fixture
async def market(town, clock):
    await town.say("A", "كيا بيكانتو 2014 للبيع بسعر 5200 نظيفة")
    await town.say("B", "بيكانتو موديل ٢٠١٦ للبيع ب 6400")
    clock.advance(days=3)
    await town.say("C", "kia rio 2014 for sale 4800")
    await town.say("D", "شقة للبيع في خلدا 150 متر بسعر 90000 زمبركة")


async def test_ads_are_found_by_what_was_understood(market, console, town, clock):
    today = clock().astimezone(town.core.settings.market.timezone).date()
    queries = {
        "q=picanto": [2, 1],
        "q=بيكانتو 2014": [1],
        "q=كيا&order=cheapest": [3, 1, 2],
        "q=كيا اقل من 5500&order=dearest": [1, 3],
        "q=عمان": [4],
        "q=زمبركه": [4],
        "q=نظيفه": [1],
        "q=picanto&match=words": [],
        "q=(%[": [],
        f"q={town.number('B')}": [2],
        "domain=cars&lowest=5000&highest=6000": [1],
        f"since={today}": [4, 3],
        f"q=كيا&until={today.replace(year=today.year - 1)}": [],
        "state=sold&since=0001-01-01&until=nonsense": [],
    }
    assert {query: await found(console, query) for query in queries} == queries


async def test_a_search_with_many_answers_goes_on_where_it_stopped(market, console, monkeypatch):
    monkeypatch.setattr(finding, "WINDOW", 2)
    monkeypatch.setattr(finding, "_FEW", 2)
    monkeypatch.setattr(browsing, "PAGE", 1)
    assert await found(console, "q=كيا") == [3]
    assert "only 2 were looked through" in await console.read("ads?q=كيا")
    assert "before=3" in await console.source("ads?q=كيا")
    assert [await found(console, f"q=كيا&before=3&page={page}") for page in (0, 1)] == [[2], [1]]


async def test_a_correction_reaches_buyers_outlasts_a_rereading_and_can_be_undone(console, town):
    await town.say("A", "كيا ريو 2012 للبيع بسعر 5200 زمبركة")
    await town.say("Q", "بدي لانسر")
    assert await console.do("ads/1/correct", mod="لانسر", was_mod="Rio (Kia)", pri="4,900", reason="he rang") == 1
    assert town.listed((await until(lambda: town.network.notices(town.address("Q"))))[0]) == "A"
    await console.do("teach", action="attach", phrase="زمبركة", concept="col:red")
    await until(lambda: town.db.fetchval("SELECT facts ? 'col' FROM ads"))
    assert "4900" in await town.say("R", "بدي ميتسوبيشي")
    assert await found(console, "q=كيا") == []

    assert await console.do("decisions/1/undo") == 1
    assert await found(console, "q=كيا ريو 2012") == [1]
    assert await console.do("decisions/1/undo") == 0


@pytest.mark.parametrize("fields", [{"yea": "3000"}, {"mod": "زقزوق"}, {"yea": "2010, 2011"}])
async def test_a_correction_that_cannot_be_right_is_refused(console, town, fields):
    await town.say("A", "كيا ريو 2012 للبيع بسعر 5200")
    assert (await console.post("ads/1/correct", **fields)).status == 400
    assert await town.db.fetchval("SELECT overrides FROM ads") == "[]"


async def test_ads_are_removed_in_bulk_and_come_back(market, console, town):
    assert await console.do("ads/decide", action="remove", id=[1, 2, 99], reason="call 0791234567") == 2
    assert await states(town) == ["removed", "removed", "live", "live"]
    assert len(await town.notices("A")) == 1
    assert await console.do("decisions/1/undo") == 1
    assert await console.do("ads/decide", action="restore", id=[1, 2]) == 1
    assert sorted(town.listed(await town.say("Q", "بدي بيكانتو"))) == ["A", "B"]
    log = await console.read("audit")
    assert "Removed an ad #2: call …567" in log
    assert "Undid a decision #1" in log


async def test_a_held_ad_is_approved_and_its_seller_told(console, town):
    await town.say("A", SCAM)
    assert "It asks for money in advance" in await console.read("review")
    assert await console.do("ads/decide", action="approve", id=1, reason="a known dealer") == 1
    assert town.listed(await town.say("Q", "بدي كامري")) == "A"
    assert len(await town.notices("A")) == 1
    assert "No ad waits for review" in await console.read("review")
    await console.do("decisions/1/undo")
    assert await states(town) == ["held"]
    assert "It asks for money in advance" in await console.read("review")


async def test_a_report_waits_until_it_is_decided_and_again_when_that_is_undone(console, town):
    await town.say("A", "كيا ريو 2012 للبيع بسعر 5200")
    await town.say("Q", "بدي ريو")
    await town.say("Q", "رقم 1 نصاب")
    assert "Scam: 1" in await console.read("review")
    await console.do("ads/decide", action="approve", id=1)
    assert "Scam: 1" not in await console.read("review")
    await console.do("decisions/1/undo")
    assert "Scam: 1" in await console.read("review")
    assert await states(town) == ["live"]


async def test_unblocking_puts_each_ad_back_as_it_was(console, town):
    for text in ("كيا ريو 2012 للبيع بسعر 5200", SCAM, "شقة للبيع في خلدا بسعر 90000"):
        await town.say("A", text)
    await console.do("ads/decide", action="remove", id=3)
    await console.do("ads/decide", action="block", id=2, reason="asks for deposits")
    assert await states(town) == ["removed"] * 3
    assert f"{town.number('A')} asks for deposits admin" in await console.read("blocked")
    assert await console.do("ads/decide", action="restore", id=1) == 0
    assert await console.do("decisions/1/undo") == 0
    await console.do("people/block/1", action="unblock")
    assert await states(town) == ["live", "held", "removed"]
    assert "Nothing here" in await console.read("blocked")


async def test_decisions_go_with_an_erasure(console, town):
    await town.say("A", "كيا ريو 2012 للبيع بسعر 5200")
    await console.do("ads/1/correct", yea="2013")
    await town.say("A", "امسح بياناتي")
    assert await town.db.fetchval("SELECT count(*) FROM decisions") == 0


async def test_a_dealers_limit_is_lifted(start_town, log_in):
    town = await start_town(limits={"live_ads_per_sender": 1})
    console = await log_in(town)
    await town.say("A", "كيا ريو 2012 للبيع بسعر 5200")
    await town.say("A", "كامري 2018 للبيع بسعر 15000")
    assert await states(town) == ["live"]
    await console.do("people/ad/1", action="make_dealer")
    await town.say("A", "كامري 2018 للبيع بسعر 15000")
    assert await states(town) == ["live", "live"]
