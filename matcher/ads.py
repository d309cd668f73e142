"""Ads: posting, amending, renewing and ending them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from asyncpg import Record

from extraction.normalise import ascii_digits, fold
from matcher import details
from matcher.details import Detail
from matcher.facts import PRICE_LABELS, Facts, facts_of
from matcher.index import as_text, digest, place
from matcher.post import Content, Post
from matcher.transaction import Owner, Transaction
from schema.crl import is_within
from schema.session import Phase
from schema.sql import load_queries

_SQL = load_queries(__file__)
_SHORT_NUMBER = re.compile(r"(?<!\d)\d{1,7}(?!\d)")
_MOST_OWNED = 200
_DETAILS_OF_A_COPY = 4
"""Two sellers may well write the same model, year and price. An ad must say this much to count as a copy."""
_WORDS_WORTH_A_DETAIL = 12


class AdState(StrEnum):
    LIVE = "live"
    HELD = "held"
    """Out of sight until an operator has reviewed it."""
    EXPIRED = "expired"
    SOLD = "sold"
    DELETED = "deleted"
    REMOVED = "removed"
    """By an operator."""


@dataclass(frozen=True, slots=True)
class Ad:
    id: int
    number: int
    """What its owner calls it."""
    owner: Owner
    domain: str
    content: Content
    details: list[Detail]
    facts: Facts
    state: AdState
    expires_at: datetime
    price_doubted: bool
    fingerprint: int
    """Equal for the same ad sent again."""

    @classmethod
    def from_row(cls, row: Record, now: datetime) -> "Ad":
        """An ad past its time is expired even before the upkeep has marked it so."""
        overdue = row["state"] == AdState.LIVE and row["expires_at"] <= now
        return cls(
            id=row["id"],
            number=row["number"],
            owner=Owner(row["owner"], row["sandbox"]),
            domain=row["domain"],
            content=Content.from_row(row),
            details=details.from_json(row["details"]),
            facts=row["facts"],
            state=AdState.EXPIRED if overdue else AdState(row["state"]),
            expires_at=row["expires_at"],
            price_doubted=row["price_doubted"],
            fingerprint=row["fingerprint"],
        )

    @property
    def live(self) -> bool:
        return self.state == AdState.LIVE


class Posted(NamedTuple):
    id: int
    number: int
    before: AdState | None
    """The state in which its owner already had this ad, if they did."""
    state: AdState


def columns_of(post: Post, owner: Owner, price_doubted: bool = False) -> dict[str, object]:
    """The columns of `ads` that follow from a post, ready for JSON."""
    facts, shown = facts_of(post, owner), details.details_of(post)
    # The same ad is the same facts, whatever their wording, with the same words and numbers left unread.
    unread = {*map(fold, post.reading.unknown), *_unread_numbers(post)}
    same = sorted(f"{label}={value}" for label, values in facts.items() for value in values)
    uncompared = [f"{d.value}{d.currency}" for d in shown if d.currency]
    fingerprint = digest("|".join([post.domain_name, *same, *sorted(unread), *uncompared]))
    telling = sum(detail.label not in ("obj", "pur", "mak") for detail in shown) + len(unread)
    telling += len(post.texts[0].split()) >= _WORDS_WORTH_A_DETAIL
    if price_doubted:
        facts = {label: values for label, values in facts.items() if label not in PRICE_LABELS}
        shown = [detail for detail in shown if detail.label != "pri"]
    placement = place(post.domain_name, post.domain, facts)
    return {
        "domain": post.domain_name,
        "texts": post.texts,
        "overrides": post.overrides,
        "price_doubted": price_doubted,
        "fingerprint": fingerprint,
        "copy_key": fingerprint if telling >= _DETAILS_OF_A_COPY else None,
        "details": details.to_json(shown),
        "facts": facts,
        "keys": placement.keys,
        "marks": placement.marks,
        "slots": as_text(placement.slots),
    }


def _unread_numbers(post: Post) -> list[str]:
    spans = [statement.span for statement in post.reading.statements]
    plain = len(post.texts) == 1 and not post.overrides
    found = _SHORT_NUMBER.finditer(ascii_digits(post.texts[0])) if plain else ()
    return [number[0] for number in found if not is_within(number.start(), spans)]


async def add(
    tx: Transaction,
    owner: Owner,
    post: Post,
    life: timedelta,
    *,
    posted_at: datetime | None = None,
    announce: bool = True,
    price_doubted: bool = False,
    hold_reason: str | None = None,
) -> Posted:
    """Store an ad, unless its owner has or had it. Only with `announce` does anyone hear of it."""
    at = posted_at or tx.now
    [row] = await tx.db.share(
        _SQL["add"],
        Phase.EARLY,
        **columns_of(post, owner, price_doubted),
        owner=owner.id,
        sandbox=owner.sandbox,
        posted_at=at,
        until=at + life,
        announce=announce,
        review_reason=hold_reason,
    )
    if row["state"] is None:
        return Posted(row["id"], row["number"], None, AdState.HELD if hold_reason else AdState.LIVE)
    overdue = row["state"] == AdState.LIVE and row["expires_at"] <= tx.now
    state = AdState.EXPIRED if overdue else AdState(row["state"])
    return Posted(row["id"], row["number"], state, state)


async def publish(
    tx: Transaction, owner: Owner, post: Post, life: timedelta, *, price_doubted: bool = False, hold: str | None = None
) -> Posted:
    """Store an ad. The same ad again is renewed, unless an operator removed it. Follow with `waiting.offer`."""
    posted = await add(tx, owner, post, life, price_doubted=price_doubted, hold_reason=hold)
    if posted.before in (None, AdState.REMOVED, AdState.HELD):
        return posted
    return posted._replace(state=await renew(tx, posted.id, posted.state, life))


async def rewrite(tx: Transaction, ad: Ad, post: Post, price_doubted: bool = False) -> None:
    """Give an ad new content. The sweep offers it to waiting searches again."""
    await _SQL["rewrite"].run(tx.db, id=ad.id, new=columns_of(post, ad.owner, price_doubted))


async def renew(tx: Transaction, ad_id: int, state: AdState, life: timedelta) -> AdState:
    """An ad that had ended goes back on the market as new, and the sweep offers it to waiting searches."""
    if state in (AdState.LIVE, AdState.HELD):
        await _SQL["extend"].run(tx.db, id=ad_id, until=tx.now + life)
        return state
    return AdState(await _SQL["revive"].value(tx.db, id=ad_id, posted_at=tx.now, until=tx.now + life) or state)


async def set_expiry(tx: Transaction, ad_id: int, expires_at: datetime) -> None:
    await _SQL["set_expiry"].run(tx.db, id=ad_id, expires_at=expires_at)


async def restore(tx: Transaction, ids: Sequence[int], life: timedelta) -> list[Ad]:
    """Put back, in their old places, those of these ads that their owner ended."""
    ended = [ad.id for ad in await by_id(tx, ids) if ad.state in (AdState.SOLD, AdState.DELETED)]
    for id_ in ended:
        await _SQL["revive"].run(tx.db, id=id_, posted_at=None, until=tx.now + life)
    return await by_id(tx, ended)


async def owned(tx: Transaction, owner: str) -> list[Ad]:
    """The owner's latest ads that are live, held or expired, newest first."""
    return [Ad.from_row(row, tx.now) for row in await tx.db.share(_SQL["owned"], owner=owner, most=_MOST_OWNED)]


