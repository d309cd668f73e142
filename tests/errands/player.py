"""Play errands against the whole service inside this process, one step at a time, with no waiting.

    python -m tests.errands.player FILE... [--only WORDS]     prints each errand that fails, as it was played

An errand starts with a line `# title`, on an empty market. `[harm]` in a title marks one whose failure does harm.

    A> text      phone A sends the text and gets a reply; \\n is a new line
    A? text      the same, but a reply is not required
    A<           A has got a message that it did not ask for
    A= B C !D    A's last message gives B's number, then C's, and not D's
    A~ text      A's last message holds this text; `a|b` for either
    A!~ text     it holds none of them
    A.           A has got nothing more
"""

import argparse
import asyncio
import re
import sys
import tempfile
from collections import defaultdict, deque
from contextlib import asynccontextmanager
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from gateway.carriers import Inbound, sms
from gateway.common.logs import configure_logs
from gateway.common.settings import Settings
from gateway.flow.sender import Sender
from gateway.flow.upkeep import Upkeep
from gateway.flow.worker import Worker
from gateway.server.service import open_service
from tests.support.clock import FakeClock
from tests.support.network import SECRET

STEP = re.compile(r"(\w)(!~|[>?<=~.])\s*(.*)")
TABLES = "ads searches people messages outgoing outbox unswept daily_counts erasures".split()  # noqa: SIM905


class Errand(NamedTuple):
    title: str
    steps: list[str]


def errands_in(path):
    blocks = ("\n" + Path(path).read_text("utf-8")).split("\n# ")[1:]
    lines = ([line.strip() for line in block.splitlines() if line.strip()] for block in blocks)
    return [Errand(title, steps) for title, *steps in lines]


def number(phone):
    return f"079555{ord(phone):04}"


class Stage:
    """The service with its loops turned by hand, and a carrier that puts each message straight into its phone."""

    def __init__(self, service, clock):
        self.service, self.core, self.clock = service, service.core, clock
        self.phones, self.log = defaultdict(deque), []
        self._worker, self._upkeep = Worker(service.core), Upkeep(service.core)
        self._sender = Sender(service.core, service.links["acme"])
        service.links["acme"].carrier.send = self._deliver

    async def _deliver(self, message):
        phone = chr(int(message.recipient[-4:]))
        self.phones[phone].append(message.text)
        self.log.append(f"      to {phone}: " + message.text.replace("\n", " / "))
        return []

    async def send(self, phone, text):
        """Handle a text, and leave what it causes in the outbox."""
        await self.service.inbox.receive("acme", Inbound(uuid4().hex, number(phone), text))
        await self.work()

    async def work(self):
        return await self._worker.work()

    async def settle(self):
        """Sweep and send until nothing more can go."""
        while True:
            await self._upkeep.sweep()
            await self._sender.exchange()
            if not self._sender._under_way:
                if not await self.core.database.fetch("SELECT FROM unswept LIMIT 1"):
                    return
            else:
                await asyncio.wait(self._sender._under_way.values())

    async def say(self, phone, text):
        """The reply to a text, or None."""
        self.phones[phone].clear()
        await self.send(phone, text)
        await self.settle()
        return self.phones[phone].popleft() if self.phones[phone] else None

    async def clear(self):
        async with self.core.database.browsing() as db:
            await db.execute("".join(f"DELETE FROM {table};" for table in TABLES))
        self.phones.clear()
        self.log.clear()

    async def fault_in(self, errand):
        """The first step that does not hold, or None."""
        await self.clear()
        last = {}
        for step in errand.steps:
            phone, verb, rest = STEP.fullmatch(step).groups()
            text = rest.replace("\\n", "\n")
            self.log.append(f"  {step}")
            if verb in ">?":
                await self.send(phone, text)
                await self.settle()
                [[detail]] = await self.core.database.fetch("SELECT detail FROM messages ORDER BY id DESC LIMIT 1")
                self.log.append(f"      {(detail or {}).get('kinds') or ''} {(detail or {}).get('moves', detail)}")
            if verb in "><?":
                if not self.phones[phone] and verb != "?":
                    return step
                last[phone] = self.phones[phone].popleft() if self.phones[phone] else ""
                holds = len(sms.split(last[phone])) <= 3
            elif verb == ".":
                holds = not self.phones[phone]
            elif verb == "=":
                holds = _lists_in_order(last[phone], rest.split())
            else:
                holds = any(part in last[phone] for part in rest.split("|")) == (verb == "~")
            if not holds:
                return step
        return None


def _lists_in_order(text, phones):
    listed = [text.find(number(phone)) for phone in phones if phone[0] != "!"]
    barred = [phone for phone in phones if phone[0] == "!" and number(phone[1]) in text]
    return -1 not in listed and listed == sorted(listed) and not barred


@asynccontextmanager
async def open_stage(**settings):
    carrier = {"kind": "http", "secret": SECRET, "send_url": "http://127.0.0.1:1/send", "sender": "90000"}
    defaults, clock = {"carriers": {"acme": carrier}, "notifications": {"quiet_hours": []}}, FakeClock()
    async with open_service(Settings(**defaults | settings), clock) as service:
        yield Stage(service, clock)


async def main(paths, only, quiet):
    configure_logs("error")
    all_hold = True
    with tempfile.TemporaryDirectory(prefix="dallal-errands-") as folder:
        async with open_stage(data_dir=Path(folder), database_url=None) as stage:
            for path in paths:
                errands = [errand for errand in errands_in(path) if only in errand.title]
                failed = []
                for errand in errands:
                    if fault := await stage.fault_in(errand):
                        failed.append(errand)
                        if not quiet:
                            print(f"FAIL {errand.title}", *stage.log, f"  ^ {fault}\n", sep="\n")
                harms = sum("[harm]" in errand.title for errand in failed)
                print(f"{path}: {len(errands) - len(failed)} of {len(errands)} hold; {harms} marked [harm] fail")
                all_hold &= not failed
    return all_hold


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--only", default="")
    parser.add_argument("--quiet", action="store_true", help="only the scores")
    arguments = parser.parse_args()
    sys.exit(not asyncio.run(main(arguments.files, arguments.only, arguments.quiet)))
