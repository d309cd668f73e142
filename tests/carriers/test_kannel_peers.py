"""Dallal behind real Kannel."""

import asyncio

import aiohttp
import pytest
from aiohttp import web
from yarl import URL

from gateway.carriers import Failure, SendError, sms
from tests.bench.kannel_relay import relay_rate
from tests.carriers.kannel_calls import BUYER, OTHER, SELLER, TEXT, call, link_to, send, ucs2
from tests.support.kannel import SHORT_CODE, FakeSmsc, Kannel, SmppNetwork, texts
from tests.support.process import dallal
from tests.support.waiting import free_port, until

SPLIT_EMOJI = "ع" * 66 + "😀" + "ب" * 10
LONG_AD = (
    "للبيع كيا ريو موديل 2012 لون ابيض بسعر 5000 دينار 😀 السيارة بحالة ممتازة جدا وفحص كامل"
    " وترخيص سنة كاملة والمعاينة في عمان طوال ايام الاسبوع والبيع بسبب السفر "
)
SHORT_AD = "للبيع كيا سيراتو 2015 بسعر 8000"
NO_JOINING = {"^group = core$": "group = core\nsms-combine-concatenated-mo = false"}


def cut(text, reference=7):
    """Into parts of 67 units, as by a phone that does not mind an emoji."""
    data = ucs2(text)
    pieces = [data[at : at + 134] for at in range(0, len(data), 134)]
    return [(piece, bytes([5, 0, 3, reference, len(pieces), n])) for n, piece in enumerate(pieces, 1)]


async def column(db, query, count):
    """The first column, once it has this many rows."""

    async def filled():
        rows = [row[0] for row in await db.fetch(query)]
        return len(rows) >= count and rows

    return await until(filled)


def received(db, count=1):
    return column(db, "SELECT text FROM messages ORDER BY id", count)


def settled(db, count=1):
    return column(db, "SELECT state FROM outgoing WHERE state NOT IN ('queued', 'sent') ORDER BY id", count)


@pytest.fixture
def link(stack):
    def make(table, **settings):
        stack.push_async_callback((made := link_to(table, **settings)).close)
        return made

    return make


@pytest.fixture
def behind(serve):
    """Runs Dallal behind a Kannel."""

    async def start(kannel, port=None):
        port = port or kannel.port
        await serve(port=port, public_url=f"http://127.0.0.1:{port}", carriers={"kannel": kannel.table()})

    return start


@pytest.fixture
def with_fakesmsc(stack):
    async def start(edits=None, port=None):
        kannel = await stack.enter_async_context(Kannel(port or free_port(), edits))
        stack.callback((phones := FakeSmsc(kannel)).close)
        return kannel, phones

    return start


@pytest.fixture
def with_smpp(stack):
    async def start(edits=None):
        kannel, network = Kannel(free_port(), SmppNetwork.EDITS | (edits or {})), SmppNetwork()
        await network.listen(kannel.smpp_port)
        stack.callback(network.close)
        await stack.enter_async_context(kannel)
        await kannel.shows("(online")
        return kannel, network

    return start


# Real Kannel, with its fakesmsc


