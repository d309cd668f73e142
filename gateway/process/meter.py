"""Counts of what this process did: for Prometheus, and by the minute for the console."""

from collections import Counter as Tally
from datetime import datetime

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

from schema.sql import Connection, load_queries

_SQL = load_queries(__file__)


class Meter:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._messages = Counter("dallal_messages", "Messages handled", ["outcome"], registry=registry)
        self._sends = Counter("dallal_sends", "Attempts to send a message", ["carrier", "result"], registry=registry)
        self._parts = Counter("dallal_parts_sent", "SMS parts that a carrier took", ["carrier"], registry=registry)
        self._refusals = Counter("dallal_refusals", "Deliveries refused", ["carrier", "reason"], registry=registry)
        self._reply_time = Histogram(
            "dallal_reply_seconds",
            "From a message's arrival until the carrier took its reply",
            buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600),
            registry=registry,
        )
        self._unsaved: Tally[str] = Tally()

    def handled(self, outcome: str) -> None:
        self._messages.labels(outcome).inc()
        self._unsaved[f"in:{outcome}"] += 1

    def refused(self, carrier: str, reason: str) -> None:
        self._refusals.labels(carrier, reason).inc()

    def attempted(self, carrier: str, result: str, parts: int = 0) -> None:
        self._sends.labels(carrier, result).inc()
        self._parts.labels(carrier).inc(parts)
        self._unsaved["parts"] += parts

    def replied(self, seconds: float) -> None:
        self._reply_time.observe(seconds)
        self._unsaved["replies"] += 1
        self._unsaved["reply_ms"] += round(seconds * 1000)

    async def save(self, db: Connection, now: datetime) -> None:
        """A crash loses the counts since the last call; the messages themselves are in their own tables."""
        counts = self._unsaved.copy()
        if counts:
            await _SQL["add"].run(db, now=now, names=list(counts), values=list(counts.values()))
            self._unsaved -= counts
