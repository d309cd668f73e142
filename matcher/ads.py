"""Ads: posting, amending, renewing and ending them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from asyncpg import Record

from extraction.normalise import ascii_digits, fold
from matcher import waiting
from matcher.facts import Facts, facts_of
from matcher.index import as_text, digest, place
from matcher.market import Market, Owner, Post
from matcher.said import Said, said_of
from matcher.waiting import Match
from schema.sql import queries

_SQL = queries(__file__)
_SHORT_NUMBER = re.compile(r"(?<!\d)\d{1,7}(?!\d)")


class Ad(NamedTuple):
    id: int
    number: int
    owner: Owner
    domain: str
    texts: list[str]
    said: list[Said]
    expires_at: datetime
    live: bool

    @classmethod
    def of(cls, row: Record) -> "Ad":
        owner, said = Owner(row["owner"], row["sandbox"]), [Said(*item) for item in row["said"]]
        return cls(row["id"], row["number"], owner, row["domain"], row["texts"], said, row["expires_at"], row["live"])


class Stored(NamedTuple):
    """The columns that follow from an ad's texts."""

    domain: str
    texts: list[str]
    fingerprint: int
    said: Sequence[tuple[object, ...]]
    facts: Facts
    keys: list[int]
    marks: int
    slots: list[float]

    @classmethod
    def of(cls, post: Post, owner: Owner) -> "Stored":
        facts = facts_of(post, owner)
        # The same ad is the same facts, whatever their wording, with the same words and numbers left unread.
        unread = {*map(fold, post.reading.unknown), *_unread_numbers(post)}
        same = sorted(f"{label}={value}" for label, values in facts.items() for value in values)
        fingerprint = digest("|".join([post.domain_name, *same, *sorted(unread)]))
        said = [tuple(item) for item in said_of(post)]
        return cls(post.domain_name, list(post.texts), fingerprint, said, facts, *place(post, facts))


class Posted(NamedTuple):
    id: int
    number: int
    new: bool
    """False if the owner already had this ad."""
    matches: list[Match]


def _unread_numbers(post: Post) -> list[str]:
    spans = [statement.span for statement in post.reading.statements]
    found = _SHORT_NUMBER.finditer(ascii_digits(post.texts[0])) if len(post.texts) == 1 else ()
    return [number[0] for number in found if not any(start <= number.start() < end for start, end in spans)]


async def _add(market: Market, owner: Owner, post: Post, at: datetime, life: timedelta, announce: bool) -> Record:
    stored = Stored.of(post, owner)
    columns = stored._asdict() | {"owner": owner.id, "sandbox": owner.sandbox, "slots": as_text(stored.slots)}
    [row] = await market.db.share(_SQL["add"], **columns, posted_at=at, until=at + life, announce=announce)
    return row


async def post_ad(market: Market, owner: Owner, post: Post, life: timedelta) -> Posted:
    """Store an ad and find the searches that waited for it. The same ad again is only kept for longer."""
    row = await _add(market, owner, post, market.now, life, announce=True)
    was_live = row["state"] == "live" and row["expires_at"] > market.now
    if row["state"]:
        await renew(market, row["id"], was_live, life)
    return Posted(row["id"], row["number"], not was_live, [] if was_live else await waiting.offer(market, row["id"]))


async def load_ad(market: Market, owner: Owner, post: Post, at: datetime, life: timedelta, announce: bool) -> bool:
    """Store an ad from a file, unless it is or was there. Only with `announce` does anyone hear of it."""
    return (await _add(market, owner, post, at, life, announce))["state"] is None


async def amend(market: Market, ad: Ad, post: Post) -> list[Match]:
    await rewrite(market, ad.id, Stored.of(post, ad.owner), offer_again=True)
    return await waiting.offer(market, ad.id)


async def rewrite(market: Market, ad_id: int, stored: Stored, offer_again: bool) -> None:
    await market.db.fetch(_SQL["rewrite"], ad_id, *stored, offer_again)


async def renew(market: Market, ad_id: int, is_live: bool, life: timedelta) -> None:
    """An ad that had expired goes back on the market as new, and the sweep offers it to waiting searches."""
    if is_live:
        await market.db.fetch(_SQL["refresh"], ad_id, market.now + life)
    else:
        await market.db.fetch(_SQL["revive"], ad_id, market.now, market.now + life)


async def restore(market: Market, ids: Sequence[int], life: timedelta) -> int:
    """Put back ads that their owner ended. Return how many there were."""
    rows = await market.db.fetch(_SQL["ended_by_owner"], ids)
    for row in rows:
        await market.db.fetch(_SQL["revive"], row["id"], row["posted_at"], market.now + life)
    return len(rows)


async def owned(market: Market, owner: str) -> list[Ad]:
    """The owner's live and expired ads, newest first."""
    return [Ad.of(row) for row in await market.db.fetch(_SQL["owned"], owner, market.now)]


async def by_id(market: Market, ids: Sequence[int]) -> list[Ad]:
    return [Ad.of(row) for row in await market.db.fetch(_SQL["by_id"], ids, market.now)]


async def live(market: Market, ids: Sequence[int]) -> dict[int, Ad]:
    return {ad.id: ad for ad in await by_id(market, ids) if ad.live}


async def end(market: Market, ids: Sequence[int], state: Literal["sold", "deleted", "removed"]) -> None:
    await market.db.fetch(_SQL["end"], ids, state, market.now)


async def expire(market: Market, most: int) -> int:
    return len(await market.db.fetch(_SQL["expire"], market.now, most))


async def due_for_reminder(market: Market, notice: timedelta, most: int) -> list[Ad]:
    """Ads that expire within `notice`. Each is returned once."""
    return [Ad.of(row) for row in await market.db.fetch(_SQL["remind"], market.now, market.now + notice, most)]


async def purge(market: Market, ended_before: datetime, most: int) -> int:
    return len(await market.db.fetch(_SQL["purge"], ended_before, most))


async def erase(market: Market, owner: str) -> None:
    """Delete all that the market holds of one owner."""
    await market.db.fetch(_SQL["erase"], owner)
    await waiting.erase(market, owner)
