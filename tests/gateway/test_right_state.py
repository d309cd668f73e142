"""No stall and no wrong state: what one sender, a lesson or the passing of time must not be able to do."""

import asyncio
from datetime import timedelta

import asyncpg
import pytest

from extraction.load import SHIPPED
from gateway.carriers import Inbound
from gateway.common import phones
from gateway.conversation.dialogue import Dialogue
from gateway.flow import people, worker
from gateway.flow.upkeep import Upkeep
from matcher import post, reread, review, waiting
from tests.errands.player import number, open_stage
from tests.support.waiting import until

NIGHT = {"quiet_hours": ["12:00", "13:00"]}
"""The fake clock starts at noon."""


async def teach(stage, label, entry, domain="cars"):
    await stage.core.database.fetch(
        "INSERT INTO lessons (taught_at, operator, phrase, domain, label, entry) VALUES (now(), '', '', $1, $2, $3)",
        *(domain, label, entry),
    )
    await Upkeep(stage.core).reread()


async def morning(stage):
    stage.clock.advance(hours=1)
    await stage.settle()


async def test_an_amended_pickup_is_still_found(stage):
    await stage.say("A", "للبيع ايسوزو ديماكس 2016 بسعر 14000")
    await stage.say("A", "السعر 13200")
    for search in ("مطلوب ديماكس", "بدي بكب"):
        assert f"13200د {number('A')}" in await stage.say("Q", search)


async def test_one_ad_claims_only_a_few_places(stage):
    places = ["خلدا", "عبدون", "صويلح", "طبربور", "ماركا", "الجبيهة", "دابوق"]
    for phone, place in zip("KLMNOPQ", places, strict=True):
        await stage.say(phone, f"بدي شقة للايجار في {place}")
    assert f"بانتظاره: {post.MOST_NAMES}" in await stage.say("A", f"شقة للايجار 250 دينار في {' '.join(places)}")


async def test_a_notification_is_true_when_it_leaves(database_url):
    async with open_stage(database_url=database_url, notifications=NIGHT) as stage:
        await stage.say("Q", "بدي ريو اقل من 5000")
        await stage.say("R", "بدي ريو")
        await stage.say("A", "للبيع ريو 2012 بسعر 4500")
        await stage.say("A", "السعر 8500")
        await morning(stage)
        assert not stage.phones["Q"]
        assert "8500" in stage.phones["R"].popleft()
        await stage.say("A", "السعر 4900")
        assert "4900" in stage.phones["Q"].popleft()


async def test_an_ad_deleted_before_its_notification_and_then_restored_is_told_of(database_url):
    async with open_stage(database_url=database_url, notifications=NIGHT) as stage:
        await stage.say("Q", "بدي ريو")
        await stage.say("A", "للبيع ريو 2012 بسعر 4500")
        await stage.say("A", "حذف")
        await morning(stage)
        assert not stage.phones["Q"]
        await stage.say("A", "تراجع")
        assert number("A") in stage.phones["Q"].popleft()


async def test_erasing_neither_resets_the_hourly_limit_nor_is_ignored_over_it(database_url, db):
    async with open_stage(database_url=database_url, limits={"messages_per_sender_per_hour": 2}) as stage:
        await stage.say("A", "للبيع ريو 2012 بسعر 4500")
        assert "تم مسح" in await stage.say("A", "امسح بياناتي")
        assert "الحد الاعلى" in await stage.say("A", "بدي ريو")
        for text in ("للبيع صني 2012 بسعر 4500", "مساعدة", "مساعدة"):
            await stage.say("B", text)
        assert await stage.say("B", "امسح بياناتي") is None
        assert await db.fetchval("SELECT count(*) FROM ads") == 0
        assert await people.erased_at(db, "+962" + number("B")[1:])


