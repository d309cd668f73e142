"""Waiting searches: they are stored as a test on facts, and each new ad looks up those that it passes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from enum import Enum, auto
from typing import NamedTuple

from matcher import details
from matcher.conditions import EXACT
from matcher.details import Detail
from matcher.index import digest, flat_bounds, probe
from matcher.post import Content, Post
from matcher.query import Query, TooManyAlternatives
from matcher.transaction import Owner, Transaction
from schema.session import Phase
from schema.sql import load_queries

MOST_PER_OWNER = 20

_SQL = load_queries(__file__)


class Match(NamedTuple):
    """Someone who is to hear of an ad."""

    ad_id: int
    search_id: int
    owner: Owner
    keep: bool


@dataclass(frozen=True, slots=True)
class Search:
    id: int
    number: int
    """What its owner calls it."""
    domain: str
    content: Content
    details: list[Detail]
    keep: bool
    """It stays open after a match."""
    answered: bool


class Standing(Enum):
    """How a match stands now, some time after it was made."""

    HOLDS = auto()
    SEARCH_ENDED = auto()
    AD_CHANGED = auto()


def columns_of(query: Query) -> dict[str, object]:
    """The columns of `searches` that follow from a query, ready for JSON."""
    post, tests = query.post, query.tests(EXACT)
    exact = probe(query, tests)
    return {
        "domain": post.domain_name,
        "texts": post.texts,
        "overrides": post.overrides,
        "fingerprint": digest(f"{sorted(exact.keys)}{sorted(exact.path.split(' && '))}"),
        "details": details.to_json(details.details_of(post)),
        "test": exact.path,
        "keys": exact.keys,
        "marks": exact.marks,
        "bounds": flat_bounds(exact.bounds),
    }


async def wait(tx: Transaction, query: Query, life: timedelta, *, keep: bool = False, paused: bool = False) -> int:
    """Store a search, and return its number among its owner's."""
    [row] = await tx.db.share(
        _SQL["wait"],
        Phase.LATE,
        **columns_of(query),
        owner=query.owner.id,
        sandbox=query.owner.sandbox,
        now=tx.now,
        until=tx.now + life,
        state="paused" if paused else "waiting",
        keep=keep,
        most=MOST_PER_OWNER,
    )
    number: int = row["number"]
    return number


async def offer(tx: Transaction, ad_id: int) -> list[Match]:
    """Who waits for this ad and has not heard of it. Their searches close, unless they are kept.

    This locks other people's searches, and so never waits for one: an ad that meets a locked search goes back to the
    sweep. Call it after all else in a transaction, and no two transactions can wait for each other.
    """
    # Looking first, with no locks, saves over half of what offers cost.
    if not (satisfied := await tx.db.share(_SQL["satisfied"], ad_id=ad_id, now=tx.now)):
        return []
    rows = await _SQL["tell"].rows(tx.db, ad_id=ad_id, ids=[row["id"] for row in satisfied])
    return [Match(ad_id, row["id"], Owner(row["owner"], row["sandbox"]), row["keep"]) for row in rows]


async def standing(tx: Transaction, ad_id: int, search_id: int) -> Standing:
    [row] = await tx.db.share(_SQL["standing"], ad_id=ad_id, search_id=search_id, now=tx.now)
    if not row["searching"]:
        return Standing.SEARCH_ENDED
    return Standing.HOLDS if row["answers"] else Standing.AD_CHANGED


async def take_back(tx: Transaction, ad_id: int, search_id: int, owner: str) -> Query | None:
    """Undo a match that was never sent, so that the ad can be told of later. Return the search, if it waits again."""
    row = await _SQL["take_back"].row(tx.db, ad_id=ad_id, search_id=search_id, owner=owner)
    post = Post.read(tx.reader, "want", Content.from_row(row)) if row else None
    try:
        return Query(post, Owner(owner, row["sandbox"])) if row and post else None
    except TooManyAlternatives:
        return None


async def reopen_answered(tx: Transaction, owner: str, ad_id: int) -> None:
    """Let the owner's searches that this ad closed wait again."""
    await _SQL["reopen_answered"].run(tx.db, owner=owner, ad_id=ad_id)


async def mark_told(tx: Transaction, owner: str, ad_ids: Sequence[int]) -> None:
    await _SQL["mark_told"].run(tx.db, owner=owner, ad_ids=ad_ids)


async def owned(tx: Transaction, owner: str) -> list[Search]:
    """The owner's searches that have not expired, newest first."""
    return [
        Search(
            id=row["id"],
            number=row["number"],
            domain=row["domain"],
            content=Content.from_row(row),
            details=details.from_json(row["details"]),
            keep=row["keep"],
            answered=row["state"] == "answered",
        )
        for row in await tx.db.share(_SQL["owned"], owner=owner, now=tx.now)
    ]


async def cancel(tx: Transaction, ids: Sequence[int]) -> None:
    if ids:
        await _SQL["cancel"].run(tx.db, ids=ids)


async def pause(tx: Transaction, owner: str, paused: bool) -> None:
    """A paused search meets no ads."""
    old, new = ("waiting", "paused") if paused else ("paused", "waiting")
    await _SQL["set_state"].run(tx.db, owner=owner, old=old, new=new)


async def expire(tx: Transaction, most: int) -> int:
    return len(await _SQL["expire"].rows(tx.db, now=tx.now, most=most))


async def erase(tx: Transaction, owner: str) -> None:
    await _SQL["erase"].run(tx.db, owner=owner)