async def test_a_market_runs_on_the_shipped_configuration(with_fakesmsc, behind, db):
    kannel, phones = await with_fakesmsc()
    await behind(kannel)

    async def heard(number, count):
        await until(lambda: len(texts(phones.parts, number)) >= count)
        return texts(phones.parts, number)[count - 1]

    await phones.send(BUYER, ucs2("بدي كيا ريو"))
    assert "بنخبرك" in await heard(BUYER, 1)

    first, second, third = cut(LONG_AD)
    for part in (first, third, second):
        await phones.send(SELLER, *part)
    assert "تم نشر" in await heard(SELLER, 1)
    assert "0790000001" in await heard(BUYER, 2)

    await phones.send(OTHER, ucs2("بدي كيا ريو"))
    assert "0790000001" in await heard(OTHER, 1)
    await phones.send(OTHER, ucs2("تفاصيل 1"))
    assert "😀" in await heard(OTHER, 2)

    more_ads = [SHORT_AD, "للبيع كيا بيكانتو 2018 بسعر 7000"]
    for count, ad in enumerate(more_ads, 2):
        await phones.send(SELLER, ucs2(ad))
        assert "تم نشر" in await heard(SELLER, count)
    await phones.send(OTHER, ucs2("بدي كيا"))
    results = await heard(OTHER, 3)
    assert results.count("0790000001") >= 2
    assert len(sms.split(results)) > 1

    assert await received(db) == ["بدي كيا ريو", LONG_AD, "بدي كيا ريو", "تفاصيل 1", *more_ads, "بدي كيا"]
    assert await settled(db, 8) == ["delivered"] * 8
    sent = await db.fetch("SELECT address, text, parts FROM outgoing ORDER BY id")
    for number in (SELLER, BUYER, OTHER):
        assert texts(phones.parts, number) == [row["text"] for row in sent if row["address"] == number]
    receipts = await db.fetchval("SELECT count(*) FROM sent_parts WHERE delivered")
    assert receipts == len(phones.parts) == sum(row["parts"] for row in sent)


async def test_fault_15_a_redelivery_has_one_effect(with_fakesmsc, behind, serve_handler, db):
    """Dallal commits the message, its answer is lost on the way, and Kannel tries again."""
    port, calls = free_port(), []

    async def proxy(request):
        async with aiohttp.request("GET", URL(f"http://127.0.0.1:{port}{request.raw_path}", encoded=True)) as answer:
            calls.append((request.query["id"], answer.status))
        return web.Response(status=502 if len(calls) == 1 else answer.status)

    kannel, phones = await with_fakesmsc(port=await serve_handler(proxy))
    await behind(kannel, port)
    await phones.send(SELLER, ucs2(SHORT_AD))
    await until(lambda: len(calls) == 2)
    assert calls == [(await db.fetchval("SELECT external_id FROM messages"), 202)] * 2
    assert await settled(db) == ["delivered"]
    assert [await db.fetchval(f"SELECT count(*) FROM {table}") for table in ("messages", "ads", "outgoing")] == [1] * 3
    assert texts(phones.parts, SELLER) == [await db.fetchval("SELECT text FROM outgoing")]


async def test_a_wrong_token_stores_nothing_and_sends_no_english(with_fakesmsc, behind, link, db):
    kannel, phones = await with_fakesmsc({"token=": "token=x", "retry = 720": "retry = 0", "level = 2": "level = 1"})
    await behind(kannel)
    await phones.send(SELLER, ucs2(TEXT))
    await until(lambda: b"No reply sent, denied" in (kannel.folder / "smsbox.log").read_bytes())
    await send(link(kannel.table()), TEXT)
    assert [part.to for part in await until(lambda: phones.parts)] == [BUYER]
    assert await db.fetchval("SELECT count(*) FROM messages") == 0


async def test_recoded_and_plain_text_arrive_whole(with_fakesmsc, behind, db):
    kannel, phones = await with_fakesmsc({"^group = smsbox$": "group = smsbox\nmo-recode = true"})
    await behind(kannel)
    await phones.send(SELLER, ucs2("ثمن 😀 "))
    await received(db)
    await phones.send_line(f"0790000002 {SHORT_CODE} text Rio & 100% + more")
    assert await received(db, 2) == ["ثمن 😀 ", "Rio & 100% + more"]
    assert await column(db, "SELECT address FROM messages ORDER BY id", 2) == [SELLER, BUYER]


async def test_an_orphan_part_waits_in_dallal_for_its_sibling(with_fakesmsc, behind, db):
    kannel, phones = await with_fakesmsc({"mo-timeout = 120": "mo-timeout = 1"})
    await behind(kannel)
    first, second = cut(SPLIT_EMOJI)
    await phones.send(SELLER, *second)
    assert await column(db, "SELECT data FROM fragments", 1) == [second[0]]
    await phones.send(SELLER, *first)
    assert await received(db) == [SPLIT_EMOJI]