async def by_id(tx: Transaction, ids: Sequence[int]) -> list[Ad]:
    """In the order asked for, without those that no longer exist."""
    rows = await tx.db.share(_SQL["by_id"], ids=ids) if ids else []
    found = {row["id"]: Ad.from_row(row, tx.now) for row in rows}
    return [found[id_] for id_ in ids if id_ in found]


async def end(tx: Transaction, ids: Sequence[int], sold: bool) -> None:
    """As their owner asks."""
    await _SQL["end"].run(tx.db, ids=ids, state=AdState.SOLD if sold else AdState.DELETED, now=tx.now)


async def expire(tx: Transaction, most: int) -> int:
    return len(await _SQL["expire"].rows(tx.db, now=tx.now, most=most))


async def due_for_reminder(tx: Transaction, notice: timedelta, most: int) -> list[Ad]:
    """Ads that expire within `notice`. Each is returned once."""
    rows = await _SQL["remind"].rows(tx.db, now=tx.now, until=tx.now + notice, most=most)
    return [Ad.from_row(row, tx.now) for row in rows]


async def purge(tx: Transaction, ended_before: datetime, most: int) -> int:
    return len(await _SQL["purge"].rows(tx.db, before=ended_before, most=most))


async def erase(tx: Transaction, owner: str) -> None:
    await _SQL["erase"].run(tx.db, owner=owner)
