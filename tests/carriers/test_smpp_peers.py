"""SMPP against an SMSC that others wrote, and between real processes."""

import asyncio
import json
import shutil
import signal
import subprocess
from contextlib import AsyncExitStack
from pathlib import Path

import psutil
import pytest

from tests.carriers.smsc import PASSWORD, PHONE, TABLE, UNBIND, Smsc, deliver_sm, ucs2
from tests.support.process import Server, dallal
from tests.support.waiting import require, until

SELLER, BUYER, WAITER = "962790000011", "962790000012", "962790000013"
AD = (
    "للبيع كيا ريو موديل 2012 لون ابيض فحص كامل بحالة ممتازة جدا ترخيص سنة كاملة جير اوتوماتيك مكيف "
    "صيانة دورية استعمال شخصي والسيارة موجودة في عمان السعر 5500 دينار"
)


class PerlSmsc:
    def __init__(self, process):
        self.process, self.events = process, []

    async def listen(self):
        async for line in self.process.stdout:
            self.events.append(json.loads(line))

    def seen(self, name):
        return [event for event in self.events if event["event"] == name]

    def table(self, **more):
        return TABLE | {"port": self.events[0]["port"]} | more

    def deliver(self, number, data, esm_class=0):
        self.process.stdin.write(f"{number} {esm_class} {data.hex()}\n".encode())

    def inbox(self, number):
        """The whole messages that a phone has got."""
        texts, pieces = [], b""
        for submit in self.seen("submit"):
            if submit["to"] == number:
                assert (submit["from"], submit["coding"]) == ("90000", 8)
                data, long = bytes.fromhex(submit["data"]), submit["esm_class"] & 0x40
                pieces += data[6:] if long else data
                if not long or data[4] == data[5]:
                    texts.append(pieces.decode("utf-16-be"))
                    pieces = b""
        return texts

    async def nth(self, number, place):
        return (await until(lambda: self.inbox(number)[place - 1 :]))[0]


@pytest.fixture
async def perl():
    present = (
        shutil.which("perl") and not subprocess.run(["perl", "-MNet::SMPP", "-e1"], capture_output=True).returncode
    )
    require(present, "libnet-smpp-perl")
    script, pipe = Path(__file__).with_name("smsc.pl"), subprocess.PIPE
    smsc = PerlSmsc(await asyncio.create_subprocess_exec("perl", script, "dallal", PASSWORD, stdin=pipe, stdout=pipe))
    listening = asyncio.create_task(smsc.listen())
    try:
        await until(lambda: smsc.events)
        yield smsc
    finally:
        smsc.process.kill()
        await smsc.process.wait()
        await listening


@pytest.mark.parametrize("bind", ["transceiver", "separate"])
async def test_an_ad_a_search_and_a_notification_pass_through_net_smpp(perl, serve, db, bind):
    await serve(carriers={"operator": perl.table(bind=bind, keep_alive=0.2)})
    [bound] = await until(lambda: perl.seen("bind_transceiver") or perl.seen("bind_receiver"))
    assert (bound["status"], bound["version"]) == (0, 0x34)

    pieces = [ucs2(AD[at : at + 67]) for at in range(0, len(AD), 67)]
    assert len(pieces) == 3
    for position in (3, 1, 2):
        perl.deliver(SELLER, bytes([5, 0, 3, 77, 3, position]) + pieces[position - 1], 0x40)
    assert "تم نشر" in await perl.nth(SELLER, 1)
    assert await db.fetchval("SELECT array_agg(text) FROM messages WHERE address = $1", f"+{SELLER}") == [AD]

    perl.deliver(BUYER, ucs2("بدي كيا ريو"))
    assert "0790000011" in await perl.nth(BUYER, 1)

    perl.deliver(WAITER, ucs2("بدي تويوتا كامري"))
    assert "بنخبرك" in await perl.nth(WAITER, 1)
    perl.deliver(SELLER, ucs2("للبيع تويوتا كامري 2015 بسعر 14000"))
    assert "0790000011" in await perl.nth(WAITER, 2)

    await until(lambda: db.fetchval("SELECT bool_and(state = 'delivered') FROM outgoing"))
    kinds = await db.fetchval("SELECT array_agg(kind ORDER BY kind) FROM outgoing")
    assert kinds == ["match", "reply", "reply", "reply", "reply"]
    assert {event["status"] for event in perl.seen("deliver_sm_resp")} == {0}
    await until(lambda: perl.seen("enquire_link"))


async def test_the_commands_check_and_send_through_net_smpp(perl, database_url):
    checked = await dallal("carriers", "check", carriers={"good": perl.table(), "bad": perl.table(password="guess")})
    good, bad = checked.stdout.splitlines()
    assert good.startswith("good: ok: bound as transceiver")
    assert (bad, checked.returncode) == ("bad: FAILED: the SMSC refused the bind: status 0x0E, wrong password", 1)
    assert (len(perl.seen("unbind")), perl.seen("submit")) == (1, [])

    sent = await dallal("send", "0790000011", AD, carriers={"good": perl.table()}, database_url=database_url)
    assert sent.stdout == "good took it: 3 parts\n", sent.stderr
    assert perl.inbox(SELLER) == [AD]
    await until(lambda: len(perl.seen("unbind")) == 2)


async def test_one_of_two_processes_binds_and_the_other_takes_over_when_it_is_killed(tmp_path, database_url, db):
    async with Smsc() as smsc, AsyncExitStack() as stack:
        servers = [Server(tmp_path, database_url=database_url, carriers={"operator": smsc.table()}) for _ in range(2)]
        for server in servers:
            stack.push_async_exit(server)
        await asyncio.gather(*(server.start() for server in servers))
        old = await smsc.peer()

        def connected(server):
            sockets = psutil.Process(server.process.pid).net_connections("tcp")
            return any(socket.raddr and socket.raddr.port == smsc.port for socket in sockets)

        standby, owner = sorted(servers, key=connected)
        assert await old.deliver(deliver_sm(ucs2("اعلاناتي"))) == 0
        await until(lambda: db.fetchval("SELECT state = 'sent' FROM outgoing"))
        assert (smsc.peers, connected(owner), connected(standby)) == ([old], True, False)

        await owner.stop(signal.SIGKILL)
        new = await smsc.peer(after=old)
        assert await new.deliver(deliver_sm(ucs2("طلباتي"))) == 0
        await until(lambda: db.fetchval("SELECT count(*) = 2 FROM outgoing WHERE state = 'sent'"))
        assert [(submit.peer, submit.destination[2]) for submit in smsc.submits] == [(old, PHONE), (new, PHONE)]

        assert await standby.stop(signal.SIGTERM) == 0
        assert (smsc.peers, len(new.got(UNBIND))) == ([old, new], 1)
    logs = owner.log.read_text() + standby.log.read_text()
    assert not [word for word in (PASSWORD, PHONE, "Traceback") if word in logs]
