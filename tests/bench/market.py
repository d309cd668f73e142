"""Fill the market, and time the matcher by itself."""

import asyncio
import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from multiprocessing import get_context

import orjson

from extraction.load import load
from matcher import ads, reread, search, waiting
from matcher.post import Post
from matcher.query import Query
from matcher.search import Order, Paging
from matcher.transaction import Owner, Transaction
from schema.session import Session, together
from tests.bench.posts import Posts

CHUNK = 5000
COPY = """
    INSERT INTO ads (owner, sandbox, domain, texts, fingerprint, copy_key, details, facts, keys, marks, slots,
                     posted_at, expires_at, reminded, state, number)
    SELECT owner, false, domain, texts, fingerprint, copy_key, details, facts, keys, marks, slots,
           posted_at, expires_at, false, 'live', number
    FROM jsonb_populate_recordset(NULL::ads, $1::text::jsonb)
"""
reader = cache(load)


class Undo(Exception):
    pass


def ad_rows(chunk):
    posts, rows, start = Posts(reader(), f"ads {chunk}"), [], datetime.now(UTC) - timedelta(days=20)
    while len(rows) < CHUNK:
        if post := Post.read(reader(), "sell", posts.ad()):
            n = chunk * CHUNK + len(rows)
            owner, at = Owner(f"+96278{n // 2:07}"), start + timedelta(seconds=n)
            own = {"owner": owner.id, "posted_at": at, "expires_at": at + timedelta(days=60), "number": n % 2 + 1}
            rows.append(ads.columns_of(post, owner) | own)
    return orjson.dumps(rows).decode()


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
                    await db.execute(COPY, await rows, timeout=600)


async def add_waiting_searches(database, count):
    """As in service, only searches that have no exact answer wait."""
    posts, owners, added = Posts(reader(), "waiting"), itertools.count(), 0
    while added < count:
        async with database.transaction() as db:
            market = Transaction(Session(db), reader(), datetime.now(UTC))
            asked = filter(None, (Post.read(reader(), "want", posts.search(picky=3)) for _ in range(500)))
            queries = [Query(post, Owner(f"+96277{next(owners):07}")) for post in asked]
            answers = await together(search.find_exact(market, query, Paging(1)) for query in queries)
            unmet = [query for query, answer in zip(queries, answers, strict=True) if not answer.hits][: count - added]
            added += len(await together(waiting.wait(market, query, timedelta(days=14)) for query in unmet))


async def tidy(database):
    async with database.connection() as db:
        await db.execute("VACUUM ANALYZE", timeout=900)
        await db.execute("CHECKPOINT", timeout=900)


async def timed_searches(database, texts, orders=(None,)):
    """For each search that is understood: the seconds from its reading to its page, and whether that is exact."""
    timed, posts = [], filter(None, (Post.read(reader(), "want", text) for text in texts))
    for post, order in zip(posts, itertools.cycle(orders)):
        async with database.transaction() as db:
            market, began = Transaction(Session(db), reader(), datetime.now(UTC)), time.perf_counter()
            hits = (await search.find(market, Query(post, Owner("buyer")), Paging(6, order))).hits
            timed.append((time.perf_counter() - began, bool(hits) and not hits[0].closeness))
    return timed


async def search_times(database, count):
    """Seconds by the sort of search."""
    posts = Posts(reader(), "searches")
    plain = await timed_searches(database, [posts.search() for _ in range(count)])
    orders = [Order("pri"), Order("pri", descending=True), Order("yea", descending=True), Order("are", descending=True)]
    ordered = await timed_searches(database, [posts.search() for _ in range(count // 5)], orders)
    broad = await timed_searches(database, [posts.broad_search() for _ in range(count // 5)])
    return {
        "exact": [seconds for seconds, exact in plain if exact],
        "relaxed": [seconds for seconds, exact in plain if not exact],
        "ordered": [seconds for seconds, exact in ordered if exact],
        "broad, with no exact answer": [seconds for seconds, exact in broad if not exact],
    }


async def offer_times(database, count):
    """Seconds for a new ad to be stored and to find and close its waiting searches, and how many. Each is undone."""
    posts, times, found = Posts(reader(), "offers"), [], 0
    for post in filter(None, (Post.read(reader(), "sell", posts.ad()) for _ in range(count))):
        with suppress(Undo):
            async with database.transaction() as db:
                market, began = Transaction(Session(db), reader(), datetime.now(UTC)), time.perf_counter()
                posted = await ads.publish(market, Owner("seller"), post, timedelta(days=30))
                found += len(await waiting.offer(market, posted.id))
                times.append(time.perf_counter() - began)
                raise Undo
    return times, found / len(times)
