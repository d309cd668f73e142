import asyncio
from contextlib import asynccontextmanager

import aiohttp
import asyncpg
import pytest

from tests.support.waiting import until

SENDERS = 24


class Load:
    """Phones that text without a pause, each delivering a message again until it is acknowledged, as a carrier does.

    Each alternates a new ad with a search, so that a message handled twice or out of order shows in its ads.
    """

    def __init__(self, network):
        self.network = network
        self.acknowledged = {}
        self.ports = []
        self.copies = 1
        self._stopping = False

    @asynccontextmanager
    async def running(self, *servers):
        self.ports = [server.port for server in servers]
        async with asyncio.timeout(180), asyncio.TaskGroup() as group:
            for sender in range(SENDERS):
                group.create_task(self._phone(sender))
            await self.progress()
            yield
            await self.progress()
            self._stopping = True

    async def progress(self, messages=100):
        """Wait until this many more are acknowledged and answered."""
        answered, acknowledged = len(self.network.accepted), len(self.acknowledged)
        await until(
            lambda: min(len(self.network.accepted) - answered, len(self.acknowledged) - acknowledged) >= messages, 60
        )

    async def _phone(self, sender):
        for n in range(4000):
            if self._stopping:
                return
            # The mileage makes each ad another car. Without it, a second one would change the price of the first.
            text = f"بدي ريو اقل من {4000 + n}" if n % 2 else f"للبيع ريو 2010 ماشية {50_000 + n} كم بسعر {4000 + n}"
            message = {"id": f"{sender}.{n}", "from": f"+9627900000{sender:02}", "to": "90000", "text": text}
            tries = 0
            while 202 not in await asyncio.gather(
                *(self._post(message, sender + tries + c) for c in range(self.copies))
            ):
                tries += 1
                await asyncio.sleep(0.1)
            self.acknowledged[message["id"]] = message
            await asyncio.sleep(0.08)

    async def _post(self, message, turn):
        try:
            status, _ = await asyncio.wait_for(
                self.network.post("inbound", message, port=self.ports[turn % len(self.ports)]), 3
            )
        except (aiohttp.ClientError, TimeoutError):
            return None
        assert status in (202, 503)
        return status

    async def check(self, database_url):
        """Every acknowledged message has one effect and one reply, in its sender's order, and the reply arrives."""
        db = await asyncpg.connect(database_url)
        await until(
            lambda: db.fetchval("SELECT NOT EXISTS (SELECT FROM inbox) AND NOT EXISTS (SELECT FROM outbox)"), 90
        )
        rows = await db.fetch(
            "SELECT external_id, outcome, o.state FROM messages m "
            "LEFT JOIN outgoing o ON o.message_id = m.id ORDER BY m.id"
        )
        ads = await db.fetch("SELECT owner, texts[1] FROM ads ORDER BY owner, number")
        told_twice = await db.fetch(
            "SELECT FROM outgoing WHERE ad_id IS NOT NULL GROUP BY address, ad_id, kind HAVING count(*) > 1"
        )
        await db.close()

        assert sorted(row["external_id"] for row in rows) == sorted(self.acknowledged)
        assert {row["state"] for row in rows} == {"sent"}
        assert {row["outcome"] for row in rows} <= {"posted", "exact", "near", "none"}
        posted = [(m["from"], m["text"]) for m in self.acknowledged.values() if m["text"].startswith("للبيع")]
        assert list(map(tuple, ads)) == sorted(posted, key=lambda ad: ad[0])
        replied = [message["in_reply_to"] for message in self.network.accepted.values() if message["in_reply_to"]]
        assert sorted(replied) == sorted(self.acknowledged)
        assert told_twice == []


@pytest.fixture
def load(network):
    return Load(network)


@pytest.fixture
def settings(network):
    limits = {"messages_per_sender_per_hour": 100_000, "live_ads_per_sender": 200}
    return {"carriers": {"acme": network.table(timeout=1)}, "limits": limits}