async def test_check_says_what_is_wrong_and_sends_nothing(with_fakesmsc, link):
    kannel, _ = await with_fakesmsc()
    for change, words in [
        ({"password": "wrong"}, "refuses the username, the password"),
        ({"send_url": f"http://127.0.0.1:{kannel.sendsms_port}/sendsms"}, "HTTP 404, not as Kannel's sendsms"),
        ({"status_url": kannel.status_url}, "no link to the network: smsc fake is connecting"),
        ({"status_url": f"http://127.0.0.1:{kannel.sendsms_port}/status.txt"}, "not as bearerbox does"),
        ({"status_url": kannel.status_url + "x"}, "bearerbox refuses the password"),
    ]:
        with pytest.raises(SendError, match=words):
            await link(kannel.table(**change)).carrier.check()
    assert "public_url is not set" in await link(kannel.table()).carrier.check()
    await kannel.shows("SMS: received 0 (0 queued), sent 0 (0 queued), store size 0")
    kannel.kill()
    with pytest.raises(SendError, match="cannot connect"):
        await link(kannel.table()).carrier.check()


async def test_the_yardstick_gets_every_reply():
    assert await relay_rate(100) > 0


# Real Kannel, with the commented SMPP group


async def test_the_commands_check_and_send(with_smpp, database_url):
    kannel, network = await with_smpp()
    tables = {"good": kannel.table(status_url=kannel.status_url), "bad": kannel.table(password="wrong")}
    checked, sent = await asyncio.gather(
        dallal("carriers", "check", carriers=tables),
        dallal("send", BUYER, TEXT, "--carrier", "good", carriers=tables, database_url=database_url),
    )
    assert (checked.returncode, checked.stdout.splitlines()) == (
        1,
        [
            "good: ok: smsbox accepts the password; smsc carrier is online; public_url is not set, so no receipts",
            "bad: FAILED: Kannel refuses the username, the password or this host's address",
        ],
    )
    assert sent.stdout == "good took it: 1 part\n", sent.stderr
    assert await until(lambda: texts(network.parts, BUYER)) == [TEXT]


async def test_fault_05_an_emoji_opens_the_next_part(with_smpp, link):
    kannel, network = await with_smpp()
    await send(link(kannel.table()), SPLIT_EMOJI)
    await until(lambda: len(network.parts) == 2)
    assert sorted(part[1:] for part in network.parts) == [
        (bytes.fromhex("050003090201"), ucs2("ع" * 66), 8),
        (bytes.fromhex("050003090202"), ucs2("😀" + "ب" * 10), 8),
    ]


@pytest.mark.parametrize("edits", [{}, NO_JOINING], ids=["joined by Kannel", "joined by Dallal"])
async def test_fault_05_the_halves_of_an_emoji_join(with_smpp, behind, db, edits):
    kannel, network = await with_smpp(edits)
    await behind(kannel)
    for part in reversed(cut(SPLIT_EMOJI)):
        await network.send(SELLER, *part)
    assert await received(db) == [SPLIT_EMOJI]


async def test_fault_06_text_is_big_endian_with_no_mark(with_smpp, link):
    kannel, network = await with_smpp()
    await send(link(kannel.table()), "ب")
    assert await until(lambda: network.parts) == [(BUYER[1:], b"", b"\x06\x28", 8)]


async def test_fault_07_arabic_does_not_become_question_marks(with_smpp, link):
    kannel, network = await with_smpp()
    await send(link(kannel.table()), TEXT)
    [part] = await until(lambda: network.parts)
    assert (part.data.hex(" ", 2), part.coding) == ("0628 064a 0639 0020 062f 0627 0631", 8)


