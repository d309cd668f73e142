"""Honest answers, believable prices, reports, and what buyers are never shown."""

import pytest

from gateway.conversation import moderation
from matcher import candidates
from tests.errands.player import number, open_stage

SELLERS = "ABCDEFGHIJKLMNOP"


async def post_all(stage, texts):
    for seller, text in zip(SELLERS, texts, strict=False):
        await stage.say(seller, text)


def listed(reply):
    return "".join(sorted((s for s in SELLERS if number(s) in reply), key=lambda seller: reply.index(number(seller))))


async def test_a_word_outside_the_dictionary_narrows_or_is_owned_up_to(stage):
    await post_all(stage, ["للبيع باترول 2015 خليجي ب 21000", "للبيع باترول 2015 ب 19000"])
    assert listed(await stage.say("Q", "لو سمحت بدي باترول خليجي لابني الله يخليك")) == "A"
    reply = await stage.say("Q", "بدي باترول مصفحة")
    assert (reply.splitlines()[0], listed(reply)) == ("ما قدرنا ندور على: مصفحة", "BA")
    assert "بدون ذكر خليجي" in await stage.say("R", "بدي باترول خليجي اقل من 20000")
    await stage.say("C", "للبيع باترول 2014 ب 17000")
    assert not stage.phones["R"]
    await stage.say("D", "للبيع باترول 2014 خليجية ب 18000")
    assert listed(stage.phones["R"].popleft()) == "D"


async def test_a_denied_word_is_not_the_word(stage):
    await post_all(stage, ["للبيع ريو 2012 بدون حوادث ب 5000", "للبيع ريو 2012 عليها حوادث ب 4000"])
    assert listed(await stage.say("Q", "بدي ريو بدون حوادث")) == "A"


async def test_a_denied_origin_is_not_looked_for(stage):
    await post_all(stage, ["للبيع كامري 2016 وارد امريكي ب 14000", "للبيع كامري 2016 مش وارد امريكي ب 15000"])
    assert listed(await stage.say("Q", "بدي كامري ما تكون وارد امريكي")) == "B"


async def test_near_a_landmark_is_its_name_then_its_districts_then_their_neighbours(stage):
    search = "بدي شقة للايجار قرب الجامعة الاردنية"
    await stage.say("A", "شقة للايجار في ماركا ب 200")
    assert listed(await stage.say("R", search)) == ""
    await stage.say("B", "شقة للايجار قرب الجامعة الاردنية ب 300")
    assert listed(stage.phones["R"].popleft()) == "B"
    await stage.say("C", "شقة للايجار في الجبيهة ب 280")
    assert listed(await stage.say("Q", search)) == "BC"


async def test_near_answers_to_a_search_for_the_cheapest_start_with_the_cheapest(stage):
    await post_all(stage, ["للبيع ريو 2012 ب 4200", "للبيع ريو 2013 ب 5900", "للبيع ريو 2014"])
    assert listed(await stage.say("Q", "بدي ارخص ريو حمرا")) == "ABC"


async def test_order_and_nearness_are_true_of_the_whole_market(stage):
    years = [2009, 2021, *[2012] * 14]
    prices = [5050, 9900, *range(5400, 5470, 5)]
    await post_all(stage, [f"للبيع ريو {year} بسعر {price}" for year, price in zip(years, prices, strict=True)])
    for search, first in (("ارخص", "A"), ("اغلى", "B"), ("احدث", "B")):
        assert listed(await stage.say("Q", f"بدي {search} ريو"))[0] == first
    assert listed(await stage.say("Q", "بدي ريو اقل من 5000"))[0] == "A"


@pytest.mark.parametrize("search", ["بدي سيارة بنفسجي", "بدي سيارة اقل من 3000", "بدي سيارة بنفسجي موديل 2005"])
async def test_a_broad_search_finds_an_answer_older_than_the_recent_ads(stage, monkeypatch, search):
    for name, value in {"RECENT": 2, "_READ_ONE_IN": 1, "_SMALL_KEY": 0}.items():
        monkeypatch.setattr(candidates, name, value)
    await post_all(stage, ["للبيع صني 2005 بنفسجي ب 2500", *(f"للبيع ريو {2010 + n} ابيض ب 6000" for n in range(5))])
    assert (await stage.say("Q", search)).startswith(f"1) صني 2005 2500د {number('A')}")


