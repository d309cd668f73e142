"""Faults that real gateways have had, on the SMPP wire and through the whole service."""

import asyncio

import asyncpg
import pytest
from structlog.testing import capture_logs

from gateway.flow import outbox
from tests.carriers.smsc import (
    DATA,
    DELIVER,
    ENQUIRE,
    PHONE,
    RESPONSE,
    data_sm,
    deliver_sm,
    frame,
    receipt,
    running,
    sar,
    tlv,
    ucs2,
)
from tests.support.waiting import until


@pytest.fixture
async def service(smsc, serve, clock):
    """On a clock that the test moves, so that no pause is waited out."""
    service = await serve(clock, carriers={"operator": smsc.table()})
    await until(lambda: (service.links["operator"].state or [False])[0])
    return service


@pytest.fixture
def logs():
    with capture_logs() as logs:
        yield logs


async def queue(service, *texts):
    messages = [outbox.OutgoingMessage(f"+{PHONE}", "manual", text, carrier="operator") for text in texts]
    async with service.core.database.transaction() as db:
        await outbox.queue(db, messages, service.core.clock())
    service.core.signals.announce("outbox:operator")


async def texts(db):
    return [row["text"] for row in await db.fetch("SELECT text FROM messages ORDER BY id")]


async def settled(service, db, clock, state):
    """Let time run until the one outgoing message is in this state."""

    async def arrived():
        if await db.fetchval("SELECT state = 'queued' AND error IS NOT NULL FROM outgoing"):
            clock.advance(seconds=0.5)
            service.core.signals.announce("outbox:operator")
        return await db.fetchval("SELECT state = $1 FROM outgoing", state)

    await until(arrived)


async def test_fault_01_parts_join_in_any_order_in_every_form(smsc, service, db):
    peer, words = await smsc.peer(), {1: "بيع ", 3: "كبيرة", 2: "دار "}
    for at, word in words.items():
        assert await peer.deliver(deliver_sm(bytes([5, 0, 3, 9, 3, at]) + ucs2(word), esm=0x40)) == 0
        assert await peer.deliver(deliver_sm(ucs2(word), tlvs=sar(0x1234, 3, at))) == 0
        assert await peer.deliver(data_sm(ucs2(word), tlvs=sar(0x1334, 3, at)), DATA) == 0
    assert await peer.deliver(deliver_sm(b"", tlvs=tlv(0x0424, ucs2("دار " * 100)))) == 0
    assert await texts(db) == ["بيع دار كبيرة"] * 3 + ["دار " * 100]


async def test_fault_02_a_header_with_a_16_bit_reference_is_not_text(smsc):
    async with running(smsc.table()) as gateway:
        assert await smsc.peers[0].deliver(deliver_sm(bytes.fromhex("060804F1460202") + ucs2("دار"), esm=0x40)) == 0
    [part] = gateway.events
    assert (part.reference, part.position, part.total, part.data) == (str(0xF146), 2, 2, ucs2("دار"))


async def test_fault_03_bytes_are_joined_before_they_are_decoded(smsc, service, db):
    peer = await smsc.peer()
    for part in ("050003010302 0644", "050003010301 0644", "050003010303 0627", "050003020201 06", "050003020202 28"):
        assert await peer.deliver(deliver_sm(bytes.fromhex(part), esm=0x40)) == 0
    assert await texts(db) == ["للا", "ب"]


async def test_fault_04_long_arabic_takes_no_more_parts_than_it_needs(smsc, service):
    await queue(service, "ب" * 120)
    await until(lambda: len(smsc.submits) == 2)
    assert [(s.esm, s.coding, s.data[4:6], s.data[6:]) for s in smsc.submits] == [
        (0x40, 8, b"\2\1", ucs2("ب" * 67)),
        (0x40, 8, b"\2\2", ucs2("ب" * 53)),
    ]


