"""People: one person's conversation, answering them, those who wait for an answer, blocks and dealers."""

from aiohttp import web

from gateway.carriers import sms
from gateway.common import phones
from gateway.console import browsing
from gateway.console.decisions import deciding
from gateway.console.visit import Visit
from gateway.flow import outbox, people, simulator
from gateway.flow.outbox import OutgoingMessage
from schema.sql import load_queries

LONGEST_ANSWER = 670
"""Ten parts of Arabic."""
_SQL = load_queries(__file__)


async def _address(visit: Visit) -> str:
    """A person is found through one of their rows, so that no phone number stands in a URL or a proxy's log."""
    kind = visit.request.match_info["kind"]
    address: str | None = await _SQL[f"address_of_{kind}"].value(visit.core.database, id=visit.number("id"))
    return address or visit.not_found()


async def show(visit: Visit, problem: str | None = None) -> web.Response:
    address = await _address(visit)
    async with visit.core.database.browsing() as db:
        return visit.render(
            "person",
            400 if problem else 200,
            problem=problem,
            address=address,
            path="people/{kind}/{id}".format_map(visit.request.match_info),
            person=await _SQL["person"].row(db, address=address),
            ads=await _SQL["ads"].rows(db, address=address, most=browsing.PAGE),
            searches=await _SQL["searches"].rows(db, address=address),
            lines=await simulator.transcript(db, address, 200),
            longest=LONGEST_ANSWER,
        )


async def answer(visit: Visit) -> web.Response:
    address, text = await _address(visit), visit.value("text").replace("\r\n", "\n")
    if not 0 < len(text) <= LONGEST_ANSWER:
        return await show(visit, "bad_answer")
    async with visit.core.database.transaction() as db:
        await people.lock(db, [address])
        carriers = {}
        if phones.is_person(address) and await _SQL["can_be_answered"].value(db, address=address):
            carriers = await outbox.queue(db, [OutgoingMessage(address, "manual", text)], visit.core.clock())
            await _SQL["close_request"].run(db, address=address)
            await visit.audit(db, "answer", f"{phones.masked(address)} ({len(sms.split(text))})")
    for carrier in carriers:
        visit.core.signals.announce(f"outbox:{carrier}")
    return visit.back() if carriers else await show(visit, "cannot_be_answered")


async def change(visit: Visit) -> web.Response:
    address, action = await _address(visit), visit.value("action")
    if action in ("block", "unblock"):
        async with deciding(visit) as decider:
            await (decider.block if action == "block" else decider.unblock)(address)
    elif action in ("make_dealer", "unmake_dealer", "close_request"):
        async with visit.core.database.transaction() as db:
            await people.lock(db, [address])
            if action == "close_request":
                await _SQL["close_request"].run(db, address=address)
            else:
                await _SQL["set_dealer"].run(
                    db, address=address, dealer=action == "make_dealer", now=visit.core.clock()
                )
            await visit.audit(db, action, phones.masked(address))
    if action == "unblock" and visit.request.match_info["kind"] == "block":
        return visit.redirect("blocked", done=1)  # the row that named them is gone
    return visit.back(1)


async def waiting_for_help(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        return visit.render("requests", rows=await _SQL["asking"].rows(db, most=200))


async def blocked(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        rows = await _SQL["blocks"].rows(db, before=visit.number("before", 2**62), most=browsing.PAGE)
    return visit.render("blocked", rows=rows, older=rows[-1]["id"] if len(rows) == browsing.PAGE else None)