async def test_each_near_line_says_what_it_gives_up(stage):
    await post_all(stage, ["للبيع ريو 2013 ب 4800", "للبيع ريو 2012"])
    lines = (await stage.say("Q", "بدي ريو 2012 اقل من 5000")).splitlines()
    assert lines[1:3] == [
        f"1) ريو 2012 (بدون ذكر السعر) {number('B')}",
        f"2) ريو 2013 4800د (فرق في السنة) {number('A')}",
    ]


async def test_rents_on_one_page_share_a_period(stage):
    await post_all(stage, ["شقة للايجار بخلدا 3600 سنوي", "شقة للايجار بخلدا ب 280"])
    reply = await stage.say("Q", "بدي شقة للايجار بخلدا")
    assert reply.splitlines()[:2] == [f"1) خلدا 280د/شهر {number('B')}", f"2) خلدا 300د/شهر {number('A')}"]


async def test_a_price_keeps_its_currency_and_one_with_no_rate_is_never_compared(stage):
    await post_all(stage, ["فيلا للبيع بدابوق 400 الف دولار", "فيلا للبيع بدابوق 100 الف يورو"])
    assert (await stage.say("Q", "بدي فيلا بدابوق اقل من 300 الف")).startswith(
        f"1) للبيع دابوق 400000دولار {number('A')}\nلل"
    )
    assert "100000يورو" in await stage.say("Q", "بدي فيلا بدابوق")


async def test_the_going_price_widens_says_so_and_is_not_moved_by_bait_or_copies(stage):
    copy = "للبيع سيفيك 2010 ابيض فحص كامل ب 9000"
    await post_all(
        stage, ["سيفيك 2009 للبيع ب 6000", "سيفيك 2011 للبيع ب 7000", "سيفيك 2010 للبيع السعر 1 دينار", *[copy] * 4]
    )
    reply = await stage.say("Q", "كم سعر سيفيك 2010")
    assert "السعر الدارج 7000د، من 6000 الى 9000 (عدد الاعلانات 3)" in reply
    assert "وسعنا البحث" in reply


async def test_an_unbelievable_price_counts_for_nothing_until_it_is_mended_or_confirmed(stage):
    await post_all(stage, [f"للبيع كامري 2005 بسعر {price}" for price in range(6000, 6500, 100)])
    for seller in "KL":
        assert "السعر 650د غريب" in await stage.say(seller, "للبيع كامري 2005 بسعر 650 دينار")
    assert "650" not in await stage.say("Q", "بدي كامري اقل من 1000")
    assert "6500د" in await stage.say("K", "6500")
    await stage.say("L", "نعم")
    assert listed(stage.phones["Q"].popleft()) == "L"


async def test_is_the_price_good(stage):
    await post_all(stage, [f"للبيع ريو 2012 بسعر {price}" for price in (5000, 5200, 5400, 7000)])
    await stage.say("Q", "بدي ريو 2012")
    await stage.say("Q", "1")
    assert (await stage.say("Q", "سعرها منيح؟")).startswith("7000د اعلى من السوق.\nريو 2012: السعر الدارج 5200د")


async def test_copies_are_one_line_and_one_notification_but_short_ads_are_no_copies(stage):
    await stage.say("R", "بدي سيراتو")
    await stage.say("R", "تابع")
    await post_all(stage, ["للبيع سيراتو 2014 فضي فحص كامل ب 7200"] * 3 + ["ريو 2012 للبيع"] * 2)
    assert list(map(listed, stage.phones["R"])) == ["A"]
    assert listed(await stage.say("Q", "بدي سيراتو")) == "A"
    assert listed(await stage.say("Q", "بدي ريو")) == "ED"
    await stage.say("A", "حذف")
    assert listed(await stage.say("Q", "بدي سيراتو")) == "B"


