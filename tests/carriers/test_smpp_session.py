"""The life of an SMPP connection: binds, timers, windows, and peers that misbehave."""

import asyncio
import socket
import struct
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from gateway.carriers import BadRequest, Failure, Fragment, SendError, Unavailable
from gateway.carriers.smpp import bind, pdu, session
from tests.carriers.smsc import (
    DATA,
    DELIVER,
    ENQUIRE,
    NACK,
    PASSWORD,
    PHONE,
    RECEIVER,
    RESPONSE,
    SUBMIT,
    TRANSCEIVER,
    TRANSMITTER,
    UNBIND,
    Gateway,
    Smsc,
    data_sm,
    deliver_sm,
    frame,
    running,
    sar,
    ucs2,
)
from tests.support.waiting import free_port, until

HELLO = deliver_sm(ucs2("مرحبا"))


@pytest.fixture
def pauses(monkeypatch):
    """The waits between connections, noted instead of waited."""
    noted = []

    async def sleep(seconds):
        noted.append(seconds)
        await asyncio.sleep(0)

    monkeypatch.setattr(bind, "asyncio", SimpleNamespace(**vars(asyncio) | {"sleep": sleep}))
    monkeypatch.setattr(bind, "random", SimpleNamespace(uniform=min))
    return noted


def hold_commits(gateway):
    waiting, release = [], asyncio.Event()

    async def commit(event):
        waiting.append(event)
        await release.wait()

    gateway.commit = commit
    return waiting, release


async def failure(awaitable):
    with pytest.raises(SendError) as raised:
        await awaitable
    assert not [word for word in (PASSWORD, PHONE[3:]) if word in str(raised.value)]
    return raised.value


async def test_check_binds_and_unbinds(smsc):
    table = smsc.table(system_type="VMA", address_ton=3, address_npi=9, address_range=90000)
    assert "bound as transceiver" in await Gateway(table).carrier.check()
    login, unbind = smsc.peers[0].frames
    assert login == (TRANSCEIVER, 0, 1, b"dallal\0s3cr3tpw\0VMA\0\x34\x03\x09" + b"90000\0")
    assert unbind == (UNBIND, 0, 2, b"")


async def test_check_says_what_is_wrong(smsc):
    async def verdict(**more):
        return str(await failure(Gateway(smsc.table(**more)).carrier.check()))

    assert "wrong password" in await verdict(password="guess")
    assert (await verdict(port=free_port())).endswith("Connection refused")
    assert (await verdict(bind="separate", receiver_port=free_port())).startswith("receiver: cannot connect")
    smsc.one_bind = True
    async with running(smsc.table()) as gateway:
        assert "already bound. A running `dallal serve`" in await verdict()
        assert await gateway.send()
    smsc.ignored = {TRANSCEIVER}
    assert "no answer" in await verdict(timeout=0.2)


async def test_separate_binds_each_keep_to_their_work_and_recover_alone(smsc):
    async with Smsc() as other, running(smsc.table(bind="separate", receiver_port=other.port)) as gateway:
        [transmitter], [receiver] = smsc.peers, other.peers
        assert (transmitter.bind, receiver.bind) == (TRANSMITTER, RECEIVER)
        assert (await gateway.send(), await receiver.deliver(HELLO)) == (["m1"], 0)
        receiver.writer.close()
        await gateway.fault("receiver: the SMSC closed")
        await until(lambda: gateway.healthy)
        assert await other.peers[1].deliver(HELLO) == 0
    assert (len(smsc.peers), other.submits) == (1, [])
    assert transmitter.frames[-1].command == other.peers[1].frames[-1].command == UNBIND
    first, second = gateway.events
    assert (first.id, second.id) == (None, None)
    assert first.connection != second.connection


@pytest.mark.parametrize(
    ("status", "waits"), [(0x0E, [120] * 7), (0x0D, [120] * 7), (0x05, [1, 2, 4, 8, 16, 30, 30])], ids=str
)
async def test_a_refused_login_is_retried_slowly_and_a_passing_refusal_with_backoff(smsc, pauses, status, waits):
    smsc.bind_status = status
    async with running(smsc.table(reconnect_delay=1), healthy=False) as gateway:
        await until(lambda: len(pauses) >= 7)
        assert (pauses[:7], any(healthy for healthy, _ in gateway.reports)) == (waits, False)
        assert (await failure(gateway.send())).failure == Failure.THROTTLE
        smsc.bind_status = 0
        await until(lambda: gateway.healthy)


