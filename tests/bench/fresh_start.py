"""A service's first day: one process, an empty database, and texts as long and messy as real ones."""

import json
import random
import signal
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from gateway.common.settings import Settings
from gateway.conversation import moves
from gateway.conversation.state import State
from gateway.conversation.understand import understand
from gateway.conversation.understand.message import Message
from gateway.conversation.understand.situation import Situation
from gateway.store.database import open_database
from tests.bench import market
from tests.bench.carrier import Carrier
from tests.bench.posts import Posts
from tests.support.process import Server

UNDER_WAY = 64
AD_FILES = ("real", "unlabelled_cars", "unlabelled_estate", "unlabelled_car_bodies")


class Run(NamedTuple):
    rate: float
    longest_silence: float


def texts(count, corpus):
    """70% searches. The corpus has few, so most of its searches are its ads with a word for wanting put in front."""
    reader, rng = market.reader(), random.Random(0)
    posts = Posts(reader, "first day")
    if corpus:
        rows = [json.loads(line) for name in AD_FILES for line in (corpus / f"{name}.jsonl").open(encoding="utf-8")]
        ads = [row["text"] for row in rng.choices(rows, k=count)]
        drawn = [f"مطلوب {ad.replace('للبيع', '')}" if rng.random() < 0.7 else ad for ad in ads]
    else:
        drawn = [posts.messy(posts.message()) for _ in range(count)]
    situation = Situation(reader, datetime.now(UTC), State())
    return [text for text in drawn if moves.Ignore() not in understand(Message(reader, text), situation).moves]


async def run(parent, messages, analysed):
    """With `analysed`, ANALYZE runs after every tenth of the messages, off the clock."""
    with tempfile.TemporaryDirectory(dir=parent) as name:
        folder, carrier = Path(name), Carrier()
        async with (
            open_database(Settings(data_dir=folder, database_url=None)) as database,
            Server(folder, data_dir=folder, carriers={"bench": await carrier.listen()}) as server,
        ):
            await carrier.connect([server.port], UNDER_WAY)
            seconds, tenth = 0, len(messages) // 10
            for first in range(0, 10 * tenth, tenth):
                seconds += tenth / await carrier.flood(messages[first : first + tenth], UNDER_WAY)
                if analysed:
                    async with database.connection() as db:
                        await db.execute("ANALYZE")
            await server.stop(signal.SIGTERM)
        return Run(10 * tenth / seconds, carrier.longest_silence)