@pytest.mark.parametrize(
    ("report", "to_the_seller", "state"),
    [("رقم 1 ما برد", "لسا موجود؟", "live"), ("الاول نصاب", "للمراجعة", "held")],
)
async def test_three_reports_from_different_people_ask_the_seller_or_hold_the_ad(
    stage, db, report, to_the_seller, state
):
    await stage.say("A", "للبيع ريو 2012 بسعر 5000")
    await stage.say("Z", report)  # who was never shown it
    for buyer in "QQRS":
        assert not stage.phones["A"]
        await stage.say(buyer, "بدي ريو")
        await stage.say(buyer, report)
        assert listed(await stage.say(buyer, "بدي كيا ريو")) == ""
    assert to_the_seller in stage.phones["A"].popleft()
    assert tuple(await db.fetchrow("SELECT state, (SELECT count(*) FROM reports) FROM ads")) == (state, 3)
    await stage.say("Q", "امسح بياناتي")
    assert await db.fetchval("SELECT count(*) FROM reports") == 2


@pytest.mark.parametrize(
    ("text", "held"),
    [
        ("حول عربون 50 على زين كاش لاحجزلك اياها", True),
        ("رسوم المعاينة 20 دينار تدفع مسبقا", True),
        ("deposit by Western Union before viewing", True),
        ("دفعة 2000 والباقي اقساط", False),
        ("الايجار 3 شهور مقدما وعربون عند العقد", False),
        ("الدفع كاش او كليك", False),
    ],
)
def test_only_a_demand_for_money_in_advance_is_held(text, held):
    assert bool(moderation.hold_reason([text], [])) == held


async def test_a_held_ad_stays_out_of_sight_whatever_its_seller_does(database_url):
    async with open_stage(database_url=database_url, moderation={"watch_words": ["بدون اوراق"]}) as stage:
        await stage.say("Q", "بدي ريو")
        assert "بانتظار المراجعة" in await stage.say("A", "للبيع ريو 2012 بدون أوراق ب 2000")
        for text in ("حذف", "تراجع", "تجديد", "السعر 1900", "للبيع ريو 2012 بدون أوراق ب 2000"):
            await stage.say("A", text)
        await stage.say("B", "للبيع صني 2012 ب 4000")
        assert "بانتظار المراجعة" in await stage.say("B", "تعديل السعر 3900 بدون اوراق")
        assert not stage.phones["Q"]
        assert listed(await stage.say("Q", "بدي سيارة")) == ""


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("واللي بده يفاصل غبي وحقير", "واللي بده يفاصل …"),
        ("رن صفر سبعة ثمانية واحد اثنين ثلاثة اربعة خمسة ستة سبعة", "رن …"),
        ("رن 0 7 8 1 2 3 4 5 6 7", "رن …"),
    ],
)
async def test_abuse_and_other_numbers_are_struck(stage, written, shown):
    await stage.say("A", f"للبيع ريو 2012 بسعر 5000 {written}")
    await stage.say("Q", "بدي ريو")
    assert await stage.say("Q", "1") == f"للبيع ريو 2012 بسعر 5000 {shown}\n{number('A')}"


async def test_nobody_harvests_the_numbers_or_floods_the_market(database_url, db):
    limits = {"numbers_per_sender_per_day": 2, "live_ads_per_sender": 1}
    async with open_stage(database_url=database_url, limits=limits) as stage:
        await post_all(stage, ["للبيع ريو 2012 ب 5000", "للبيع ريو 2013 ب 5500"])
        assert listed(await stage.say("Q", "بدي ريو")) == "BA"
        await stage.say("Q", "امسح بياناتي")
        assert "الحد اليومي" in await stage.say("Q", "بدي ريو")
        stage.clock.advance(days=1)
        assert listed(await stage.say("Q", "بدي ريو")) == "BA"

        assert "وصلت الحد" in await stage.say("A", "للبيع صني 2012 ب 4000")
        assert "تم تجديده" in await stage.say("A", "للبيع ريو 2012 ب 5000")
        await db.execute("UPDATE people SET dealer = true")
        assert "تم نشر" in await stage.say("A", "للبيع صني 2012 ب 4000")
