"""The latest messages of a period, from which the pages on demand and quality are worked out."""

from datetime import timedelta
from typing import NamedTuple

from asyncpg import Record

from gateway.common import phones
from gateway.console.visit import Visit
from schema.sql import load_queries

SEARCHES = ("exact", "near", "none")
"""The outcomes of a search."""
PERIODS = {"day": 1, "week": 7, "month": 30}
MOST = 20_000
_SQL = load_queries(__file__)


class Recent(NamedTuple):
    period: str
    messages: list[Record]
    """Oldest first."""
    simulated: bool
    """Nobody real has written in the period, so these are from simulated phones."""
    is_partial: bool


async def recent_messages(visit: Visit, with_readings: bool = False) -> Recent:
    period = visit.choice("period", list(PERIODS), default="week")
    since = visit.core.clock() - timedelta(PERIODS[period])
    async with visit.core.database.browsing() as db:
        rows = await _SQL["latest"].rows(db, since=since, most=MOST, read=SEARCHES if with_readings else ())
    real = [row for row in rows if not phones.is_simulated(row["address"])]
    return Recent(period, (real or rows)[::-1], bool(rows) and not real, len(rows) == MOST)