async def test_fault_05_an_emoji_is_never_left_in_halves(smsc, service, db):
    text = "ع" * 66 + "😀" + "ب" * 10
    await queue(service, text)
    await until(lambda: len(smsc.submits) == 2)
    assert [submit.data[6:].decode("utf-16-be") for submit in smsc.submits] == [text[:66], text[66:]]
    for at, half in ((2, ucs2(text)[134:]), (1, ucs2(text)[:134])):
        assert await smsc.peers[0].deliver(deliver_sm(bytes([5, 0, 3, 1, 2, at]) + half, esm=0x40)) == 0
    assert await texts(db) == [text]


async def test_fault_06_text_is_big_endian_with_no_byte_order_mark(smsc):
    async with running(smsc.table()) as gateway:
        await gateway.send("ب")
    assert [(s.data, s.coding, s.esm, s.registered) for s in smsc.submits] == [(b"\x06\x28", 8, 0, 1)]


@pytest.mark.parametrize(
    ("form", "answered", "receipted", "same"),
    [
        ("same", "00B8BE19", "b8be19", True),
        ("same", "B8BE19", "0000B8BE19", True),
        ("same", "0c6f1E52-93ab-4c3e-8d11-5f0a7be4d902", "0C6F1E52-93AB-4C3E-8D11-5F0A7BE4D902", True),
        ("same", "39f99dd5", "0972660181", False),
        ("decimal", "39f99dd5", "0972660181", True),
        ("hex", "0972660181", "39F99DD5", True),
        ("decimal", "00000010", "16", True),
        ("decimal", "00000010", "10", False),
        ("hex", "id-7", "ID-7", True),
    ],
)
async def test_fault_08_a_receipt_finds_an_id_that_changed_form(smsc, form, answered, receipted, same):
    smsc.on_submit = lambda submit: submit.accept(answered)
    async with running(smsc.table(receipt_ids=form)) as gateway:
        [id_] = await gateway.send()
        assert await smsc.peers[0].deliver(receipt(f"id:{receipted} stat:DELIVRD")) == 0
    assert (gateway.events[0].provider_id == id_) == same


async def test_fault_09_a_receipt_needs_only_an_id_and_a_state(smsc):
    layouts = [
        "id:7 stat:DELIVRD err:00",
        "id:7 sub:001 dlvrd:001 submit date:260301120000 done date:260301120105 stat:DELIVRD err:000 Text:abc",
        "id:7 submitdate:2603011200 donedate:2603011201 stat:DELIVRD",
        "STAT: delivered\r\nID: 007\0",
    ]
    async with running(smsc.table()) as gateway:
        assert [await smsc.peers[0].deliver(receipt(text)) for text in layouts] == [0] * 4
    assert [(event.provider_id, event.delivered) for event in gateway.events] == [("7", True)] * 4


async def test_fault_10_an_early_receipt_waits_and_a_late_one_undoes_nothing(smsc, service, db):
    smsc.on_submit = lambda submit: None
    await queue(service, "بيع دار")
    [submit] = await until(lambda: smsc.submits)
    assert await submit.peer.deliver(receipt(f"id:{submit.id} stat:DELIVRD")) == 0
    submit.accept()
    await until(lambda: db.fetchval("SELECT state = 'delivered' FROM outgoing"))
    for state in ("ENROUTE", "EXPIRED"):
        assert await submit.peer.deliver(receipt(f"id:{submit.id} stat:{state}")) == 0
    await until(lambda: db.fetchval("SELECT count(*) = 0 FROM receipts"))
    assert await db.fetchval("SELECT state FROM outgoing") == "delivered"


async def test_fault_11_only_the_throttled_part_is_sent_again(smsc, service, db, clock):
    smsc.on_submit = lambda submit: submit.answer(0x58) if len(smsc.submits) == 2 else submit.accept()
    await queue(service, "ب" * 150)
    await settled(service, db, clock, "sent")
    first, throttled, again, last = smsc.submits
    assert [submit.data[3:6] for submit in smsc.submits] == [first.data[3:5] + bytes([at]) for at in (1, 2, 2, 3)]
    assert (again.data, len({submit.sequence for submit in smsc.submits})) == (throttled.data, 4)
    for submit in (first, again, last):
        assert await submit.peer.deliver(receipt(f"id:{submit.id} stat:DELIVRD")) == 0
    await settled(service, db, clock, "delivered")
    assert await db.fetchval("SELECT count(*) FROM sent_parts WHERE delivered") == 3


