"""The inbox, the worker and the outbox."""

import asyncio
import time
from functools import partial

import pytest
from structlog.testing import capture_logs

from gateway.carriers import BadRequest, Fragment, Inbound
from gateway.common.settings import Settings
from gateway.conversation.dialogue import Dialogue
from gateway.flow import fragments, inbox, outbox
from gateway.flow.upkeep import Upkeep
from gateway.store.database import open_database
from gateway.store.signals import Signals
from matcher import sweep
from tests.support.network import Network
from tests.support.waiting import until

CONVERSE = Dialogue.converse


def answering(*statuses):
    """Give these answers in turn, and then 200."""
    left = list(statuses)

    async def answer(message):
        return left.pop(0) if left else 200

    return answer


async def test_fault_15_a_redelivery_has_no_second_effect(town, clock):
    await asyncio.gather(*(town.network.text(town.address("A"), "ريو 2010 للبيع", id="once") for _ in range(5)))
    await town.settle()
    clock.advance(minutes=2)
    await town.network.text(town.address("A"), "ريو 2010 للبيع", id="once")
    await town.settle()
    assert await town.db.fetchval("SELECT count(*) FROM messages") == len(town.network.attempts) == 1


async def test_with_no_id_a_redelivery_is_known_by_text_time_and_connection(town, clock):
    for seconds, connection, stored in ((0, "one", 1), (2, "one", 1), (30, "one", 2), (60, "two", 2), (700, "two", 3)):
        clock.advance(seconds=seconds)
        await town.service.links["acme"].deliver(Inbound(None, town.address("A"), "المزيد", connection))
        assert await town.db.fetchval("SELECT count(*) FROM messages") == stored


async def test_one_senders_messages_are_handled_and_answered_in_order(town):
    ids = [await town.network.text(town.address("A"), f"ريو {year} للبيع") for year in range(2000, 2020)]
    await town.settle()
    replies = town.network.phones[town.address("A")]
    assert [reply["in_reply_to"] for reply in replies] == ids
    assert [reply["text"].splitlines()[0] for reply in replies] == [
        f"تم نشر اعلانك {n + 1}: ريو {2000 + n}" for n in range(20)
    ]


async def test_a_crash_is_undone_parked_and_apologised_for_and_blocks_no_one(town, monkeypatch):
    async def crashing(dialogue, person, text):
        outcome = await CONVERSE(dialogue, person, text)
        if "لانسر" in text:
            raise ZeroDivisionError("a bug")
        return outcome

    monkeypatch.setattr(Dialogue, "converse", crashing)
    texts = [("A", "ريو 2010 للبيع"), ("B", "لانسر 99 للبيع"), ("B", "ليف 2015 للبيع"), ("C", "صني 2012 للبيع")]
    await asyncio.gather(*(town.service.inbox.receive("acme", Inbound(t, town.address(c), t)) for c, t in texts))
    await town.settle()
    assert [town.network.replies(text)[0]["text"][:4] for _, text in texts] == ["تم ن", "عذرا", "تم ن", "تم ن"]
    assert await town.db.fetchval("SELECT count(*) FROM ads") == 3
    [(id_, error)] = await town.db.fetch("SELECT id, detail->>'error' FROM messages WHERE outcome = 'parked'")
    assert error == "ZeroDivisionError('a bug')"

    monkeypatch.setattr(Dialogue, "converse", CONVERSE)
    assert await inbox.retry(town.db, id_)
    await town.settle()
    assert await town.db.fetchval("SELECT count(*) FROM ads") == 4


async def test_a_batch_that_is_held_up_is_overtaken_by_other_senders_only(town, monkeypatch):
    entered, released = asyncio.Event(), asyncio.Event()

    async def held_up(dialogue, person, text):
        if "لانسر" in text:
            entered.set()
            await released.wait()
        return await CONVERSE(dialogue, person, text)

    monkeypatch.setattr(Dialogue, "converse", held_up)
    await town.network.text(town.address("A"), "لانسر 99 للبيع")
    await entered.wait()
    await town.network.text(town.address("A"), "ريو 2010 للبيع")
    assert "تم نشر" in await town.say("B", "صني 2012 للبيع")
    assert town.network.phones[town.address("A")] == []
    released.set()
    await town.settle()
    assert [reply["text"].split()[4] for reply in town.network.phones[town.address("A")]] == ["لانسر", "ريو"]


