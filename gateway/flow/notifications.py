"""A notification must be true when it leaves. So it is checked, and worded, at the moment when it could go."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import NamedTuple

from gateway.carriers import sms
from gateway.common.settings import Settings
from gateway.conversation.replies import NotificationKind
from gateway.conversation.state import Language
from gateway.conversation.word.notifications import word_notification
from gateway.conversation.word.speaker import Speakers
from gateway.flow import outbox
from gateway.flow.outbox import Claimed, Ending
from gateway.process.spending import spent_today
from matcher import ads, sweep, waiting
from matcher.ads import Ad, AdState
from matcher.transaction import Transaction
from matcher.waiting import Standing
from schema.session import together
from schema.sql import load_queries

_STATE_TOLD_OF = {NotificationKind.HELD.value: AdState.HELD, NotificationKind.REMOVED.value: AdState.REMOVED}
"""Every other kind tells of a live ad."""
_CAP_LOOKED_AT_AGAIN = timedelta(minutes=30)
"""The operator may have raised it by then."""
_SQL = load_queries(__file__)


class Obstacle(NamedTuple):
    reason: str
    until: datetime | None = None
    """None drops the notification."""


@dataclass
class _Budget:
    """What is left under the daily cap on spending. Replies count against it too, but it never holds one."""

    left: float
    price: float
    next_look: datetime

    @classmethod
    async def of_today(cls, tx: Transaction, settings: Settings, message: Claimed) -> "_Budget":
        """For the carrier of this message."""
        next_look = min(tx.now + _CAP_LOOKED_AT_AGAIN, _tomorrow(settings, tx.now))
        if not (cap := settings.costs.daily_cap):
            return cls(0, 0, next_look)
        price = settings.costs.price_of(await _SQL["carrier"].value(tx.db, id=message.id))
        return cls(cap - await spent_today(tx.db, settings, tx.now), price, next_look)

    def obstacle(self, message: Claimed) -> Obstacle | None:
        holds = self.price and self.left <= 0 and not message.parts_sent
        return Obstacle("the daily cap on spending", self.next_look) if holds else None

    def spend(self, message: Claimed) -> None:
        self.left -= message.parts * self.price


def _tomorrow(settings: Settings, now: datetime) -> datetime:
    zone = settings.market.timezone
    return datetime.combine(now.astimezone(zone).date() + timedelta(1), time(), zone)


def is_quiet(settings: Settings, now: datetime) -> bool:
    if not (hours := settings.notifications.quiet_hours):
        return False
    (start, end), local = hours, now.astimezone(settings.market.timezone).time()
    return start <= local < end if start <= end else local >= start or local < end


async def prepare(tx: Transaction, settings: Settings, speakers: Speakers, claimed: Sequence[Claimed]) -> list[Claimed]:
    """Word those of the claimed notifications that may go now, and return them. Drop or postpone the others."""
    found = {ad.id: ad for ad in await ads.by_id(tx, [message.ad_id or 0 for message in claimed])}
    willing = await _SQL["willing"].rows(tx.db, addresses=[message.address for message in claimed])
    languages = {row["address"]: Language(row["language"] or Language.ARABIC) for row in willing}
    standings = await together(_standing(tx, message) for message in claimed)
    budget = await _Budget.of_today(tx, settings, claimed[0])
    going, dropped = [], {}
    # In one order, so that two processes cannot deadlock.
    for message, standing in sorted(zip(claimed, standings, strict=True), key=lambda pair: pair[0].address):
        ad = found.get(message.ad_id or 0)
        if message.address not in languages:
            obstacle: Obstacle | None = Obstacle("the recipient opted out")
        else:
            obstacle = await _why_untrue(tx, settings, message, ad, standing)
            obstacle = obstacle or budget.obstacle(message) or await _over_cap(tx, settings, message)
        if obstacle and obstacle.until:
            await outbox.postpone(tx.db, message, obstacle.until, obstacle.reason)
        elif obstacle:
            dropped[message.id] = Ending("dropped", obstacle.reason)
        elif ad:
            if not (message.parts_sent or message.doubts):  # or the phone may hold some of it already
                speaker = speakers.of(languages[message.address], tx.reader)
                message.text = word_notification(speaker, NotificationKind(message.kind), ad)
                message.parts = len(sms.split(message.text))
            going.append(message)
            budget.spend(message)
    await outbox.finish(tx.db, dropped, tx.now)
    await outbox.set_texts(tx.db, going)
    return sorted(going, key=lambda message: message.id)


async def _standing(tx: Transaction, message: Claimed) -> Standing:
    if message.ad_id and message.search_id:
        return await waiting.standing(tx, message.ad_id, message.search_id)
    return Standing.HOLDS


async def _why_untrue(
    tx: Transaction, settings: Settings, message: Claimed, ad: Ad | None, standing: Standing
) -> Obstacle | None:
    gone = ad is None or ad.state != _STATE_TOLD_OF.get(message.kind, AdState.LIVE)
    if standing != Standing.HOLDS and message.ad_id and message.search_id:
        if reopened := await waiting.take_back(tx, message.ad_id, message.search_id, message.address):
            await sweep.look_again(tx, reopened)
        if not gone:
            return Obstacle("the search has ended" if standing == Standing.SEARCH_ENDED else "the ad has changed")
    if gone or ad is None:
        return Obstacle("the ad is gone")
    if message.kind == NotificationKind.REMINDER and ad.expires_at > tx.now + timedelta(settings.ads.reminder_days):
        return Obstacle("the ad was renewed")
    return None


async def _over_cap(tx: Transaction, settings: Settings, message: Claimed) -> Obstacle | None:
    zone, cap = settings.market.timezone, settings.notifications.per_person_per_day
    today = tx.now.astimezone(zone).date()
    if message.counted or await _SQL["count"].value(tx.db, id=message.id, address=message.address, day=today, cap=cap):
        return None
    # A search that stays open will match again, and a backlog would only make tomorrow's news stale.
    return Obstacle("the daily cap", None if message.kind == NotificationKind.UPDATE else _tomorrow(settings, tx.now))
