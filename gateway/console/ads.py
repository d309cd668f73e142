"""Ads: the list, one ad with its reports and decisions, the review queue, and what an operator does to them."""

from aiohttp import web

from gateway.console import browsing, finding
from gateway.console.corrections import CorrectionError, CorrectionForm
from gateway.console.decisions import Decider, deciding
from gateway.console.visit import Visit
from matcher.ads import AdState
from matcher.post import Content, Post
from schema.sql import load_queries

_SQL = load_queries(__file__)
_SOURCES = ("texted", "imported", "simulated")
_ACTIONS = {"approve": Decider.approve, "remove": Decider.remove, "restore": Decider.restore}


async def browse(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        found = await finding.find(visit, db)
    states = [*AdState, "all"]
    return visit.render(
        "ads", found=found, states=states, sources=_SOURCES, orders=finding.ORDERS, window=finding.WINDOW
    )


async def show(visit: Visit, problem: CorrectionError | None = None) -> web.Response:
    async with visit.core.database.browsing() as db:
        ad = await _SQL["ad"].row(db, id=visit.number("id")) or visit.not_found()
        reports = await _SQL["reports"].rows(db, ad_id=ad["id"])
        decisions = await _SQL["decisions"].rows(db, ad_id=ad["id"], most=browsing.PAGE)
    post = Post.read(visit.core.dictionary.reader, "sell", Content.from_row(ad))
    fields = CorrectionForm(post, visit.speaker.names).fields() if post else []
    return visit.render(
        "ad", 400 if problem else 200, ad=ad, reports=reports, decisions=decisions, fields=fields, problem=problem
    )


async def review_queue(visit: Visit) -> web.Response:
    async with visit.core.database.browsing() as db:
        queue = await _SQL["queue"].rows(db, most=browsing.PAGE)
        decisions = await _SQL["decisions"].rows(db, ad_id=None, most=browsing.PAGE)
    return visit.render("review", queue=queue, decisions=decisions)


async def decide(visit: Visit) -> web.Response:
    """One action on each of the chosen ads."""
    action, done = visit.value("action"), 0
    async with deciding(visit) as decider:
        chosen = await decider.locked(visit.numbers("id"))
        if action == "block":
            for address in {ad.owner.id for ad in chosen}:
                await decider.block(address)
                done += 1
        elif action in _ACTIONS:
            for ad in chosen:
                done += await _ACTIONS[action](decider, ad)
    return visit.back(done)


async def correct(visit: Visit) -> web.Response:
    try:
        async with deciding(visit) as decider:
            [ad] = await decider.locked([visit.number("id")]) or visit.not_found()
            post = Post.read(visit.core.dictionary.reader, "sell", ad.content) or visit.not_found()
            # A field counts only if the operator changed it, as the seller may have amended the ad meanwhile.
            labels = [label for label in post.domain.properties if visit.value(label) != visit.value(f"was_{label}")]
            corrected = CorrectionForm(post, visit.speaker.names).corrected({k: visit.value(k) for k in labels})
            doubted = ad.price_doubted and "pri" not in labels and not visit.value("price_is_right")
            if changed := corrected is not None or doubted != ad.price_doubted:
                await decider.correct(ad, corrected or post, doubted)
    except CorrectionError as error:
        return await show(visit, error)
    return visit.back(int(changed))


async def undo(visit: Visit) -> web.Response:
    async with deciding(visit) as decider:
        done = await decider.undo(visit.number("id"))
    return visit.back(int(done))
