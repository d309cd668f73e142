"""A person who writes again is answered, and a network that delivers again is not."""

import asyncio

import pytest

from gateway.carriers import Fragment
from gateway.flow import fragments
from tests.carriers.smsc import ENQUIRE, PHONE, deliver_sm, sar, ucs2
from tests.support.waiting import until

MORE = deliver_sm(ucs2("المزيد"))


@pytest.fixture
def start(smsc, serve, clock):
    async def start(**table):
        service = await serve(clock, carriers={"operator": smsc.table(**table)})
        await until(lambda: (state := service.links["operator"].state) and state.healthy)
        return service

    return start


@pytest.fixture
def texts(db):
    return lambda: db.fetchval("SELECT coalesce(array_agg(text ORDER BY id), '{}') FROM messages")


async def test_what_was_acknowledged_on_this_connection_comes_again_as_a_new_message(smsc, start, texts):
    await start()
    for body in (MORE, MORE, deliver_sm(ucs2("1")), MORE):
        assert await smsc.peers[0].deliver(body) == 0
    assert await asyncio.gather(*map(smsc.peers[0].deliver, (MORE, MORE))) == [0, 0]  # one sent twice, unanswered
    assert await texts() == ["المزيد", "المزيد", "1", "المزيد", "المزيد"]


async def test_a_broken_connection_excuses_one_redelivery(smsc, start, texts):
    await start()
    old = await smsc.peer()
    assert [await old.deliver(MORE), await old.deliver(MORE)] == [0, 0]
    old.writer.transport.abort()
    new = await smsc.peer(after=old)
    assert (await new.deliver(MORE), len(await texts())) == (0, 2)
    assert (await new.deliver(MORE), len(await texts())) == (0, 3)


async def test_an_answered_keep_alive_shows_that_the_acknowledgement_was_seen(smsc, start, texts):
    await start(keep_alive=0.02)
    old = await smsc.peer()
    assert await old.deliver(MORE) == 0
    before = len(old.got(ENQUIRE))
    await until(lambda: len(old.got(ENQUIRE)) >= before + 2)
    old.writer.transport.abort()
    assert await (await smsc.peer(after=old)).deliver(MORE) == 0
    assert await texts() == ["المزيد"] * 2


async def test_a_repeat_that_was_put_off_is_still_new_when_it_comes_back(smsc, start, texts, db):
    service = await start()
    assert await smsc.peers[0].deliver(MORE) == 0
    await db.execute("ALTER TABLE messages ADD CONSTRAINT broken CHECK (outcome IS NOT NULL) NOT VALID")
    assert (await smsc.peers[0].deliver(MORE), service.inbox.failing) == (0x64, True)
    await service.inbox.measure_backlog()
    assert service.inbox.failing
    await db.execute("ALTER TABLE messages DROP CONSTRAINT broken")
    await service.inbox.measure_backlog()
    assert not service.inbox.failing
    assert (await smsc.peers[0].deliver(MORE), await texts()) == (0, ["المزيد"] * 2)


AD = "للبيع ريو بسعر 5000"
RESENT = {
    "the last part changes": (["1 للبيع ريو ", "2 بسعر 4500"], ["للبيع ريو بسعر 4500"]),
    "and comes first": (["2 بسعر 4500", "1 للبيع ريو "], ["للبيع ريو بسعر 4500"]),
    "the first part changes": (["1 للبيع ليف ", "2 بسعر 5000"], ["للبيع ليف بسعر 5000"]),
    "one part is doubled": (["2 بسعر 5000"], []),
    "and another ad follows": (["2 بسعر 5000", "1 للبيع ليف ", "2 بسعر 9000"], ["للبيع ليف بسعر 9000"]),
}
"""What follows AD under its reference, each part behind its position, and the messages that this should make."""


@pytest.mark.parametrize("way", ["smpp", "no ids", "ids"])
@pytest.mark.parametrize("case", RESENT)
async def test_a_reference_is_used_again(smsc, start, texts, clock, way, case):
    service, (parts, expected) = await start(), RESENT[case]
    for number, part in enumerate(["1 للبيع ريو ", "2 بسعر 5000", *parts]):
        position, data = int(part[0]), ucs2(part[2:])
        if way == "smpp":
            assert await smsc.peers[0].deliver(deliver_sm(data, tlvs=sar(7, 2, position))) == 0
        else:
            id_ = str(number) if way == "ids" else None
            await service.links["operator"].deliver(Fragment(id_, PHONE, "7", 2, position, data, "ucs2"))
    assert await texts() == [AD, *expected]
    clock.advance(minutes=4)
    await fragments.time_out(service.core)
    assert await texts() == [AD, *expected]


async def test_an_unchanged_last_part_that_came_early_fills_its_gap_at_the_time_out(smsc, start, texts, clock):
    service = await start()
    for position, text in ((1, "ريو "), (2, "5000"), (2, "5000"), (1, "ليف ")):
        assert await smsc.peers[0].deliver(deliver_sm(ucs2(text), tlvs=sar(7, 2, position))) == 0
    clock.advance(minutes=4)
    await fragments.time_out(service.core)
    assert await texts() == ["ريو 5000", "ليف 5000"]


async def test_a_long_message_is_repeated_whole_or_redelivered_whole(smsc, start, texts):
    async def deliver(peer):
        for position, text in ((1, "ريو "), (2, "5000")):  # marked as GSM-7, which they are not
            assert await peer.deliver(deliver_sm(ucs2(text), coding=0, tlvs=sar(7, 2, position))) == 0

    await start()
    await deliver(old := await smsc.peer())
    await deliver(old)
    old.writer.transport.abort()
    await deliver(await smsc.peer(after=old))
    assert await texts() == ["ريو 5000"] * 2


async def test_the_purge_reads_only_the_parts_that_it_deletes(start, db, clock):
    core = (await start()).core
    await db.execute(
        "INSERT INTO fragments SELECT 'operator', n, '7', 2, 1, n, '', 'ucs2', "
        "$1::timestamptz - CASE WHEN n = 1 THEN interval '27h' ELSE interval '1h' END, true "
        "FROM generate_series(1, 5000) n",
        clock(),
    )
    async with core.database.transaction() as own:
        read = "SELECT idx_tup_fetch + seq_tup_read FROM pg_stat_xact_user_tables WHERE relname = 'fragments'"
        before = await own.fetchval(read)
        await fragments._SQL["purge"].run(own, before=clock() - fragments._KEPT_FOR)
        assert await own.fetchval(read) - before < 10
    assert await db.fetchval("SELECT count(*) FROM fragments") == 4999
