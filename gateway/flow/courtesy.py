"""Whether a notification should still go at the moment when it could: quiet hours, opt-out, the daily cap."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from asyncpg import Record

from gateway.common.settings import Settings
from matcher import ads, sweep, waiting
from matcher.market import Market
from schema.sql import queries

_SQL = queries(__file__)


class Held(NamedTuple):
    reason: str
    until: datetime | None = None
    """None drops it."""


def is_quiet(settings: Settings, now: datetime) -> bool:
    if not (hours := settings.notifications.quiet_hours):
        return False
    (start, end), local = hours, now.astimezone(settings.market.timezone).time()
    return start <= local < end if start <= end else local >= start or local < end


async def hold_back(market: Market, settings: Settings, notices: Sequence[Record]) -> dict[int, Held]:
    """Those of the claimed notifications that must not go now, by id."""
    live = await ads.live(market, [row["ad_id"] for row in notices])
    wanted = await waiting.existing(market, [row["search_id"] for row in notices if row["search_id"]])
    willing = {row[0] for row in await market.db.fetch(_SQL["willing"], [row["address"] for row in notices])}
    today = market.now.astimezone(settings.market.timezone).date()
    tomorrow = datetime.combine(today + timedelta(1), time(), settings.market.timezone)
    cap, notice = settings.notifications.per_person_per_day, timedelta(settings.ads.reminder_days)
    held = {}
    for row in sorted(notices, key=lambda row: row["address"]):  # one order, so that two processes cannot deadlock
        id_, ad = row["id"], live.get(row["ad_id"])
        if row["address"] not in willing:
            held[id_] = Held("the recipient opted out")
        elif ad is None:
            held[id_] = Held("the ad is gone")
            if row["kind"] == "match" and (query := await waiting.reopen(market, row["search_id"])):
                await sweep.look_again(market, query)
        elif row["search_id"] and row["search_id"] not in wanted:
            held[id_] = Held("the search has ended")
        elif row["kind"] == "reminder" and ad.expires_at > market.now + notice:
            held[id_] = Held("the ad was renewed")
        elif not (row["counted"] or await market.db.fetchval(_SQL["count"], id_, row["address"], today, cap)):
            # A search that stays open will match again, and a backlog would only make tomorrow's news stale.
            held[id_] = Held("the daily cap", None if row["kind"] == "update" else tomorrow)
    return held