async def test_retention_leaves_nothing_of_an_opted_out_persons_search(stage, db):
    await stage.say("Q", "I want a Lancer")
    await stage.say("Q", "stop")
    stage.clock.advance(days=91)
    await Upkeep(stage.core).expire()
    await Upkeep(stage.core).purge()
    assert tuple(await db.fetchrow("SELECT stopped, memory::text ILIKE '%lancer%' FROM people")) == (True, False)
    assert "Notifications are on" in await stage.say("Q", "start")


async def test_no_way_of_the_sellers_revives_an_ad_that_an_operator_removed(stage):
    await stage.say("A", "للبيع ريو 2012 بسعر 4500")
    async with stage.core.database.transaction() as db:
        await review.remove(await stage.core.begin(db), [1], "spam")
    assert "حذفته الادارة" in await stage.say("A", "للبيع ريو 2012 بسعر 4500")
    for text in ("تجديد 1", "تراجع", "تراجع"):
        await stage.say("A", text)
    assert number("A") not in await stage.say("Q", "بدي ريو")


async def test_a_lesson_that_makes_two_searches_equal_leaves_one(stage, db):
    await stage.say("Q", "بدي كيا بيكانتو")
    await stage.say("Q", "بدي كيا زقزوقة")
    await teach(stage, "mod", "picanto | | زقزوقة")
    assert "ما في بيكانتو" in await stage.say("Q", "بدي كيا بيكانتو")
    assert await db.fetchval("SELECT count(*) FROM searches") == 1


async def test_stored_rows_follow_a_change_to_the_indexed_numbers(database_url, tmp_path):
    async with open_stage(database_url=database_url) as stage:
        await stage.say("A", "للبيع ريو 2012 بسعر 4500")
        await stage.say("R", "بدي صني اقل من 5000")
        await Upkeep(stage.core).reread()
    (tmp_path / "cars").mkdir()
    shipped = (SHIPPED / "cars/domain.toml").read_text("utf-8")
    (tmp_path / "cars/domain.toml").write_text(
        shipped.replace('["pri", "yea", "mil"]', '["yea", "mil", "pri"]'), "utf-8"
    )
    async with open_stage(database_url=database_url, dictionary={"folders": [tmp_path]}) as stage:
        stage.clock.advance(minutes=1)
        await Upkeep(stage.core).reread()
        assert (await stage.say("Q", "بدي ريو 2012 اقل من 5000")).startswith("1) ريو")
        assert "بانتظاره: 1" in await stage.say("B", "للبيع صني 2010 بسعر 4000")


async def test_a_change_to_the_matchers_code_starts_a_re_reading(stage, db, monkeypatch):
    await stage.say("A", "للبيع ريو 2012 بسعر 4500")
    await Upkeep(stage.core).reread()
    await db.execute("UPDATE ads SET keys = '{1}'")
    monkeypatch.setattr(reread, "_code_version", lambda: "another")
    await Upkeep(stage.core).reread()
    assert number("A") in await stage.say("Q", "بدي ريو")


async def test_the_re_reading_locks_no_unchanged_search(stage):
    await stage.say("Q", "بدي ريو")
    async with stage.core.database.transaction() as db:
        tx = await stage.core.begin(db)
        await reread.start(tx)
        assert await reread.step(tx, 10)
        assert "بانتظاره: 1" in await stage.say("A", "للبيع ريو 2012 بسعر 4500")


async def test_an_offer_never_waits_for_a_search_that_another_batch_holds(stage, db):
    """Waiting is what let two batches deadlock, each telling the searches of someone whom the other was pausing."""
    await stage.say("Q", "بدي ريو")
    async with stage.core.database.transaction() as other:
        await waiting.pause(await stage.core.begin(other), "+962" + number("Q")[1:], paused=True)
        await stage.send("A", "للبيع ريو 2012 بسعر 4500")
        await Upkeep(stage.core).sweep()
        assert await db.fetchval("SELECT count(*) FROM unswept") > 0
        await waiting.pause(await stage.core.begin(other), "+962" + number("Q")[1:], paused=False)
    await stage.settle()
    assert number("A") in stage.phones["Q"].popleft()