async def test_fault_12_a_submit_with_no_answer_is_retried_a_few_times(smsc, service, db, clock):
    smsc.on_submit = lambda submit: submit.peer.writer.transport.abort()
    await queue(service, "بيع دار")
    await settled(service, db, clock, "failed")
    assert len(smsc.submits) == len({submit.peer for submit in smsc.submits}) == 3
    assert "the outcome is unknown" in await db.fetchval("SELECT error FROM outgoing")


async def test_fault_13_pdus_are_read_by_length_and_answered_by_sequence(smsc):
    async with running(smsc.table()) as gateway:
        [peer] = smsc.peers
        stream = frame(DELIVER, 500, deliver_sm(ucs2("بيع دار"))) + frame(ENQUIRE, 0x1625D269)
        for at in range(0, len(stream), 7):
            peer.writer.write(stream[at : at + 7])
            await asyncio.sleep(0.002)
        assert await peer.expect(0x1625D269) == (ENQUIRE | RESPONSE, 0, 0x1625D269, b"")
        assert await peer.expect(500) == (DELIVER | RESPONSE, 0, 500, b"\0")
    assert [event.text for event in gateway.events] == ["بيع دار"]


async def test_fault_14_nothing_is_acknowledged_while_the_database_is_down(logs, smsc, service, db, postgres):
    peer, name = await smsc.peer(), await db.fetchval("SELECT current_database()")
    bodies = [deliver_sm(ucs2("بيع دار")), deliver_sm(ucs2("بيع"), tlvs=sar(1, 2, 1)), receipt("id:7 stat:DELIVRD")]
    admin = await asyncpg.connect(postgres)
    try:
        await admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        others = "FROM pg_stat_activity WHERE datname = $1 AND pid <> $2", name, db.get_server_pid()
        await until(lambda: admin.fetchval("SELECT count(pg_terminate_backend(pid)) = 0 " + others[0], *others[1:]))
        assert [await peer.deliver(body) for body in bodies] == [0x64] * 3
        assert await texts(db) == []
        assert "commit_failed" in {line["event"] for line in logs}
    finally:
        await admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        await admin.close()
    assert [await peer.deliver(body) for body in bodies] == [0] * 3
    assert (await texts(db), smsc.peers) == (["بيع دار"], [peer])


async def test_fault_15_a_message_that_comes_again_on_a_new_connection_is_handled_once(smsc, service, db, clock):
    old, body = await smsc.peer(), deliver_sm(ucs2("اعلاناتي"))
    assert await old.deliver(body) == 0
    await until(lambda: db.fetchval("SELECT state = 'sent' FROM outgoing"))
    old.writer.transport.abort()
    clock.advance(minutes=2)
    assert await (await smsc.peer(after=old)).deliver(body) == 0
    assert (await texts(db), len(smsc.submits)) == (["اعلاناتي"], 1)


async def test_a_burst_is_stored_in_its_order_and_what_is_past_a_limit_is_refused(smsc, service, db):
    peer, bodies = await smsc.peer(), []
    for number in range(10):
        bodies += [deliver_sm(ucs2(half), tlvs=sar(number, 2, at)) for at, half in ((1, "long "), (2, f"{number}"))]
        bodies += [deliver_sm(ucs2(f"{word} {number}")) for word in ("short", "next")]
    bodies += [deliver_sm(b"", tlvs=tlv(0x0424, ucs2("ب" * 10_001))), deliver_sm(ucs2("ب"), tlvs=sar(1, 41, 1))]
    assert await asyncio.gather(*map(peer.deliver, bodies)) == [0] * 40 + [0x65] * 2
    assert await texts(db) == [f"{word} {number}" for number in range(10) for word in ("long", "short", "next")]