async def test_only_a_bind_that_lasts_resets_the_backoff(smsc, pauses, monkeypatch):
    now, peer = [0], None
    monkeypatch.setattr(bind, "time", SimpleNamespace(monotonic=lambda: now[0]))
    async with running(smsc.table(reconnect_delay=1)) as gateway:
        for lasts in (0, 0, 0, 60):
            peer = await smsc.peer(after=peer)
            await until(lambda: gateway.healthy)
            now[0] += lasts
            peer.writer.close()
        await until(lambda: len(pauses) == 4)
    assert pauses == [1, 2, 4, 1]


async def test_a_silent_smsc_is_left_for_a_new_connection(smsc):
    async with running(smsc.table(keep_alive=0.02, timeout=0.5)) as gateway:
        old = await smsc.peer()
        await until(lambda: len(old.got(ENQUIRE)) >= 2)
        smsc.ignored = {ENQUIRE, UNBIND}
        await gateway.fault("enquire_link was not answered")
        smsc.ignored = set()
        assert await (await smsc.peer(after=old)).deliver(HELLO) == 0
        await until(lambda: old.closed)


async def test_an_unanswered_submit_is_in_doubt_and_ends_the_connection(smsc):
    smsc.ignored = {SUBMIT}
    async with running(smsc.table(timeout=0.5)) as gateway:
        old = await smsc.peer()
        error = await failure(gateway.send())
        assert (error.failure, error.maybe_sent) == (Failure.RETRY, True)
        await smsc.peer(after=old)


async def test_the_window_bounds_unanswered_submits_and_answers_come_in_any_order(smsc):
    smsc.on_submit = lambda submit: None
    async with running(smsc.table(window=3)) as gateway:
        sends = asyncio.gather(*(gateway.send(f"text {number}") for number in range(5)))
        await until(lambda: len(smsc.submits) >= 3)
        await smsc.peers[0].ask(ENQUIRE)
        assert len(smsc.submits) == 3
        smsc.on_submit = lambda submit: submit.accept()
        for submit in smsc.submits[::-1]:
            submit.accept()
        assert await sends == [[f"m{number}"] for number in range(1, 6)]


async def test_each_refusal_of_a_submit_has_its_meaning(smsc):
    meanings = {
        Failure.THROTTLE: [0x58],
        Failure.RETRY: [0x08, 0x14, 0x45, 0x64, 0x400],
        Failure.PERMANENT: [0x01, 0x0A, 0x0B, 0x48, 0x51, 0x61, 0x65, 0x66],
        Failure.ACCOUNT: [0x401],
    }
    async with running(smsc.table(statuses={"0x401": "account"})) as gateway:
        for meaning, statuses in meanings.items():
            for status in statuses:
                for body in (b"", b"id\0"):
                    smsc.on_submit = lambda submit, answer=(status, body): submit.answer(*answer)
                    error = await failure(gateway.send())
                    assert (error.failure, error.maybe_sent, f"0x{status:02X}" in str(error)) == (meaning, False, True)
        smsc.on_submit = lambda submit: submit.answer(0, command=NACK)
        assert (await failure(gateway.send())).failure == Failure.RETRY
        smsc.on_submit = lambda submit: submit.answer(0)
        assert await gateway.send() == []
        [old] = smsc.peers
        smsc.on_submit = lambda submit: submit.answer(0x04)
        assert (await failure(gateway.send())).failure == Failure.RETRY
        await smsc.peer(after=old)


async def test_the_sequence_wraps_before_the_response_bit(smsc, monkeypatch):
    monkeypatch.setattr(pdu, "LAST_SEQUENCE", 3)
    async with running(smsc.table()) as gateway:
        for _ in range(4):
            await gateway.send()
    assert [submit.sequence for submit in smsc.submits] == [2, 3, 1, 2]


@pytest.mark.parametrize(
    "junk",
    [struct.pack(">4I", length, DELIVER, 0, 1) for length in (0, 15, pdu.LARGEST + 1)] + [b"HTTP/1.1 400 Bad\r\n"],
)
async def test_a_frame_with_an_impossible_length_is_refused_and_the_link_recovers(smsc, junk):
    async with running(smsc.table()) as gateway:
        [old] = smsc.peers
        old.writer.write(junk)
        await gateway.fault("not SMPP")
        assert await (await smsc.peer(after=old)).deliver(HELLO) == 0
    assert old.got(NACK) == [(NACK, 0x02, 0, b"")]