async def test_the_work_of_opening_an_ad_is_bounded_whatever_it_holds(stage, db, monkeypatch):
    await stage.say("A", "للبيع ريو 2012 بسعر 4500")
    await db.execute("UPDATE ads SET texts = texts || array_fill(repeat('1 ', 1000), ARRAY[20])")
    await stage.say("Q", "بدي ريو")
    reader, read, parsed = stage.core.dictionary.reader, [], []
    tokens, dials = reader.finder.tokens, phones._dials
    monkeypatch.setattr(reader.finder, "tokens", lambda text: read.append(len(text)) or tokens(text))
    monkeypatch.setattr(phones, "_dials", lambda *arguments: parsed.append(1) or dials(*arguments))
    assert number("A") in await stage.say("Q", "1")
    assert sum(read) < 3 * post.LONGEST_TEXT
    assert len(parsed) < 300


async def test_a_batch_that_keeps_timing_out_is_split_and_its_culprit_parked(stage, db, monkeypatch):
    converse = Dialogue.converse

    async def timing_out(dialogue, person, text):
        if "لانسر" in text:
            raise asyncpg.IdleInTransactionSessionTimeoutError
        return await converse(dialogue, person, text)

    monkeypatch.setattr(Dialogue, "converse", timing_out)
    for phone, text in (("A", "بدي ريو"), ("B", "بدي لانسر"), ("C", "بدي صني")):
        await stage.service.inbox.receive("acme", Inbound(phone, number(phone), text))
    with pytest.raises(asyncpg.IdleInTransactionSessionTimeoutError):
        await stage.work()  # a fault that comes at once is the database's, and parks nothing
    monkeypatch.setattr(worker, "_TIMED_OUT_SECONDS", 0)
    await stage.work()
    assert await db.fetchval("SELECT array_agg(outcome ORDER BY id) FROM messages") == ["none", "parked", "none"]


async def test_a_state_that_cannot_be_read_stops_nobody(stage, db):
    await stage.say("Q", "بدي ريو")
    await db.execute("""UPDATE people SET memory = '{"format": 2, "topic": 7}'""")
    assert "ما في صني" in await stage.say("Q", "بدي صني")


async def test_a_full_disk_shows_in_the_probes_until_it_has_room_again(town):
    async def probes():
        base = f"http://127.0.0.1:{town.network.port}"
        async with (
            town.network.http.get(f"{base}/readyz") as ready,
            town.network.http.get(f"{base}/metrics") as metrics,
        ):
            return ready.status, "dallal_database_up 1.0" in await metrics.text()

    await town.db.execute("""
        CREATE FUNCTION disk_full() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
        CREATE TRIGGER disk_full BEFORE INSERT ON messages EXECUTE FUNCTION disk_full()""")
    message = {"id": "1", "from": town.address("A"), "to": "90000", "text": "مساعدة"}
    assert (await town.network.post("inbound", message))[0] == 503
    assert await probes() == (503, False)
    await town.db.execute("DROP TRIGGER disk_full ON messages")
    await until(lambda: not town.service.inbox.failing)
    assert await probes() == (200, True)


async def test_blocking_waits_for_the_senders_batch(stage):
    address = "+962" + number("A")[1:]
    async with stage.core.database.transaction() as batch, stage.core.database.transaction() as operator:
        assert await batch.fetchval("SELECT pg_try_advisory_xact_lock(1684106349, hashtext($1))", address)
        blocking = asyncio.create_task(
            people.set_blocked(await stage.core.begin(operator), address, True, timedelta(1))
        )
        await until(lambda: batch.fetchval("SELECT count(*) FROM pg_locks WHERE NOT granted"))
        assert not blocking.done()
        await batch.execute("COMMIT; BEGIN")
        await blocking
