"""SMPP framing, bodies and receipts, by fuzzing."""

import asyncio
from contextlib import suppress

import pytest
from hypothesis import example, given
from hypothesis import settings as effort
from hypothesis import strategies as st

from gateway.carriers import BadRequest, Fragment, Inbound, Receipt
from gateway.carriers.smpp import pdu, receipts
from tests.carriers.smsc import (
    DATA,
    DELIVER,
    ENQUIRE,
    NACK,
    RESPONSE,
    UNBIND,
    Smsc,
    data_sm,
    deliver_sm,
    frame,
    running,
    tlv,
    ucs2,
)
from tests.carriers.test_smpp_mapping import event

octets = st.integers(0, 255)
tags = st.sampled_from([0x001E, 0x020C, 0x020E, 0x020F, 0x0424, 0x0427]) | st.integers(0, 0xFFFF)
options = st.lists(st.builds(tlv, tags, st.binary(max_size=6)), max_size=5).map(b"".join)
fields = {
    "source": st.text(max_size=22),
    "ton": st.integers(0, 6),
    "esm": st.sampled_from([0, 4, 0x40, 0x44]) | octets,
    "coding": st.sampled_from([0, 8]) | octets,
    "tlvs": options,
}
data = st.binary(max_size=20) | st.binary(min_size=3, max_size=9).map(b"\5\0\3".__add__)
sound = st.tuples(st.just(DELIVER), st.builds(deliver_sm, data, **fields)) | st.tuples(
    st.just(DATA), st.builds(data_sm, data, **fields)
)


@st.composite
def damaged(draw):
    command, body = draw(sound)
    at = draw(st.integers(0, len(body)))
    return command, body[:at] + draw(st.binary(max_size=3)) + body[at + draw(st.integers(0, 3)) :]


requests = sound | damaged() | st.tuples(st.sampled_from([DELIVER, DATA]), st.binary(max_size=60))


@effort(max_examples=300)
@given(requests)
def test_fuzz_any_body_is_read_or_refused(request):
    with suppress(BadRequest):
        found = event(request[1], request[0])
        assert not isinstance(found, Fragment) or 1 <= found.position <= found.total
        assert not isinstance(found, Inbound | Fragment) or found.sender
        assert not isinstance(found, Receipt) or found.provider_id


@given(st.text(min_size=1, max_size=200), st.sampled_from([DELIVER, DATA]), st.integers(1, 400))
def test_fuzz_a_text_arrives_whole_or_not_at_all(text, command, cut):
    body = data_sm(ucs2(text)) if command == DATA else deliver_sm(b"", tlvs=tlv(0x0424, ucs2(text)))
    assert event(body, command).text == text
    with pytest.raises(BadRequest):
        event(body[: -min(cut, len(ucs2(text)) + 3)], command)


@given(
    st.lists(st.tuples(st.integers(0, 2**32 - 1), st.binary(max_size=30))), st.binary(max_size=40), st.integers(1, 50)
)
def test_fuzz_frames_survive_any_cutting_and_any_tail(frames, tail, step):
    async def read_all():
        stream, wire, got = asyncio.StreamReader(), b"".join(frame(c, 1, body) for c, body in frames) + tail, []

        async def feed():
            for at in range(0, len(wire), step):
                stream.feed_data(wire[at : at + step])
                await asyncio.sleep(0)
            stream.feed_eof()

        feeding = asyncio.create_task(feed())
        with suppress(pdu.BadFrame, asyncio.IncompleteReadError):
            while True:
                got.append(await pdu.read(stream))
        await feeding
        return got

    assert [(got.command, got.body) for got in asyncio.run(read_all())[: len(frames)]] == frames


strays = st.tuples(st.integers(0, 2**32 - 1).filter(lambda command: command != UNBIND), st.binary(max_size=20))


@effort(max_examples=25)
@given(st.lists(requests | strays, min_size=5, max_size=30))
def test_fuzz_a_session_answers_every_request_once_and_lives(frames):
    async def play():
        async with Smsc() as smsc, running(smsc.table()):
            [peer] = smsc.peers
            answers = [(command, peer.ask(command, body)) for command, body in [*frames, (ENQUIRE, b"")]]
            asked = [(command, answer) for command, answer in answers if command < RESPONSE and command != 0x102]
            for command, answer in asked:
                assert (await asyncio.wait_for(answer, 30)).command in (command | RESPONSE, NACK)
            assert (len(smsc.peers), len(peer.frames)) == (1, 1 + len(asked))

    asyncio.run(play())


words = st.sampled_from(["id:", "stat:", "err:", "text:", "sub:", " ", "0", "7f", "DELIVRD", "EXPIRED", "\0", "٣", "²"])
scraps = st.lists(words | st.text(max_size=3), max_size=14).map("".join)
forms = st.sampled_from(["same", "decimal", "hex"])


@effort(max_examples=300)
@given(scraps, forms, st.sampled_from(["utf-8", "utf-16-be"]))
def test_fuzz_any_receipt_text_is_read_or_refused(text, form, codec):
    with suppress(BadRequest):
        found = event(data_sm(text.encode(codec), esm=4), DATA, receipt_ids=form)
        assert found is None or (found.provider_id and found.delivered == (found.error is None))


@given(st.from_regex(r"[0-9A-Za-z-]{1,64}", fullmatch=True), scraps)
def test_fuzz_the_quoted_text_cannot_change_a_receipt(id_, quoted):
    found = event(data_sm(f"id:{id_} stat:EXPIRED text:{quoted}".encode(), esm=4), DATA)
    assert found == Receipt(receipts.canonical(id_), False, "EXPIRED")


@effort(max_examples=300)
@given(st.text("0aF9 \t²", max_size=6) | st.text(max_size=6), forms)
@example("0 0", "same")
def test_fuzz_a_canonical_id_is_stable(id_, form):
    once = receipts.canonical(id_, form)
    assert (receipts.canonical(once), bool(once)) == (once, bool(id_.strip()))