async def test_full_parts_of_either_alphabet_are_not_cut_again(with_smpp, link):
    kannel, network = await with_smpp({"throughput = 10": "throughput = 1000"})
    made, expected = link(kannel.table()), []
    for text in ("é@€" * 40, "a é[" * 70, "ع " * 35, " ع" * 67):
        await send(made, text)
        expected += [(part.header, part.data, 8 * (part.encoding == "ucs2")) for part in sms.split(text, 9)]
    await until(lambda: len(network.parts) >= len(expected))
    assert sorted(part[1:] for part in network.parts) == sorted(expected)


async def test_fault_10_a_late_status_does_not_undo_delivery(with_smpp, behind, db):
    kannel, network = await with_smpp()
    await behind(kannel)
    await network.send(BUYER, ucs2("ايقاف"))
    [id_] = await column(db, "SELECT provider_id FROM sent_parts", 1)
    await until(lambda: network.parts)
    await network.report(0, "DELIVRD")
    assert await settled(db) == ["delivered"]
    for event in (8, 4, 2):
        url = f"http://127.0.0.1:{kannel.port}/carriers/kannel/status?{call('status', id=id_, event=event).query}"
        async with aiohttp.request("GET", url) as answer:
            assert answer.status == 202
    await until(lambda: db.fetchval("SELECT count(*) = 0 FROM receipts"))
    assert await settled(db) == ["delivered"]


async def test_fault_10_a_receipt_that_beats_the_answer_waits_for_it(with_fakesmsc, serve, serve_handler, db):
    kannel, phones = await with_fakesmsc()

    async def slow_sendsms(request):
        url = URL(f"http://127.0.0.1:{kannel.sendsms_port}{request.raw_path}", encoded=True)
        async with aiohttp.request("GET", url) as answer:
            await released.wait()
            return web.Response(status=answer.status)

    released, table = (
        asyncio.Event(),
        kannel.table(send_url=f"http://127.0.0.1:{await serve_handler(slow_sendsms)}/cgi-bin/sendsms"),
    )
    await serve(port=kannel.port, public_url=f"http://127.0.0.1:{kannel.port}", carriers={"kannel": table})
    await phones.send(BUYER, ucs2("ايقاف"))
    await until(lambda: db.fetchval("SELECT count(*) FROM receipts"))
    assert await db.fetchval("SELECT state FROM outgoing") == "queued"
    released.set()
    assert await settled(db) == ["delivered"]


async def test_failures_are_recorded_with_their_codes_even_across_a_restart(with_smpp, behind, db):
    kannel, network = await with_smpp()
    await behind(kannel)
    await network.send(BUYER, ucs2("ايقاف"))
    await kannel.shows("sent 1 (0 queued), store size 0")
    await kannel.shows("DLR: 1 queued")
    kannel.kill()
    await kannel.start()
    await kannel.shows("(online")
    await network.report(0, "UNDELIV", "011")
    network.status = 0x0B
    await network.send(BUYER, ucs2("تشغيل"))
    assert await settled(db, 2) == ["undelivered"] * 2
    assert await column(db, "SELECT error FROM outgoing ORDER BY id", 2) == [
        "undelivered stat:undeliv err:011",
        "refused by the network 0x0000000b",
    ]


async def test_a_number_with_no_route_fails_alone_and_a_wrong_password_pauses_all(with_smpp, link):
    kannel, network = await with_smpp({"^smsc-id = carrier$": "smsc-id = carrier\nallowed-smsc-id = carrier"})
    for change, failure in [({"smsc": "another"}, Failure.PERMANENT), ({"password": "wrong"}, Failure.ACCOUNT)]:
        with pytest.raises(SendError) as refused:
            await send(link(kannel.table(**change)), TEXT)
        assert refused.value.failure == failure
    assert await send(link(kannel.table(smsc="carrier")), TEXT) == [], "with no public_url, no receipt is awaited"
    assert await until(lambda: texts(network.parts, BUYER)) == [TEXT]
