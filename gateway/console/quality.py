"""Whether the service works for people: three shares, and the latest conversations that went wrong."""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from aiohttp import web
from asyncpg import Record

from gateway.console import recent
from gateway.console.visit import Visit
from schema.sql import load_queries

_SQL = load_queries(__file__)
_LISTED = 30
_OPENING = ("details", "answered")
_UNHEARD = ("ignored", "blocked", "limited", None)
_SECOND_THOUGHTS = timedelta(minutes=10)
"""An ad that its seller deletes this soon, with their next message, was probably never meant."""


class Trouble(NamedTuple):
    message_id: int
    sign: str
    """A key of the console's words."""


def _review(messages: Sequence[Record]) -> tuple[Counter[str], list[Trouble]]:
    counts, troubles = Counter[str](), []
    previous: dict[str, Record] = {}
    searching: set[str] = set()
    for message in messages:
        address, outcome = message["address"], message["outcome"]
        if outcome in _UNHEARD or not address:
            continue
        counts.update(["texts", outcome])
        if outcome in recent.SEARCHES:
            counts["searches"] += 1
            searching.add(address)
        elif outcome in _OPENING and address in searching:
            counts["opened"] += 1
            searching.remove(address)
        before, previous[address] = previous.get(address), message
        if outcome in ("not_understood", "parked"):
            troubles.append(Trouble(message["id"], outcome))
        elif before and _takes_back(message, before):
            counts["ads_undone"] += before["outcome"] == "posted"
            troubles.append(Trouble(before["id"], "then_undone"))
        elif before and outcome == "human" and before["outcome"] not in ("not_understood", "human"):
            troubles.append(Trouble(before["id"], "then_asked_for_help"))
    return counts, troubles


def _takes_back(message: Record, before: Record) -> bool:
    soon = message["received_at"] - before["received_at"] < _SECOND_THOUGHTS
    return bool(
        message["outcome"] == "undo" or (soon and (before["outcome"], message["outcome"]) == ("posted", "delete"))
    )


async def show(visit: Visit) -> web.Response:
    latest = await recent.recent_messages(visit)
    counts, troubles = _review(latest.messages)
    signs = dict(troubles[-_LISTED:])
    async with visit.core.database.browsing() as db:
        rows = await _SQL["with_replies"].rows(db, ids=list(signs))
    return visit.render("quality", latest=latest, periods=recent.PERIODS, counts=counts, rows=rows, signs=signs)