async def test_a_sound_frame_with_nonsense_in_it_costs_no_connection(smsc):
    async with running(smsc.table()) as gateway:
        [peer] = smsc.peers
        peer.writer.write(frame(SUBMIT | RESPONSE, 999, b"x\0") + frame(NACK, 0, status=3) + frame(0x102, 998))
        assert (await peer.ask(0x7777))[:2] == (NACK, 0x03)
        for body in (b"", b"\xff" * (pdu.LARGEST - 16), HELLO[:-1], HELLO + b"\x04\x24\x00\x09cut"):
            assert [await peer.deliver(body), await peer.deliver(body[:12], DATA)] == [0x65, 0x65]
        assert await peer.deliver(data_sm(ucs2("مرحبا")), DATA) == 0
    assert (len(smsc.peers), len(peer.got(NACK)), len(gateway.events)) == (1, 1, 1)


async def test_an_smsc_that_writes_and_never_reads_is_dropped(smsc, monkeypatch):
    monkeypatch.setattr(session, "_MOST_UNWRITTEN", 1024)
    async with running(smsc.table(timeout=1)) as gateway:
        [old], ours = smsc.peers, gateway.carrier._transmitter.session._writer
        ours.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        old.writer.transport.pause_reading()
        old.writer.write(frame(ENQUIRE, 1) * 100_000)
        await gateway.fault("does not read")
        assert await (await smsc.peer(after=old)).deliver(HELLO) == 0


@pytest.mark.parametrize(("error", "status"), [(Unavailable, 0x64), (BadRequest, 0x65), (RuntimeError, 0x64)])
async def test_a_failed_commit_is_never_acknowledged(smsc, error, status):
    async def commit(event):
        raise error

    async with running(smsc.table()) as gateway:
        gateway.commit = commit
        with capture_logs() as logs:
            assert await smsc.peers[0].deliver(HELLO) == status
            assert await smsc.peers[0].deliver(data_sm(b""), DATA) == status
    assert len(logs) == (0 if error is Unavailable else 2)


async def test_overload_is_put_off_while_submits_and_keep_alives_go_on(smsc):
    async with running(smsc.table(receive_window=5)) as gateway:
        [peer], (waiting, release) = smsc.peers, hold_commits(gateway)
        answers = [peer.ask(DELIVER, deliver_sm(ucs2(str(number)))) for number in range(8)]
        assert [(await answer).status for answer in answers[5:]] == [0x64] * 3
        assert (await gateway.send(), (await peer.ask(ENQUIRE)).status) == (["m1"], 0)
        assert [event.text for event in waiting] == list("01234")
        assert not any(answer.done() for answer in answers[:5])
        release.set()
        assert [(await answer).status for answer in answers[:5]] == [0] * 5
        assert await peer.deliver(HELLO) == 0


async def test_a_message_does_not_overtake_a_part_that_was_put_off(smsc):
    release = asyncio.Event()

    async def commit(event):
        if isinstance(event, Fragment):
            await release.wait()
            raise Unavailable

    async with running(smsc.table()) as gateway:
        [peer], gateway.commit = smsc.peers, commit
        answers = [peer.ask(DELIVER, body) for body in (deliver_sm(ucs2("ب"), tlvs=sar(1, 2, 2)), HELLO)]
        assert await peer.deliver(deliver_sm(ucs2("ب"), source="962790000002")) == 0
        release.set()
        assert [(await answer).status for answer in answers] == [0x64, 0x64]
    assert [event.sender for event in gateway.events] == ["+962790000002"]


async def test_cancelling_lets_what_is_in_flight_land_and_then_unbinds(smsc):
    smsc.on_submit = lambda submit: None
    async with running(smsc.table()) as gateway:
        [peer], (waiting, release) = smsc.peers, hold_commits(gateway)
        taken, sending = peer.ask(DELIVER, HELLO), asyncio.create_task(gateway.send())
        await until(lambda: waiting and smsc.submits)
        gateway.task.cancel()
        await gateway.fault("unbound")
        assert (await peer.deliver(HELLO), peer.got(UNBIND)) == (0x64, [])
        release.set()
        smsc.submits[0].accept()
        assert ((await taken).status, await sending) == (0, ["m1"])
        await until(lambda: peer.closed and gateway.task.cancelled())
    assert peer.frames[-1].command == UNBIND


async def test_the_smscs_unbind_is_answered_after_its_messages_and_we_bind_again(smsc):
    async with running(smsc.table()):
        [old] = smsc.peers
        old.ask(DELIVER, HELLO)
        await old.ask(UNBIND)
        await smsc.peer(after=old)
    assert [got[:2] for got in old.frames[1:]] == [(DELIVER | RESPONSE, 0), (UNBIND | RESPONSE, 0)]
