"""Costs, demand and quality; answering people; failures."""

from gateway.console.visit import WORDS
from gateway.conversation import moves
from gateway.conversation.act.turn import Result
from gateway.conversation.kinds import Kind
from gateway.conversation.moderation import HoldReason
from gateway.conversation.replies import NotificationKind
from gateway.transfer.columns import FIELDS
from gateway.transfer.importing import Fate
from matcher.review import ReportKind
from tests.support.console import fail_a_send
from tests.support.waiting import until

pytest_plugins = ["tests.support.console_fixtures"]


def test_all_that_the_service_names_has_words_for_the_operator():
    named = {
        "": Result,
        "kind_": Kind,
        "move_": [move.__name__ for move in moves.Move.__subclasses__()],
        "why_": HoldReason,
        "sent_": NotificationKind,
        "report_": ReportKind,
        "field_": FIELDS,
        "fate_": Fate,
    }
    assert [prefix + name for prefix, names in named.items() for name in names if prefix + name not in WORDS] == []


async def test_the_daily_cap_holds_notifications_but_no_reply_and_raises_an_alert(start_town, log_in, clock):
    town = await start_town(costs={"per_part": {"acme": 0.5}, "daily_cap": 1})
    console = await log_in(town)
    for letter in "QRS":
        await town.say(letter, "بدي ريو")
    assert await town.say("A", "كيا ريو 2012 للبيع بسعر 5200")
    assert await town.notices("Q") == []
    parts = await town.db.fetchval("SELECT sum(parts) FROM outgoing WHERE state = 'sent'")
    costs = await console.read("costs")
    assert f"acme · 0.5 JOD a part {parts} {parts / 2:.2f} JOD" in costs
    assert f"Replies {parts} {parts / 2:.2f} JOD" in costs
    assert "reached the cap" in await console.read("")
    metrics = await (await console.http.get("/metrics")).text()
    assert f"dallal_spent_today {parts / 2}" in metrics
    assert "dallal_daily_cap 1.0" in metrics

    clock.advance(days=1)
    await until(lambda: town.network.notices(town.address("Q")))
    assert await town.notices("S") == [], "the notifications before it have used up the new day"
    assert "A search is answered" in await (await log_in(town)).read("costs")


async def test_demand_sets_all_searches_against_supply_and_prices(console, town):
    for letter, price in zip("ABC", (5000, 5400, 6100), strict=True):
        await town.say(letter, f"كيا ريو 2012 للبيع بسعر {price}")
    for letter, text in zip(
        "QRRSTU",
        (
            "بدي ريو",
            "بدي كيا ريو 2020",
            "بدي شقة للايجار في عمان خلدا",
            "بدي ريو او كامري",
            "بدي سيارة حمرا",
            "want rio",
        ),
        strict=True,
    ):
        await town.say(letter, text)
    page = await console.read("demand")
    assert "Searches: 6, of which 1 named no model or place" in page
    assert "Rio 4 4 25% 3 5400 JD 5,000–6,100" in page
    assert "Camry 1 1 0% None" in page
    assert "Khalda 1 1 100% None" in page
    assert "Amman" not in page


async def test_a_message_that_went_wrong_is_listed_and_its_meaning_taught(console, town):
    await town.say("A", "كيا ريو 2012 للبيع بسعر 5200")
    await town.say("B", "كامري 2018 للبيع بسعر 15000")
    await town.say("B", "تراجع")
    await town.say("Q", "بدي ريو")
    await town.say("Q", "1")
    await town.say("R", "بدي ريو")
    await town.say("A", "زقزقت الزمبركة")
    page = await console.read("quality")
    assert "opened ad 50% 1 of 2" in page
    assert "not understood 14% 1 of 7" in page
    assert "at once 50% 1 of 2" in page
    assert page.index("زقزقت الزمبركة") < page.index("كامري 2018 للبيع") < page.index("Then undone")

    assert "Recent messages with these words: 1" in await console.read("teach/message?message=7")
    assert (await console.post("teach/message", phrase="رن 0791234567", meaning="sold")).status == 400
    await console.do("teach/message", phrase="زقزقت الزمبركة", meaning="sold")
    await town.say("A", "زقزقت الزمبركه")
    assert await town.db.fetchval("SELECT state FROM ads WHERE id = 1") == "sold"
    await console.do("meanings/1/undo")
    assert "it is sold or let admin" in (taught := await console.read("teach"))
    assert "Undone" in taught


async def test_a_messages_stages_are_in_the_operators_words(console, town):
    await town.say("A", "كيا ريو 2012 للبيع بسعر 5200")
    await town.say("Q", "بدي ريو 2013 اقل من 5000")
    page = (await console.read("messages/2")).replace(" ,", ",")
    for words in ("model: Rio", "service to: search", "differ in: price, year", "price ±10%", "In Arabic"):
        assert words in page


async def test_someone_who_asks_for_a_person_waits_until_answered(console, town):
    await town.say("A", "بدي احكي مع موظف")
    assert town.number("A") in await console.read("requests")
    assert (await console.post("people/message/1/answer", text=" ")).status == 400
    await console.do("people/message/1/answer", text="أهلا، كيف أساعدك؟")
    assert await town.notices("A") == ["أهلا، كيف أساعدك؟"]
    assert "Nobody waits" in await console.read("requests")


async def test_failures_are_retried_or_dismissed_in_bulk(console, town):
    for letter in "ABCD":
        await fail_a_send(town, letter, "بدي ريو")
    await town.db.execute("UPDATE messages SET outcome = 'parked' WHERE id < 3")
    assert "Parked messages: 2. Failed sends: 4." in await console.read("")
    assert await console.do("failures/sends", action="retry", id=[1, 2]) == 2
    assert await console.do("failures/sends", action="dismiss_all", newest=3) == 1
    assert "Failed sends: 1." in await console.read("")
    assert await console.do("failures/sends", action="dismiss", id=4) == 1
    assert await console.do("failures/messages", action="dismiss", id=1) == 1
    assert await console.do("failures/messages", action="retry_all", newest=2) == 1
    await town.settle()
    assert "Failed sends" not in await console.read("")
    assert [len(town.network.phones.get(town.address(letter), ())) for letter in "ABCD"] == [1, 2, 0, 0]
