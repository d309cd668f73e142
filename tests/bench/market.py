"""Fill the market, and time the matcher by itself."""

import asyncio
import itertools
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from multiprocessing import get_context

from extraction.load import load
from matcher import ads, reread, search, waiting
from matcher.post import Post
from matcher.query import Query
from matcher.transaction import Owner, Transaction
from schema.session import Session, together
from tests.bench.posts import Posts

CHUNK = 5000
COLUMNS = ["owner", "sandbox", *ads.Stored._fields, "posted_at", "expires_at", "reminded", "state", "number"]
reader = cache(load)


class Undo(Exception):
    pass


def ad_rows(chunk):
    posts, rows, start = Posts(reader(), f"ads {chunk}"), [], datetime.now(UTC) - timedelta(days=20)
    while len(rows) < CHUNK:
        if (post := Post.of(reader(), [posts.ad()])) and post.reading.intent == "sell":
            n = chunk * CHUNK + len(rows)
            owner, at = Owner(f"+96278{n // 2:07}"), start + timedelta(seconds=n)
            rows.append((*owner, *ads.Stored.of(post, owner), at, at + timedelta(days=60), False, "live", n % 2 + 1))
    return rows


async def open_market(database):
    """Record the dictionary's version, as a first start does, or the service would read every ad again."""
    async with database.transaction() as db:
        await reread.start(Transaction(Session(db), reader(), datetime.now(UTC)))


async def add_ads(database, first, last):
    """The product's own reading and indexing, copied in bulk."""
    loop = asyncio.get_running_loop()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        chunks = range(first // CHUNK, last // CHUNK)
        for at in range(0, len(chunks), 8):
            for rows in [loop.run_in_executor(pool, ad_rows, chunk) for chunk in chunks[at : at + 8]]:
                async with database.connection() as db:
                    await db.copy_records_to_table("ads", records=await rows, columns=COLUMNS)


async def add_waiting_searches(database, count):
    """As in service, only searches that have no exact answer wait."""
    posts, owners, added = Posts(reader(), "waiting"), itertools.count(), 0
    while added < count:
        async with database.transaction() as db:
            market = Transaction(Session(db), reader(), datetime.now(UTC))
            asked = filter(None, (Post.of(reader(), [posts.search(picky=3)]) for _ in range(500)))
            queries = [Query(post, Owner(f"+96277{next(owners):07}")) for post in asked]
            answers = await together(search.newest_exact(market, query) for query in queries)
            unmet = [query for query, answer in zip(queries, answers, strict=True) if not answer][: count - added]
            added += len(await together(waiting.wait(market, query, timedelta(days=14)) for query in unmet))


async def tidy(database):
    async with database.connection() as db:
        await db.execute("VACUUM ANALYZE", timeout=900)
        await db.execute("CHECKPOINT", timeout=900)


async def search_times(database, count):
    """Seconds from a read search to its page, by outcome."""
    posts, times = Posts(reader(), "searches"), defaultdict(list)
    for _ in range(count // 100):
        async with database.transaction() as db:
            market = Transaction(Session(db), reader(), datetime.now(UTC))
            for post in filter(None, (Post.of(reader(), [posts.search()]) for _ in range(100))):
                began = time.perf_counter()
                hits = (await search.find(market, Query(post, Owner("buyer")), 6)).hits
                times["exact" if hits and not hits[0].closeness else "relaxed"].append(time.perf_counter() - began)
    return times


async def offer_times(database, count):
    """Seconds for a new ad to be stored and to find and close its waiting searches, and how many. Each is undone."""
    posts, times, found = Posts(reader(), "offers"), [], 0
    for post in filter(None, (Post.of(reader(), [posts.ad()]) for _ in range(count))):
        with suppress(Undo):
            async with database.transaction() as db:
                market, began = Transaction(Session(db), reader(), datetime.now(UTC)), time.perf_counter()
                found += len((await ads.post_ad(market, Owner("seller"), post, timedelta(days=30))).matches)
                times.append(time.perf_counter() - began)
                raise Undo
    return times, found / len(times)
