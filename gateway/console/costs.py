"""What the service spends on messages: by day, by carrier and by kind of message."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import NamedTuple

from aiohttp import web

from gateway.console.charts import chart
from gateway.console.visit import Visit
from gateway.process.spending import Spent, spent_since

_PERIODS = {"month": 30, "week": 7, "quarter": 90}
_REPLIES = ("reply", "farewell", "manual")


class Total(NamedTuple):
    name: str
    parts: int
    cost: float


def _totals(spending: Sequence[Spent], name_of: Callable[[Spent], str]) -> list[Total]:
    groups: dict[str, list[Spent]] = defaultdict(list)
    for spent in spending:
        groups[name_of(spent)].append(spent)
    totals = [Total(name, sum(s.parts for s in group), sum(s.cost for s in group)) for name, group in groups.items()]
    return sorted(totals, key=lambda total: (total.cost, total.parts), reverse=True)


async def show(visit: Visit) -> web.Response:
    settings, period = visit.core.settings, visit.choice("period", list(_PERIODS))
    today = visit.core.clock().astimezone(settings.market.timezone).date()
    days = [today - timedelta(ago) for ago in reversed(range(_PERIODS[period]))]
    async with visit.core.database.browsing() as db:
        spending = [spent for spent in await spent_since(db, settings, days[0]) if spent.day <= today]
    parts = {day: Counter[str]() for day in days}
    for spent in spending:
        parts[spent.day]["replies" if spent.kind in _REPLIES else "notifications"] += spent.parts
    return visit.render(
        "costs",
        period=period,
        periods=sorted(_PERIODS, key=_PERIODS.__getitem__),
        costs=settings.costs,
        today=round(sum(spent.cost for spent in spending if spent.day == today), 6),
        total=Total("", sum(spent.parts for spent in spending), sum(spent.cost for spent in spending)),
        by_day=sorted(_totals(spending, lambda spent: spent.day.isoformat()), reverse=True),
        by_carrier=_totals(spending, lambda spent: spent.carrier),
        by_kind=_totals(spending, lambda spent: "reply" if spent.kind == "farewell" else spent.kind),
        chart=chart(("replies", "notifications"), list(parts.values()), [f"{day:%m-%d}" for day in days]),
        unpriced=[name for name in settings.carriers if not settings.costs.price_of(name)],
    )
