"""The overview: totals and charts from the counts kept by the minute, and the state of queues and carriers."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from aiohttp import web

from gateway.console.visit import Visit
from gateway.monitoring.status import read_status

_PERIODS = {"hour": (60, timedelta(minutes=1)), "day": (48, timedelta(minutes=30)), "week": (56, timedelta(hours=3))}
_GROUPS = {
    "in:posted": "ads",
    "in:repeated": "ads",
    "in:amended": "ads",
    "in:exact": "searches",
    "in:near": "searches",
    "in:none": "searches",
    "in:not_understood": "not_understood",
}
_COUNTS = """
    SELECT floor(extract(epoch FROM minute - $1) / $2)::int, name, sum(value) FROM stats
    WHERE minute >= $1 GROUP BY 1, 2
"""


class Bar(NamedTuple):
    """In hundredths of the chart's width and height."""

    series: str
    x: float
    y: float
    width: float
    height: float
    tip: str


class Chart(NamedTuple):
    series: Sequence[str]
    top: float
    bars: list[Bar]


def _chart(series: Sequence[str], buckets: Sequence[Mapping[str, float]], labels: Sequence[str]) -> Chart:
    highest = max(1, *(sum(bucket.get(name, 0) for name in series) for bucket in buckets))
    magnitude = 10 ** math.floor(math.log10(highest))
    top, width, bars = math.ceil(highest / magnitude) * magnitude, 100 / len(buckets), []
    for at, (bucket, label) in enumerate(zip(buckets, labels, strict=True)):
        y = 100.0
        for name in series:
            if height := 100 * bucket.get(name, 0) / top:
                y -= height
                bars.append(Bar(name, at * width, y, width * 0.8, height, f"{label}: {bucket[name]:,.0f}"))
    return Chart(series, top, bars)


async def show(visit: Visit) -> web.Response:
    period = visit.value("period") if visit.value("period") in _PERIODS else "hour"
    (count, step), now = _PERIODS[period], visit.core.clock()
    start = now - timedelta(seconds=now.timestamp() % step.total_seconds()) - step * (count - 1)
    async with visit.core.database.browsing() as db:
        status = await read_status(db, visit.core.settings, now)
        rows = await db.fetch(_COUNTS, start, step.total_seconds())
    buckets = [Counter[str]() for _ in range(count)]
    for at, name, value in rows:
        bucket = buckets[min(at, count - 1)]
        bucket[name.removeprefix("in:") if name in ("in:exact", "in:near", "in:none") else name] += round(value)
        if name.startswith("in:"):
            bucket.update({_GROUPS.get(name, "commands"): round(value), "messages": round(value)})
    total = sum(buckets, Counter[str]())
    labels = [visit.time(start + step * at, "%m-%d %H:%M" if period == "week" else "%H:%M") for at in range(count)]
    times = [{"reply_time": bucket["reply_ms"] / max(1, bucket["replies"])} for bucket in buckets]
    charts = {
        "traffic": _chart(("searches", "ads", "commands", "not_understood"), buckets, labels),
        "answers": _chart(("exact", "near", "none"), buckets, labels),
        "reply_time_ms": _chart(("reply_time",), times, labels),
        "parts_sent": _chart(("parts",), buckets, labels),
    }
    return visit.render(
        "overview", service=status, total=total, charts=charts, labels=labels, period=period, periods=_PERIODS
    )
