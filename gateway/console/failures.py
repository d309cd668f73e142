"""Messages that crashed their handler and sends that failed: retry or dismiss them, some or all."""

from aiohttp import web

from gateway.console import browsing
from gateway.console.visit import Visit
from gateway.flow import inbox, outbox
from schema.sql import Connection, load_queries

_SQL = load_queries(__file__)
_MOST_RETRIED, _MOST_DISMISSED = 1000, 50_000
"""At one click."""


async def browse(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        parked = await _SQL["parked"].rows(db, most=browsing.PAGE)
        failed = await _SQL["failed"].rows(db, before=visit.number("before", 2**62), most=browsing.PAGE)
    older = failed[-1]["id"] if len(failed) == browsing.PAGE else None
    return visit.render("failures", parked=parked, failed=failed, older=older)


async def _chosen(visit: Visit, db: Connection, all_of_them: str) -> list[int]:
    """`all` stops at the newest that the page showed, so that no failure is dismissed unseen."""
    action = visit.value("action")
    if not action.endswith("_all"):
        return visit.numbers("id")
    most = _MOST_RETRIED if action == "retry_all" else _MOST_DISMISSED
    return await _SQL[all_of_them].column(db, newest=visit.number("newest"), most=most)


async def settle_messages(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        ids = await _chosen(visit, db, "parked_ids")
        if is_retry := visit.value("action").startswith("retry"):
            done = sum([bool(await inbox.retry(db, id_)) for id_ in ids])
        else:
            done = len(await _SQL["dismiss_messages"].rows(db, ids=ids))
        if done:
            await visit.audit(db, "retry_messages" if is_retry else "dismiss_messages", done)
    visit.core.signals.announce("inbox")
    return visit.back(done)


async def settle_sends(visit: Visit) -> web.Response:
    carriers: list[str] = []
    async with visit.core.database.transaction() as db:
        ids = await _chosen(visit, db, "failed_ids")
        is_retry = visit.value("action").startswith("retry")
        done = len(await _SQL["set_dismissed"].rows(db, ids=ids, dismissed=not is_retry))
        if is_retry:
            carriers = [carrier for id_ in ids if (carrier := await outbox.retry(db, id_, visit.core.clock()))]
            done = len(carriers)
        if done:
            await visit.audit(db, "retry_sends" if is_retry else "dismiss_sends", done)
    for carrier in set(carriers):
        visit.core.signals.announce(f"outbox:{carrier}")
    return visit.back(done)
