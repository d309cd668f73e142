import asyncio
import random
from pathlib import Path

import pytest

from gateway.carriers import Inbound, sms
from gateway.conversation.understand import commands
from gateway.flow.upkeep import Upkeep
from tests.support.waiting import until

POSTS = sorted(Path(__file__).parents[1].glob("extraction/*_posts.txt"))


async def test_a_seller_is_told_what_was_understood_in_one_part(town):
    assert "رقمك بيظهر للمشترين. لسحبه ارسل: تراجع" in await town.say("A", "للبيع ريو 2010 بسعر 4000")
    reply = await town.say("A", "للبيع لانسر 99 بسعر 5000 ابيض اوتوماتيك مكيف سنتر بور فتحة جلد جنط شاشة كاميرا")
    assert reply.startswith("تم نشر اعلانك 2: لانسر 1999 5000د ابيض اوتوماتيك")
    assert len(sms.split(reply)) == 1


async def test_near_now_exact_later_and_told_once(town):
    await town.say("A", "للبيع جالانت 2003")
    reply = await town.say("Q", "مطلوب لانسر")
    assert reply.splitlines()[0] == "ما في مطابق. الاقرب (فرق في الطراز):"
    assert town.listed(reply) == "A"
    assert "مشترين بانتظاره: 1" in await town.say("B", "لانسر 2008 للبيع")
    assert "تم تجديده" in await town.say("B", "للبيع لانسر موديل 2008")
    await town.say("C", "لانسر 2009 للبيع")
    assert list(map(town.listed, await town.notices("Q"))) == ["B"]
    assert await town.say("Q", "تفاصيل") == f"لانسر 2008 للبيع\n{town.number('B')}"


async def test_pages_are_stable_while_ads_arrive_and_lines_are_whole(town):
    sellers = "ABCDEFGHIJK"
    for letter in sellers:
        await town.say(letter, "للبيع ميتسوبيشي باجيرو 2010 بسعر 12500")
    pages = [await town.say("Q", "بدي باجيرو")]
    await town.say("L", "باجيرو 2020 للبيع")
    while "المزيد" in pages[-1]:
        pages.append(await town.say("Q", "المزيد"))
    assert "".join(map(town.listed, pages)) == sellers[::-1]
    assert all(len(sms.split(page)) <= 3 for page in pages)
    assert (await town.say("Q", "more")).startswith("ما في نتائج اخرى")
    assert town.listed(await town.say("Q", "11")) == "A"


async def test_the_budget_of_parts_is_a_setting(start_town):
    town = await start_town(limits={"reply_parts": 2})
    for number, letter in enumerate("ABCDEFG"):  # prices differ, or the seven would be copies of one ad
        await town.say(letter, f"للبيع باجيرو 2010 بسعر {12500 + 100 * number} " + "نظيفة جدا " * 40)
    for text in ("بدي باجيرو", "بدي باجيرو 2011", "تفاصيل 1"):
        reply = await town.say("Q", text)
        assert len(sms.split(reply)) == 2
        assert town.listed(reply).startswith("G")


async def test_a_strangers_number_is_never_published(town):
    await town.say("A", "ريو 2010 ب 4500 اتصل 0781234567 او ٠٧٧ ١٢٣ ٤٥٦٧ او +962-79-7654321")
    assert "123" not in await town.say("Q", "بدي ريو")
    assert await town.say("Q", "تفاصيل 1") == f"ريو 2010 ب 4500 اتصل … او … او …\n{town.number('A')}"
    await town.say("B", "ليف 2015 ب 7000 رن 078x123x4567 او a@example.com")
    await town.say("Q", "بدي ليف")
    assert await town.say("Q", "1") == f"ليف 2015 ب 7000 رن …x…x… او …\n{town.number('B')}"


async def test_a_bare_ad_gets_one_question_and_the_answer_completes_it(town):
    assert "شو نوع السيارة" in await town.say("A", "سيارة للبيع")
    assert town.listed(await town.say("Q", "بدي سيارة")) == ""
    assert "لانسر 2005" in await town.say("A", "لانسر 2005")
    assert "في اي منطقة" in await town.say("B", "شقة للايجار 3 نوم 250 دينار")
    assert "تم تعديل اعلانك 1: شقة للايجار خلدا" in await town.say("B", "خلدا")
    assert town.listed(await town.say("R", "بدي شقة 3 نوم بخلدا")) == "B"
    assert await town.db.fetchval("SELECT count(*) FROM ads") == 2


