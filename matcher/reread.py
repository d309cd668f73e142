"""Read stored ads and searches again when the dictionary changes: a slice at a time, newest first.

A text that the new dictionary no longer understands as before keeps its old reading, so nothing is lost.
"""

from asyncpg import Record

from matcher import ads, sweep, waiting
from matcher.market import Market, Owner, Post
from matcher.query import Query, TooManyAlternatives
from schema.sql import queries

_SQL = queries(__file__)


async def start(market: Market) -> None:
    """Begin a round, unless this dictionary version has had one. First let `sweep.open_rounds` end."""
    await market.db.fetch(_SQL["start"], market.reader.version)


async def step(market: Market, most: int) -> bool:
    """Read one slice, searches first. Return whether there was one."""
    if not (progress := await market.db.fetchrow(_SQL["progress"], market.reader.version)):
        return False
    ad_id, search_id = progress
    if search_id:
        rows = await market.db.fetch(_SQL["searches"], search_id, most)
        for row in rows:
            await _reread_search(market, row)
        search_id = rows[-1]["id"] - 1 if len(rows) == most else 0
    else:
        rows = await market.db.fetch(_SQL["ads"], ad_id, most)
        for row in rows:
            await _reread_ad(market, row)
        ad_id = rows[-1]["id"] - 1 if len(rows) == most else 0
    await market.db.fetch(_SQL["advance"], ad_id, search_id)
    return True


async def _reread_ad(market: Market, row: Record) -> None:
    post = Post.of(market.reader, row["texts"])
    if post and post.reading.intent == "sell":
        stored = ads.Stored.of(post, Owner(row["owner"], row["sandbox"]))
        before = row["fingerprint"], row["keys"], row["marks"], list(map(tuple, row["said"]))
        if (stored.fingerprint, stored.keys, stored.marks, stored.said) != before:
            await ads.rewrite(market, row["id"], stored, offer_again=stored.facts != row["facts"])


async def _reread_search(market: Market, row: Record) -> None:
    post = Post.of(market.reader, row["texts"])
    if not post or post.reading.intent != "want":
        return
    try:
        query = Query(post, Owner(row["owner"], row["sandbox"]))
    except TooManyAlternatives:
        return
    if (stored := waiting.Stored.of(query)).fingerprint != row["fingerprint"]:
        await waiting.rewrite(market, row["id"], stored)
        if row["state"] == "waiting":
            await sweep.look_again(market, query)
