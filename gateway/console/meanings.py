"""Teach what a whole message means, such as a local way to say "it is sold"."""

from aiohttp import web

from gateway.common import phones
from gateway.console.visit import Visit
from gateway.conversation.kinds import Kind
from gateway.conversation.understand.message import phrase_key
from schema.sql import load_queries

_SQL = load_queries(__file__)
_LONGEST = 100


async def form(visit: Visit, problem: str | None = None) -> web.Response:
    """Shows the recent messages that the lesson would have applied to."""
    async with visit.core.database.browsing() as db:
        phrase = visit.value("phrase") or await _SQL["text_of"].value(db, id=visit.number("message")) or ""
        latest = await _SQL["latest_messages"].rows(db) if phrase else []
    key = phrase_key(phrase)
    alike = [row for row in latest if len(row["text"]) <= 2 * _LONGEST and phrase_key(row["text"]) == key]
    return visit.render("meaning", 400 if problem else 200, problem=problem, phrase=phrase, kinds=Kind, alike=alike)


async def teach(visit: Visit) -> web.Response:
    """A lesson outlives its sender's erasure, so it may hold no phone number."""
    phrase, kind = visit.value("phrase"), visit.value("meaning")
    has_number = phones.without_contacts(phrase, visit.core.settings.market.region).count("…") > phrase.count("…")
    if not phrase_key(phrase) or len(phrase) > _LONGEST or has_number:
        return await form(visit, "bad_message")
    if kind not in list(Kind):
        return await form(visit, "no_such_meaning")
    async with visit.core.database.transaction() as db:
        await _SQL["teach"].run(db, now=visit.core.clock(), operator=visit.operator_name, phrase=phrase, kind=kind)
        await visit.audit(db, "teach", f"{phrase} = {kind}")
    return visit.redirect("teach", done=1)


async def undo(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        if row := await _SQL["undo"].row(db, id=visit.number("id")):
            await visit.audit(db, "undo", f"{row['phrase']} = {row['kind']}")
    return visit.redirect("teach")
