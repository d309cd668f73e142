from contextlib import asynccontextmanager
from datetime import timedelta

import pytest

from gateway.common.settings import Settings
from gateway.store.database import open_database
from matcher import ads, search, waiting
from matcher.post import Post
from matcher.query import Query
from matcher.transaction import Owner, Transaction
from schema.session import Session

LIFE = timedelta(days=30)


class Broker:
    """The matcher with its owners named by letters, each call in a transaction of its own."""

    def __init__(self, database, reader, clock):
        self.database, self.reader, self.clock = database, reader, clock

    @asynccontextmanager
    async def market(self):
        async with self.database.transaction() as db:
            yield Transaction(Session(db), self.reader, self.clock())

    def query(self, text, owner="buyer", sandbox=False):
        return Query(Post.read(self.reader, "want", text), Owner(owner, sandbox))

    async def post(self, sandbox=False, **texts):
        """Return the owners who are told of the last ad."""
        for owner, text in texts.items():
            async with self.market() as market:
                matches = await self.publish(market, owner[0], text, sandbox)
        return [match.owner.id for match in matches]

    async def publish(self, market, owner, text, sandbox=False):
        posted = await ads.publish(market, Owner(owner, sandbox), Post.read(self.reader, "sell", text), LIFE)
        return await waiting.offer(market, posted.id)

    async def page(self, text, size=6, owner="buyer", sandbox=False, **paging):
        async with self.market() as market:
            return await search.find(market, self.query(text, owner, sandbox), search.Paging(size, **paging))

    async def find(self, text, **options):
        """The sellers in order: capitals for exact answers, small letters for near ones."""
        page = await self.page(text, **options)
        return "".join(hit.owner.lower() if hit.closeness else hit.owner for hit in page.hits)

    async def wait(self, text, owner="buyer", sandbox=False, **options):
        async with self.market() as market:
            return await waiting.wait(market, self.query(text, owner, sandbox), timedelta(days=14), **options)


@pytest.fixture
async def broker(database_url, reader, clock):
    async with open_database(Settings(database_url=database_url)) as database:
        yield Broker(database, reader, clock)