async def test_retries_back_off_keep_their_id_and_end_in_a_visible_failure(start_town, clock):
    town = await start_town(carrier={"max_attempts": 4})
    town.network.answer = answering(500, 503, 500, 500)
    await town.network.text(town.address("A"), "مساعدة")
    for attempts, backoff in ((1, 1), (2, 2), (3, 4)):
        due = await until(lambda n=attempts: town.db.fetchval("SELECT due_at FROM outbox WHERE attempts = $1", n))
        assert round((due - clock()).total_seconds()) == backoff
        clock.advance(seconds=backoff)
    await town.settle()
    assert tuple(await town.db.fetchrow("SELECT state, error FROM outgoing")) == ("failed", "retry: HTTP 500")
    assert len({attempt["id"] for attempt in town.network.attempts}) == 1
    assert await outbox.retry(town.db, 1, clock()) == "acme"
    await until(lambda: town.network.accepted)


async def test_a_refusal_is_final_and_a_throttle_costs_no_attempt(start_town, clock):
    town = await start_town(carrier={"max_attempts": 1})
    town.network.answer = answering(422, 429)
    for count, letter in enumerate("AB", 1):
        await town.network.text(town.address(letter), "مساعدة")
        await until(lambda count=count: town.db.fetchval("SELECT count(error) = $1 FROM outgoing", count))
    clock.advance(seconds=2)
    await town.settle()
    assert await town.db.fetchval("SELECT array_agg(state ORDER BY id) FROM outgoing") == ["failed", "sent"]


async def test_a_hanging_carrier_delays_no_other_and_replies_leave_the_way_they_came(start_town, clock):
    async with Network() as slow:
        release = asyncio.Event()

        async def hang(message):
            await release.wait()
            return 200

        town = await start_town(carriers={"slow": slow.table()})
        slow.answer, slow.port, slow.clock = hang, town.network.port, clock
        for n in range(80):
            await slow.text(f"+9627900000{n:02}", "بدي ريو", carrier="slow")
        await until(lambda: len(slow.attempts) == 64 and town.db.fetchval("SELECT count(*) = 80 FROM searches"))
        assert "بانتظاره: 80" in await town.say("A", "ريو 2010 للبيع")
        release.set()
        await town.settle()
        assert (len(town.network.accepted), len(slow.accepted)) == (1, 160)
        replies_first = [message["in_reply_to"] is not None for message in slow.attempts]
        assert (set(replies_first[:64]), set(replies_first[-16:])) == ({True}, {False})


async def test_the_rate_holds_across_processes(serve, network, db):
    """Each send books its time in the database, so two processes together can never run ahead of the rate."""
    for _ in range(2):
        network.port = (await serve(carriers={"acme": network.table(parts_per_second=40)})).core.settings.port
    began = time.time()
    await asyncio.gather(*(network.text(f"+9627900000{n:02}", "مساعدة") for n in range(15)))
    await until(lambda: len(network.accepted) == 15)
    parts = await db.fetchval("SELECT sum(parts) FROM outgoing")
    booked_until = await db.fetchval("SELECT next_send_at FROM links WHERE carrier = 'acme'")
    assert parts == 45
    assert booked_until.timestamp() >= began + parts / 40


