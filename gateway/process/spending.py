"""What the messages that were sent have cost. The database counts their parts, and the settings give the prices."""

from datetime import date, datetime, time
from typing import NamedTuple

from gateway.common.settings import Settings
from schema.sql import Fetcher, load_queries

_SQL = load_queries(__file__)


class Spent(NamedTuple):
    day: date
    carrier: str
    kind: str
    parts: int
    cost: float


async def spent_since(db: Fetcher, settings: Settings, first_day: date) -> list[Spent]:
    zone = settings.market.timezone
    rows = await _SQL["by_day"].rows(db, since=datetime.combine(first_day, time(), zone), zone=zone.key)
    return [Spent(**row, cost=row["parts"] * settings.costs.price_of(row["carrier"])) for row in rows]


async def spent_today(db: Fetcher, settings: Settings, now: datetime) -> float:
    today = now.astimezone(settings.market.timezone).date()
    return round(sum(spent.cost for spent in await spent_since(db, settings, today)), 6)