async def test_a_name_alone_is_neither_ad_nor_search_until_the_sender_says(town):
    await town.say("A", "ريو 2010 للبيع")
    assert "بيع ولا شراء" in await town.say("Q", "كيا ريو")
    assert town.listed(await town.say("Q", "شراء")) == "A"


async def test_a_follow_up_amends_the_last_ad_and_can_meet_a_waiting_search(town, clock):
    await town.say("Q", "بدي ريو اقل من 5000")
    await town.say("A", "ريو 2010 ب 5500")
    await town.say("A", "بدي شقة بخلدا")
    clock.advance(days=3)
    assert (await town.say("A", "السعر 4500")).startswith("تم تعديل اعلانك 1: ريو 2010 4500د")
    assert list(map(town.listed, await town.notices("Q"))) == ["A"]
    assert await town.db.fetchval("SELECT texts FROM ads") == ["ريو 2010 ب 5500", "السعر 4500"]


async def test_a_follow_up_narrows_a_search_but_a_new_search_does_not(town):
    await town.say("A", "ريو 2010 ب 4000")
    await town.say("B", "ريو 2015 ب 7000")
    await town.say("C", "ارض 2 دونم للبيع بالازرق")
    assert town.listed(await town.say("Q", "بدي ريو")) == "BA"
    assert town.listed(await town.say("Q", "اقل من 5000")) == "A"
    assert town.listed(await town.say("Q", "بدور على دونمين بالازرق")) == "C"


async def test_ending_ads_by_number_by_name_and_by_answer(town):
    for text in ("ريو 2010 للبيع", "لانسر 99 للبيع", "ليف 2015 للبيع", "للبيع شقة بخلدا"):
        await town.say("A", text)
    assert "ما عندك اعلانات" in await town.say("B", "حذف 1")
    assert "بنخبرك" in await town.say("A", "بعت سيارتي وبدي ريو")
    assert "رقم 9" in await town.say("A", "حذف 9")
    assert "ريو" in await town.say("A", "حذف ١")
    assert "لانسر" in await town.say("A", "تم بيع اللانسر")
    assert await town.say("A", "sold") == "اي واحد؟ ارسل رقمه:\n4) شقة للبيع خلدا\n3) ليف 2015"
    assert "شقة" in await town.say("A", "4")
    assert await town.say("A", "اعلاناتي") == "اعلاناتك:\n3) ليف 2015"
    assert "ليف" in await town.say("A", "انباعت")
    assert await town.db.fetchval("SELECT count(*) FROM ad_index") == 0


@pytest.mark.parametrize(
    ("texts", "live", "waiting"),
    [
        (["اللانسر انباعت"], [], 0),
        (["بطلت ابيع اللانسر"], [], 0),
        (["تم البيع ب 4500"], [], 0),
        (["حذف", "تراجع"], ["لانسر 2005 5000د"], 0),
        (["انباعت؟", "احذف كلمة لانسر", "احذف السعر"], ["لانسر 2005 5000د"], 0),
        (["بكم سيفيك 2010", "سعر كامري 2012", "civic 2010 price", "كم سعرها"], ["لانسر 2005 5000د"], 0),
        (["بكم هايلكس 93", "نعم"], ["لانسر 2005 5000د", "هايلوكس 1993"], 0),
        (["بدي ريو", "طيب سيفيك 2010"], ["لانسر 2005 5000د"], 2),
        (["بدي شقة للايجار بخلدا", "السعر 300"], ["لانسر 2005 5000د"], 1),
        (["بدي ريو", "طلباتي", "حذف 1"], ["لانسر 2005 5000د"], 0),
        (["بدي بريوس 2015", "الغي طلب البريوس", "بدي ليف", "ما بدي ليف"], ["لانسر 2005 5000د"], 0),
        (["نزل السعر 200", "حولتلك 50 دينار", "معي 3000", "بكرا بجيك على الزرقاء"], ["لانسر 2005 4800د"], 0),
        (["تعديل السعر 900"], ["لانسر 2005 900د"], 0),
        (["قصدي سيفيك"], ["سيفيك 2005 5000د"], 0),
        (["ريو 2010 للبيع", "سعر اللانسر 4500"], ["لانسر 2005 4500د", "ريو 2010"], 0),
        (["ريو 2010 للبيع", "تعديل 1 السعر 4400"], ["لانسر 2005 4400د", "ريو 2010"], 0),
        (["ريو 2010 للبيع", "تم البيع", "اللانسر"], ["ريو 2010"], 0),
        (["سيارة للبيع", "كيا", "سيفيا"], ["لانسر 2005 5000د", "سيفيا"], 0),
        (["سيارة للبيع", "الغاء", "شكرا"], ["لانسر 2005 5000د"], 0),
    ],
    ids=range(19),
)
async def test_what_follows_an_ad_changes_only_what_was_meant(town, texts, live, waiting):
    for text in ["للبيع لانسر 2005 بسعر 5000", *texts]:
        await town.say("A", text)
    assert [line.partition(" ")[2] for line in (await town.say("A", "اعلاناتي")).splitlines()[:0:-1]] == live
    assert await town.db.fetchval("SELECT count(*) FROM searches") == waiting


