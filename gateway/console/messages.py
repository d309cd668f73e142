"""Messages: the list, and one message through its three stages to its reply's delivery."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from aiohttp import web

from extraction.domain import Step
from gateway.console import browsing
from gateway.console.naming import Naming
from gateway.console.visit import Visit
from gateway.conversation.act.turn import Result
from schema.crl import CrlError, Reading, parse_crl
from schema.sql import load_queries

_SQL = load_queries(__file__)


class Piece(NamedTuple):
    text: str
    label: str | None = None


async def browse(visit: Visit) -> web.Response:
    listing = await browsing.browse(visit, _SQL, outcome=visit.value("outcome"), carrier=visit.value("carrier"))
    return visit.render("messages", rows=listing.rows, older=listing.older, outcomes=sorted(Result, key=visit.say))


def _highlighted(text: str, spans: Sequence[tuple[str, int, int]]) -> Iterator[Piece]:
    """The text in pieces, each with the label that it gave."""
    at = 0
    for label, start, end in sorted(spans, key=lambda span: span[1]):
        if start >= at:
            yield Piece(text[at:start])
            yield Piece(text[start:end], label)
            at = end
    yield Piece(text[at:])


def _steps_that_mattered(detail: Mapping[str, Any], reading: Reading) -> Iterator[Step]:
    """Each step of a search's relaxation, with only the conditions that the search had."""
    had = {*(statement.label for statement in reading.statements), *detail.get("missed", ())}
    for stored in detail.get("steps", ()):
        drop = [label for label in stored.get("drop", ()) if label in had]
        widen = {label: margin for label, margin in stored.get("widen", {}).items() if label in had}
        if drop or widen or stored.get("move"):
            yield Step(drop=drop, widen=widen, move=stored.get("move"))


async def show(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        message = await _SQL["message"].row(db, id=visit.number("id")) or visit.not_found()
        detail = message["detail"] or {}
        replies = await _SQL["replies"].rows(db, address=message["address"], message_id=message["id"])
        ads = await _SQL["ads"].rows(db, ids=detail.get("ads", [detail.get("ad")]))
    text = visit.text(message["text"])
    if text != message["text"]:  # the reading could hold pieces of a masked number
        detail = {key: value for key, value in detail.items() if key not in ("crl", "spans", "unknown", "unsearchable")}
    reading = Reading()
    with suppress(CrlError):
        reading = parse_crl(detail.get("crl", ""))
    return visit.render(
        "message",
        message=message,
        detail=detail,
        reading=reading,
        naming=Naming(visit.speaker, reading),
        pieces=_highlighted(text, detail.get("spans", ())),
        crl=re.split(r"([^ -~\n]+(?: [^ -~\n]+)*)", detail.get("crl", "")),  # Arabic apart, or it reorders the brackets
        steps=list(_steps_that_mattered(detail, reading)),
        replies=replies,
        ads=ads,
    )
