"""A second SMSC, and hosts of its own for the receiver."""

import pytest

from gateway.carriers import SendError
from gateway.carriers.smpp import SmppSettings
from tests.carriers.smsc import RECEIVER, SUBMIT, TABLE, TRANSMITTER, Gateway, Smsc, deliver_sm, running, ucs2
from tests.support.waiting import free_port, until

OTHER_HOST = "127.0.0.2"


@pytest.fixture
def main(smsc):
    return smsc


@pytest.fixture
async def second():
    async with Smsc(host=OTHER_HOST) as smsc:
        yield smsc


@pytest.fixture
def table(main, second):
    return main.table(fallback_host=OTHER_HOST, fallback_port=second.port)


async def test_the_fallback_serves_while_the_main_smsc_cannot_and_then_hands_back(main, second, table):
    async with running(table) as gateway:
        assert (len(main.peers), second.peers) == (1, [])
        main.bind_status = 0x0D
        main.peers[0].writer.close()
        await until(lambda: gateway.reports[-1] == (True, "bound as transceiver at the fallback SMSC"))
        assert (await gateway.send(), await second.peers[0].deliver(deliver_sm(ucs2("مرحبا")))) == (["m1"], 0)
        main.bind_status = 0
        second.peers[0].writer.close()
        await until(lambda: main.bound() and gateway.reports[-1] == (True, "bound as transceiver"))
    assert (len(main.submits), len(second.submits)) == (0, 1)


async def test_an_smsc_that_is_away_or_refuses_the_login_costs_no_wait(main, second, table):
    main.bind_status = 0x0E
    for port in (main.port, free_port()):
        async with running(table | {"port": port, "reconnect_delay": 1000}) as gateway:
            assert await gateway.send()
    assert len(second.submits) == 2


async def test_an_smsc_that_binds_and_answers_nothing_is_left_for_the_other(main, second, table):
    main.ignored = {SUBMIT}
    async with running(table | {"timeout": 0.5}) as gateway:
        with pytest.raises(SendError):
            await gateway.send()
        await until(lambda: second.bound() and gateway.healthy)
        assert await gateway.send() == ["m1"]


async def test_check_tries_both_and_names_the_one_at_fault(main, second, table):
    assert "bound as transceiver" in await Gateway(table).carrier.check()
    second.bind_status = 0x0E
    with pytest.raises(SendError, match=r"^fallback SMSC: .*wrong password$") as raised:
        await Gateway(table).carrier.check()
    assert (raised.value.failure, len(main.peers), len(second.peers)) == ("account", 2, 2)


async def test_the_receiver_has_a_host_of_its_own(main, second):
    async with running(main.table(bind="separate", receiver_host=OTHER_HOST, receiver_port=second.port)):
        assert [[peer.bind for peer in smsc.peers] for smsc in (main, second)] == [[TRANSMITTER], [RECEIVER]]


@pytest.mark.parametrize(
    ("keys", "transmitter", "receiver"),
    [
        ({}, "a:1", "a:1"),
        ({"fallback_host": "b"}, "a:1 b:1", "a:1 b:1"),
        ({"fallback_port": 2}, "a:1 a:2", "a:1 a:2"),
        ({"fallback_host": "b", "fallback_port": 2, "receiver_port": 3}, "a:1 b:2", "a:3 b:3"),
        ({"receiver_host": "c", "receiver_fallback_host": "d", "receiver_fallback_port": 4}, "a:1", "c:1 d:4"),
    ],
)
def test_an_address_that_is_left_out_follows_the_others(keys, transmitter, receiver):
    settings = SmppSettings(**TABLE | {"host": "a", "port": 1, "bind": "separate"} | keys)
    assert [" ".join(map(str, settings.endpoints(role))) for role in (False, True)] == [transmitter, receiver]