async def test_an_ad_expires_after_one_reminder_and_can_be_renewed(town, clock):
    await town.say("A", "ريو 2010 للبيع")
    for days in (26, 2, 1):
        clock.advance(days=days)
        await Upkeep(town.core).expire()
        await town.settle()
    assert await town.notices("A") == ["اعلانك (ريو 2010) ينتهي قريبا. لتمديده ارسل: تجديد 1"]
    clock.advance(days=2)
    await Upkeep(town.core).expire()
    assert town.listed(await town.say("Q", "بدي ريو")) == ""
    assert "(منتهي)" in await town.say("A", "my ads")
    assert "30 يوم" in await town.say("A", "تجديد")
    await until(lambda: town.network.notices(town.address("Q")))


async def test_keep_and_cancel(town):
    await town.say("A", "ريو 2009 للبيع")
    await town.say("Q", "بدي ريو")
    assert "14 يوم: ريو" in await town.say("Q", "خبرني بكل جديد")
    await town.say("B", "ريو 2010 للبيع")
    await town.say("C", "ريو 2011 للبيع")
    await Upkeep(town.core).sweep()
    assert list(map(town.listed, await town.notices("Q"))) == ["B", "C"]
    assert await town.say("Q", "طلباتي") == "طلباتك:\n1) ريو"
    assert await town.say("Q", "الغاء") == "تم الغاء طلبك: ريو"
    await town.say("D", "ريو 2012 للبيع")
    assert len(await town.notices("Q")) == 2


async def test_stop_and_start(town):
    await town.say("Q", "بدي ريو")
    assert "تم ايقاف" in await town.say("Q", "STOP")
    assert "بانتظاره" not in await town.say("A", "ريو 2010 للبيع")
    await Upkeep(town.core).sweep()
    assert town.listed(await town.say("Q", "بدي كيا")) == "A"
    await town.say("Q", "تشغيل")
    await town.say("B", "ريو 2011 للبيع")
    assert list(map(town.listed, await town.notices("Q"))) == ["B"]


async def test_erasing_leaves_the_number_in_no_table(start_town, clock):
    town = await start_town(notifications={"quiet_hours": ["12:00", "13:00"]})  # so that a notification is still queued
    first = await town.network.text(town.address("A"), "ريو 2010 للبيع")
    await town.say("A", "بدي ليف")
    await town.say("B", "ليف 2015 للبيع")
    assert "تم مسح" in await town.say("A", "امسح بياناتي")
    clock.advance(hours=1)
    await town.network.text(town.address("A"), "ريو 2010 للبيع", id=first)
    await town.settle()
    for [table] in await town.db.fetch("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"):
        found = await town.db.fetch(
            f"SELECT t::text FROM {table} t WHERE strpos(t::text, $1) > 0", town.number("A")[1:]
        )
        assert found == [], table


