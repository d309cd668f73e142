"""How the whole service stands, as the database sees it: for `dallal status`, /metrics and the console."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.common.settings import SIMULATOR, Settings
from gateway.process.spending import spent_today
from schema.sql import Connection, load_queries

_SQL = load_queries(__file__)


@dataclass(frozen=True)
class CarrierStatus:
    name: str
    healthy: bool | None = None
    """None until it has been used."""
    detail: str = ""
    replies: int = 0
    notifications: int = 0
    age: float = 0
    """Seconds that its oldest queued reply has waited."""


@dataclass(frozen=True, eq=False)
class Status(Collector):
    ads: int
    searches: int
    inbox: int
    inbox_age: float
    parked: int
    failed: int
    rereading: bool
    carriers: list[CarrierStatus]
    spent_today: float
    daily_cap: float | None

    @property
    def cap_reached(self) -> bool:
        return self.daily_cap is not None and self.spent_today >= self.daily_cap

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("dallal_live_ads", "Live ads (an estimate past 20,000)", self.ads)
        yield GaugeMetricFamily("dallal_waiting_searches", "Waiting searches (an estimate past 20,000)", self.searches)
        yield GaugeMetricFamily("dallal_inbox_depth", "Messages not yet handled", self.inbox)
        yield GaugeMetricFamily("dallal_inbox_age_seconds", "Age of the oldest of them", self.inbox_age)
        yield GaugeMetricFamily("dallal_parked_messages", "Messages that crashed their handler", self.parked)
        yield GaugeMetricFamily("dallal_failed_sends", "Failed or undelivered, and not dismissed", self.failed)
        yield GaugeMetricFamily(
            "dallal_spent_today", "The cost of today's messages, in costs.currency", self.spent_today
        )
        yield GaugeMetricFamily("dallal_daily_cap", "The cap on that cost; 0 if there is none", self.daily_cap or 0)
        depth = GaugeMetricFamily("dallal_outbox_depth", "Messages not yet sent", labels=["carrier"])
        age = GaugeMetricFamily("dallal_outbox_age_seconds", "Age of the oldest unsent reply", labels=["carrier"])
        up = GaugeMetricFamily("dallal_carrier_up", "0 if the link is down or its last send failed", labels=["carrier"])
        for carrier in self.carriers:
            depth.add_metric([carrier.name], carrier.replies + carrier.notifications)
            age.add_metric([carrier.name], carrier.age)
            up.add_metric([carrier.name], carrier.healthy is not False)
        yield from (depth, age, up)


async def read_status(db: Connection, settings: Settings, now: datetime) -> Status:
    def age(since: datetime | None) -> float:
        return max(0, (now - since).total_seconds()) if since else 0

    [sizes], [queues] = await _SQL["sizes"].rows(db), await _SQL["queues"].rows(db)
    carriers = {name: CarrierStatus(name) for name in settings.carriers}
    for name, healthy, detail, replies, notifications, since in await _SQL["carriers"].rows(db):
        if name in carriers or replies or notifications:
            if name not in carriers and name != SIMULATOR:
                healthy, detail = False, "not in this process's settings"
            carriers[name] = CarrierStatus(name, healthy, detail or "", replies or 0, notifications or 0, age(since))
    return Status(
        ads=sizes["ads"],
        searches=sizes["searches"],
        inbox=queues["inbox"],
        inbox_age=age(queues["inbox_since"]),
        parked=queues["parked"],
        failed=queues["failed"],
        rereading=bool(queues["rereading"]),
        carriers=list(carriers.values()),
        spent_today=await spent_today(db, settings, now),
        daily_cap=settings.costs.daily_cap,
    )