async def test_notifications_wait_out_quiet_hours_and_go_only_if_the_ad_is_still_there(start_town, clock):
    town = await start_town(notifications={"quiet_hours": ["22:00", "08:00"]})
    await town.say("Q", "بدي ريو")
    await town.say("R", "بدي ليف")
    clock.advance(hours=11)
    for letter, text in (("A", "ريو 2010 للبيع"), ("B", "ليف 2015 للبيع"), ("C", "ليف 2016 للبيع"), ("B", "تم البيع")):
        await town.say(letter, text)
    assert await town.db.fetchval("SELECT count(*) FROM outgoing WHERE kind = 'match' AND state = 'queued'") == 2
    clock.advance(hours=9, minutes=1)
    await until(lambda: town.network.notices(town.address("R")))
    assert [list(map(town.listed, await town.notices(letter))) for letter in "QR"] == [["A"], ["C"]]


async def test_the_daily_cap_drops_updates_and_holds_a_closing_match_for_tomorrow(start_town, clock):
    town = await start_town(notifications={"quiet_hours": [], "per_person_per_day": 1})
    for text in ("بدي ليف", "بدي ريو", "تابع"):
        await town.say("Q", text)
    for letter, text in (("A", "ريو 2010 للبيع"), ("B", "ريو 2011 للبيع"), ("C", "ليف 2015 للبيع")):
        await town.say(letter, text)
    assert list(map(town.listed, await town.notices("Q"))) == ["A"]
    clock.advance(days=1)
    assert list(map(town.listed, await town.notices("Q"))) == ["A", "C"]


