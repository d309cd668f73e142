"""Waiting searches: they are stored as a test on facts, and each new ad looks up those that it passes."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from matcher.conditions import EXACT
from matcher.index import as_text, digest, probe
from matcher.market import Market, Owner, Post
from matcher.query import Query
from matcher.said import Said, said_of
from schema.sql import queries

MOST_PER_OWNER = 20

_SQL = queries(__file__)
_TELL_ALL = _SQL["tell"].replace("SKIP LOCKED", "")


class Match(NamedTuple):
    """Someone who is to hear of an ad."""

    search_id: int
    owner: Owner
    keep: bool


class Search(NamedTuple):
    id: int
    number: int
    domain: str
    texts: list[str]
    said: list[Said]
    keep: bool


class Stored(NamedTuple):
    """The columns that follow from a search's texts."""

    domain: str
    texts: list[str]
    fingerprint: int
    said: Sequence[tuple[object, ...]]
    test: str
    keys: Sequence[int]
    marks: int
    bounds: list[float]

    @classmethod
    def of(cls, query: Query) -> "Stored":
        post, exact = query.post, probe(query, query.tests(EXACT))
        fingerprint = digest(f"{sorted(exact.keys)}{sorted(map(str, query.tests(EXACT)))}")
        said = [tuple(item) for item in said_of(post)]
        return cls(post.domain_name, list(post.texts), fingerprint, said, exact.path, *exact[:3])


async def wait(market: Market, query: Query, life: timedelta, *, keep: bool = False, paused: bool = False) -> int:
    """Store a search, and return its number among its owner's."""
    stored, (owner, sandbox) = Stored.of(query), query.owner
    [row] = await market.db.share(
        _SQL["wait"],
        **stored._asdict() | {"bounds": as_text(stored.bounds)},
        owner=owner,
        sandbox=sandbox,
        now=market.now,
        until=market.now + life,
        state="paused" if paused else "waiting",
        keep=keep,
        most=MOST_PER_OWNER,
    )
    number: int = row["number"]
    return number


async def rewrite(market: Market, search_id: int, stored: Stored) -> None:
    await market.db.fetch(_SQL["rewrite"], search_id, *stored)


async def offer(market: Market, ad_id: int, *, thorough: bool = False) -> list[Match]:
    """Who waits for this ad and has not heard of it. Unless `thorough`, locked searches are left to the sweep."""
    if not (satisfied := await market.db.share(_SQL["satisfied"], ad_id=ad_id, now=market.now)):
        return []
    rows = await market.db.fetch(_TELL_ALL if thorough else _SQL["tell"], ad_id, [row["id"] for row in satisfied])
    return [Match(row["id"], Owner(row["owner"], row["sandbox"]), row["keep"]) for row in rows]


async def mark_told(market: Market, owner: str, ad_ids: Sequence[int]) -> None:
    await market.db.fetch(_SQL["mark_told"], owner, ad_ids)


async def owned(market: Market, owner: str) -> list[Search]:
    """The owner's open searches, newest first."""
    rows = await market.db.fetch(_SQL["owned"], owner, market.now)
    return [
        Search(r["id"], r["number"], r["domain"], r["texts"], [Said(*s) for s in r["said"]], r["keep"]) for r in rows
    ]


async def cancel(market: Market, ids: Sequence[int]) -> None:
    await market.db.fetch(_SQL["cancel"], ids)


async def pause(market: Market, owner: str, paused: bool) -> None:
    """A paused search meets no ads."""
    states = ("waiting", "paused") if paused else ("paused", "waiting")
    await market.db.fetch(_SQL["set_state"], owner, *states)


async def reopen(market: Market, search_id: int) -> Query | None:
    """Let a search wait again, as the ad that closed it is gone."""
    row = await market.db.fetchrow(_SQL["reopen"], search_id)
    post = Post.of(market.reader, row["texts"]) if row else None
    return Query(post, Owner(row["owner"], row["sandbox"])) if row and post else None


async def existing(market: Market, ids: Sequence[int]) -> set[int]:
    """Those of these searches that have been neither cancelled nor expired."""
    return {row["id"] for row in await market.db.fetch(_SQL["exist"], ids)}


async def expire(market: Market, most: int) -> int:
    return len(await market.db.fetch(_SQL["expire"], market.now, most))


async def erase(market: Market, owner: str) -> None:
    await market.db.fetch(_SQL["erase"], owner)
