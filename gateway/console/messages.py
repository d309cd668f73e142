"""Messages: the list, one message from text to delivery, one person's conversation, and what failed."""

import re
from collections.abc import Iterator, Sequence

from aiohttp import web

from gateway.console import browsing
from gateway.console.visit import Visit
from gateway.flow import inbox, outbox, simulator

_OUTCOMES = ("exact", "near", "none", "posted", "amended", "asked", "not_understood", "limited", "ignored", "parked")
_ADDRESS_OF = {
    "message": "SELECT address FROM messages WHERE id = $1",
    "outgoing": "SELECT address FROM outgoing WHERE id = $1",
    "ad": "SELECT owner FROM ads WHERE id = $1",
    "search": "SELECT owner FROM searches WHERE id = $1",
}
_PARKED = "SELECT * FROM messages WHERE outcome = 'parked' ORDER BY id DESC LIMIT 50"
_FAILED = "SELECT * FROM outgoing WHERE state IN ('failed', 'undelivered') AND id < $1 ORDER BY id DESC LIMIT 50"


async def browse(visit: Visit) -> web.Response:
    condition = "$4 IN ('', outcome) AND $5 IN ('', carrier)"
    listing = await browsing.browse(
        visit, "messages", "address", "text", condition, visit.value("outcome"), visit.value("carrier")
    )
    return visit.render("messages", rows=listing.rows, older=listing.older, outcomes=_OUTCOMES)


def _highlighted(text: str, spans: Sequence[tuple[str, int, int]]) -> Iterator[tuple[str, str | None]]:
    """The text in pieces, each with the label that it gave."""
    at = 0
    for label, start, end in sorted(spans, key=lambda span: span[1]):
        if start >= at:
            yield text[at:start], None
            yield text[start:end], label
            at = end
    yield text[at:], None


async def show(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        message = await db.fetchrow("SELECT * FROM messages WHERE id = $1", visit.number("id")) or visit.not_found()
        detail = message["detail"] or {}
        replies = await db.fetch(
            "SELECT * FROM outgoing WHERE address = $1 AND message_id = $2", message["address"], message["id"]
        )
        ads = await db.fetch("SELECT * FROM ads WHERE id = ANY ($1::bigint[])", detail.get("ads", [detail.get("ad")]))
    pieces = _highlighted(message["text"], detail.get("spans", ()))
    crl = re.split(r"([^ -~\n]+(?: [^ -~\n]+)*)", detail.get("crl", ""))  # Arabic apart, or it reorders the brackets
    return visit.render("message", message=message, detail=detail, crl=crl, pieces=pieces, replies=replies, ads=ads)


async def person(visit: Visit) -> web.Response:
    """Found through one of their rows, so that no phone number stands in a URL or a proxy's log."""
    async with visit.core.database.browsing() as db:
        address = (
            await db.fetchval(_ADDRESS_OF[visit.request.match_info["kind"]], visit.number("id")) or visit.not_found()
        )
        flags = await db.fetchrow("SELECT stopped, blocked FROM people WHERE address = $1", address)
        ads = await db.fetch("SELECT * FROM ads WHERE owner = $1 AND state = 'live' ORDER BY id DESC LIMIT 50", address)
        searches = await db.fetch(
            "SELECT * FROM searches WHERE owner = $1 AND state <> 'answered' ORDER BY id DESC", address
        )
        lines = await simulator.transcript(db, address, 200)
    return visit.render("person", address=address, flags=flags, ads=ads, searches=searches, lines=lines)


async def failures(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        parked, failed = await db.fetch(_PARKED), await db.fetch(_FAILED, visit.number("before", 2**62))
    return visit.render("failures", parked=parked, failed=failed, older=failed[-1]["id"] if len(failed) == 50 else None)


async def retry_message(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        if await inbox.retry(db, visit.number("id")):
            await visit.audit(db, "retry_message", visit.number("id"))
    visit.core.signals.announce("inbox")
    return visit.back()


async def retry_send(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        if carrier := await outbox.retry(db, visit.number("id"), visit.core.clock()):
            await visit.audit(db, "retry_send", visit.number("id"))
    if carrier:
        visit.core.signals.announce(f"outbox:{carrier}")
    return visit.back()