def parts_of(text, cuts, reference="7", ids=False):
    data = text.encode("utf-16-be")
    pieces = [data[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    return [
        Fragment(f"{reference}-{n}" if ids else None, "0795550065", reference, len(pieces), n, piece, "ucs2")
        for n, piece in enumerate(pieces, 1)
    ]


async def test_fault_01_and_05_parts_join_in_any_order_once_even_across_a_character(town):
    one, two, three = parts_of("للبيع 😀 ريو 2010", [14, 22])
    for part in (one, three, three, two, two, one):
        await town.service.links["acme"].deliver(part)
    for part in parts_of("للبيع ليف 2015 بيضا", [4, 20]):  # the same reference, used again
        await town.service.links["acme"].deliver(part)
    texts = await town.db.fetchval("SELECT array_agg(text ORDER BY id) FROM messages")
    assert texts == ["للبيع 😀 ريو 2010", "للبيع ليف 2015 بيضا"]


async def test_parts_outlive_a_restart_and_a_time_out_handles_what_came(start_town, clock):
    one, _, three = parts_of("للبيع ريو نظيفة جدا 2010", [18, 40], ids=True)
    first = await start_town()
    await first.service.links["acme"].deliver(one)
    await first.service.stop()
    town = await start_town()
    await town.service.links["acme"].deliver(three)
    await fragments.time_out(town.core)
    assert await town.db.fetchval("SELECT count(*) FROM messages") == 0
    clock.advance(minutes=4)
    await fragments.time_out(town.core)
    assert (await until(lambda: town.network.replies("7-1")))[0]["text"].startswith("تم نشر اعلانك 1: ريو 2010\n")
    with pytest.raises(BadRequest, match="1 to 40 parts"):
        await town.service.links["acme"].deliver(Fragment(None, "0795550065", "8", 41, 1, b"", "ucs2"))


async def test_overload_is_refused_until_the_backlog_is_worked_off(start_town, serve, network, clock):
    town = await start_town(roles={"receive"}, limits={"backlog": 5})
    message = {"from": town.address("A"), "to": "90000", "text": "مساعدة"}
    statuses = [(await network.post("inbound", message | {"id": str(n)}))[0] for n in range(8)]
    assert statuses == [202] * 5 + [503] * 3
    async with network.http.get(f"http://127.0.0.1:{network.port}/readyz") as answer:
        assert (answer.status, await answer.text()) == (503, "overloaded\n")
    await serve(clock, roles={"work"})
    await serve(clock, roles={"send"}, carriers={"acme": network.table()})
    await until(lambda: len(network.accepted) == 5 and not town.service.inbox.overloaded)
    assert "دلال" in await town.say("A", "مساعدة")


async def test_retention_removes_old_messages_and_ended_ads_but_not_an_opt_out(town, clock):
    for letter, text in (("A", "ريو 2010 للبيع"), ("A", "تم البيع"), ("B", "ايقاف")):
        await town.say(letter, text)
    await town.settle()
    clock.advance(days=91)
    await town.say("C", "ليف 2015 للبيع")
    await town.settle()
    await Upkeep(town.core).purge()
    counts = [
        await town.db.fetchval(f"SELECT count(*) FROM {t}") for t in ("messages", "outgoing", "sent_parts", "ads")
    ]
    assert counts == [1, 1, 1, 1]
    assert await town.db.fetchval("SELECT array_agg(address ORDER BY address) FROM people") == list(
        map(town.address, "BC")
    )


async def test_the_sweep_waits_for_an_earlier_batch_and_neither_awaits_nor_delays_a_later_one(town):
    async with town.core.database.transaction() as later:
        async with town.core.database.transaction() as earlier:
            await sweep.mark_batch(earlier)
            await town.say("A", "ريو 2010 للبيع")
            sweeping = asyncio.create_task(Upkeep(town.core).sweep())
            await asyncio.wait([sweeping], timeout=0.5)
            assert town.listed(await town.say("Q", "بدي ريو")) == "A"
            assert not sweeping.done()
            await sweep.mark_batch(later)
        await sweeping
        await until(lambda: town.db.fetchval("SELECT NOT EXISTS (SELECT FROM unswept)"))


async def test_a_plan_made_for_an_empty_outbox_does_not_walk_a_long_one(database_url, clock):
    read = "SELECT sum(pg_stat_get_xact_blocks_fetched(indexrelid)) FROM pg_index WHERE indrelid = 'outbox'::regclass"
    async with open_database(Settings(database_url=database_url)) as database:
        async with database.connection() as db:
            await db.execute("VACUUM ANALYZE outbox")
        async with database.transaction() as db:
            await outbox.finish(db, {1: outbox.Ending("sent")}, clock())
            await db.execute(
                "INSERT INTO outbox (id, due_at, priority, carrier) "
                "SELECT n, now() + n * interval '1s', 0, 'acme' FROM generate_series(1, 30000) n"
            )
            before = await db.fetchval(read)
            await outbox.finish(db, {15000: outbox.Ending("sent")}, clock())
            assert 0 < await db.fetchval(read) - before < 10


async def test_other_processes_are_woken_only_for_work_that_this_one_cannot_take(database_url):
    here, there = Signals(database_url), Signals(database_url)
    own, heard = here.wakeup("inbox"), []
    for topic in ("ready", "inbox", "outbox:acme"):
        there.wakeup(topic).wake = partial(heard.append, topic)
    listening = [asyncio.create_task(signals.run()) for signals in (here, there)]
    await until(lambda: here.announce("ready") or heard)
    own.has_capacity = True
    here.announce("inbox")
    here.announce("outbox:acme")
    await until(lambda: "outbox:acme" in heard)
    assert "inbox" not in heard
    own.has_capacity = False
    here.announce("inbox")
    await until(lambda: "inbox" in heard)
    for task in listening:
        task.cancel()
    await asyncio.gather(*listening, return_exceptions=True)


async def test_one_summary_event_a_message(town):
    with capture_logs() as events:
        await town.say("A", "ريو 2010 للبيع")
        await town.settle()
    [event] = [event for event in events if event["event"] == "message"]
    assert (event["outcome"], event["domain"], event["sender"]) == ("posted", "cars", "+962…065")


async def test_metrics(town):
    await town.say("A", "بدي ريو")
    await town.settle()
    async with town.network.http.get(f"http://127.0.0.1:{town.network.port}/metrics") as answer:
        lines = (await answer.text()).splitlines()
    wanted = [
        'dallal_messages_total{outcome="none"}',
        "dallal_waiting_searches",
        'dallal_parts_sent_total{carrier="acme"}',
    ]
    assert {f"{name} 1.0" for name in [*wanted, "dallal_database_up", "dallal_reply_seconds_count"]} <= set(lines)
