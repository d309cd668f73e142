"""The overview: totals and charts from the counts kept by the minute, and the state of queues and carriers."""

from collections import Counter
from datetime import timedelta

from aiohttp import web

from gateway.console.charts import chart
from gateway.console.recent import SEARCHES
from gateway.console.visit import Visit
from gateway.monitoring.status import read_status
from schema.sql import load_queries

_SQL = load_queries(__file__)
_PERIODS = {"hour": (60, timedelta(minutes=1)), "day": (48, timedelta(minutes=30)), "week": (56, timedelta(hours=3))}
_GROUPS = (
    dict.fromkeys(("posted", "repeated", "amended", "held"), "ads")
    | dict.fromkeys(SEARCHES, "searches")
    | {"not_understood": "not_understood"}
)


async def to_do(visit: Visit) -> dict[str, int]:
    """How much waits for an operator, by page."""
    [counts] = await _SQL["to_do"].rows(visit.core.database)
    return dict(counts)


async def show(visit: Visit) -> web.Response:
    period = visit.choice("period", list(_PERIODS))
    (count, step), now = _PERIODS[period], visit.core.clock()
    start = now - timedelta(seconds=now.timestamp() % step.total_seconds()) - step * (count - 1)
    async with visit.core.database.browsing() as db:
        status = await read_status(db, visit.core.settings, now)
        rows = await _SQL["counts"].rows(db, start=start, seconds=step.total_seconds())
    buckets = [Counter[str]() for _ in range(count)]
    for row in rows:
        names = [row["name"]]
        if (outcome := row["name"].removeprefix("in:")) != row["name"]:
            names = ["messages", _GROUPS.get(outcome, "commands"), *([outcome] if outcome in SEARCHES else [])]
        buckets[min(row["bucket"], count - 1)].update(dict.fromkeys(names, round(row["value"])))
    labels = [visit.time(start + step * at, "%m-%d %H:%M" if period == "week" else "%H:%M") for at in range(count)]
    times = [{"reply_time": bucket["reply_ms"] / max(1, bucket["replies"])} for bucket in buckets]
    charts = {
        "traffic": chart(("searches", "ads", "commands", "not_understood"), buckets, labels),
        "answers": chart(SEARCHES, buckets, labels),
        "reply_time_ms": chart(("reply_time",), times, labels),
        "parts_sent": chart(("parts",), buckets, labels),
    }
    total = sum(buckets, Counter[str]())
    return visit.render("overview", service=status, total=total, charts=charts, period=period, periods=_PERIODS)