async def test_the_going_price(town):
    assert "ما في اعلانات كافية" in await town.say("Q", "كم سعر سيفيك 2010")
    for letter, price in zip("ABC", (6500, 5900, 7200), strict=True):
        await town.say(letter, f"سيفيك 2010 ب {price}")
        await town.say(letter, f"شقة للايجار بخلدا {price - 2900} سنوي")
    assert (
        await town.say("Q", "كم سعر سيفيك 2010؟")
        == "سيفيك 2010: السعر الدارج 6500د، من 5900 الى 7200 (عدد الاعلانات 3)"
    )
    assert "السعر الدارج 300د/شهر، من 250 الى 358" in await town.say("Q", "قديش ايجار شقة بخلدا")
    for letter, dunums in zip("DEF", (2, 3, 4), strict=True):
        await town.say(letter, f"ارض للبيع في ماحص {dunums} دونم ب 120 الف")
    assert "السعر الدارج 40000د/دونم، من 30000 الى 60000" in await town.say("Q", "كم سعر الدونم في ماحص")
    assert await town.db.fetchval("SELECT count(*) FROM searches") == 0


async def test_the_rate_limit_answers_once_and_still_honours_stop(start_town, clock):
    town = await start_town(limits={"messages_per_sender_per_hour": 2})
    ids = [await town.network.text(town.address("A"), text) for text in ["مساعدة"] * 4 + ["ايقاف"]]
    await town.settle()
    assert [len(town.network.replies(id)) for id in ids] == [1, 1, 1, 0, 0]
    assert "الحد الاعلى" in town.network.replies(ids[2])[0]["text"]
    assert await town.db.fetchval("SELECT stopped FROM people")
    clock.advance(hours=1)
    assert "دلال" in await town.say("A", "مساعدة")


async def test_robots_get_no_reply(town):
    for sender in ("90000", "1234", "BANK", "sim:+962790000001", "Zain 0790000001"):
        await town.network.text(sender, "ريو 2010 للبيع")
    await town.settle()
    assert await town.db.fetchval("SELECT array_agg(DISTINCT outcome) FROM messages") == ["ignored"]
    assert town.network.attempts == []


@pytest.mark.parametrize(
    ("text", "part_of_reply"),
    [
        ("", "مثال"),
        ("كيفك شو الاخبار \x00 😀", "بدي سيارة يابانية"),
        ("'; DROP TABLE ads; -- {number} %s", "Rio"),
        ("ريو " * 600, "طويلة"),
        (
            "بدي " + "ريو ليف كونا نيرو صني كامري يارس بريوس جولف استرا كليو سيفيك اكورد".replace(" ", " او "),
            "الخيارات كثيرة",
        ),
    ],
)
async def test_odd_texts_get_a_clear_reply(town, text, part_of_reply):
    assert part_of_reply in await town.say("A", text)


async def test_random_conversations_crash_nothing_and_keep_to_the_budget(start_town):
    town, rng = await start_town(limits={"messages_per_sender_per_hour": 100_000}), random.Random(1)
    posts = [
        line.partition(" => ")[0] for path in POSTS for line in path.read_text("utf-8").splitlines() if "=>" in line
    ]
    phrases = [
        phrase
        for table in commands.DATA.values()
        if isinstance(table, dict)
        for own in table.values()
        for phrase in own
    ]
    words = " ".join(posts).split()
    ways = [
        lambda: rng.choice(posts),
        lambda: f"{rng.choice(phrases)} {rng.choice(['', '', '0', '1', '2', '99999999', rng.choice(words)])}",
        lambda: " ".join(rng.sample(words, rng.randint(1, 5))),
    ]
    for batch in range(10):
        texts = [Inbound(f"{batch}.{n}", town.address(rng.choice("ABCDEF")), rng.choice(ways)()) for n in range(100)]
        await asyncio.gather(*(town.service.inbox.receive("acme", text) for text in texts))
        await town.settle()
    assert await town.db.fetch("SELECT text, detail FROM messages WHERE outcome = 'parked'") == []
    assert await town.db.fetchval("SELECT max(parts) FROM outgoing") == 3


async def test_a_new_domain_is_only_data(start_town):
    town = await start_town(dictionary={"domains": ["cars", "estate", "phones"]})
    assert "تم نشر اعلانك 1: ايفون 13 128جيجا 300د\n" in await town.say("A", "للبيع ايفون 13 ذاكرة 128 ب 300")
    await town.say("B", "للبيع لانسر 99 بسعر 300")
    assert (await town.say("Q", "بدي موبايل ابل اقل من 350")).startswith(f"1) ايفون 13 128جيجا 300د {town.number('A')}")
    assert "فرق في الطراز" in await town.say("Q", "بدي ايفون 14")
    await town.say("C", "ايفون 14 مكفول 256 جيجا 420 دينار")
    assert list(map(town.listed, await town.notices("Q"))) == ["C"]
