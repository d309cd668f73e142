"""Ads and waiting searches: browse and remove them, block a sender, and see what nobody sells."""

from collections import defaultdict
from datetime import timedelta

from aiohttp import web

from gateway.common import phones
from gateway.console import browsing
from gateway.console.visit import Visit
from gateway.flow import people
from matcher import review, waiting

_TEXTS = "array_to_string(texts, ' ')"
_AD_STATES = ("live", "sold", "deleted", "expired", "removed")
_UNMET = "SELECT owner, domain, details, texts FROM searches WHERE state = 'waiting' AND NOT keep ORDER BY id DESC LIMIT 5000"


async def browse_ads(visit: Visit) -> web.Response:
    state, condition = visit.value("state") or "live", "state = $4 AND $5 IN ('', domain)"
    listing = await browsing.browse(visit, "ads", "owner", _TEXTS, condition, state, visit.value("domain"))
    return visit.render("ads", rows=listing.rows, older=listing.older, states=_AD_STATES)


async def browse_searches(visit: Visit) -> web.Response:
    condition = "state <> 'answered' AND $4 IN ('', domain)"
    listing = await browsing.browse(visit, "searches", "owner", _TEXTS, condition, visit.value("domain"))
    return visit.render("searches", rows=listing.rows, older=listing.older)


async def remove_ad(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        await review.remove(await visit.core.begin(db), [visit.number("id")], "operator")
        await visit.audit(db, "remove_ad", visit.number("id"))
    return visit.back()


async def remove_search(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        await waiting.cancel(await visit.core.begin(db), [visit.number("id")])
        await visit.audit(db, "remove_search", visit.number("id"))
    return visit.back()


async def block(visit: Visit) -> web.Response:
    """A blocked sender's ads leave the market, their searches pause, and their messages get no reply."""
    address, blocked = visit.value("address")[:250], visit.value("blocked") == "yes"
    async with visit.core.database.transaction() as db:
        await people.set_blocked(await visit.core.begin(db), address, blocked, timedelta(visit.core.settings.ads.days))
        await visit.audit(db, "block" if blocked else "unblock", phones.masked(address))
    return visit.back()


async def demand(visit: Visit) -> web.Response:
    """The latest searches that still wait, grouped by what they are about."""
    searchers: dict[str, set[str]] = defaultdict(set)
    examples: dict[str, dict[str, None]] = defaultdict(dict)
    for owner, domain, said, texts in await visit.core.database.fetch(_UNMET):
        if spec := visit.core.dictionary.reader.domains.get(domain):
            about = [item for item in said if item[0] in ("obj", "pur", *spec.matching.anchor) and item[1] == "="]
            what = visit.describe(about, domain)
            searchers[what].add(owner)
            examples[what][" ".join(texts)] = None
    ranked = sorted(searchers, key=lambda what: -len(searchers[what]))[:100]
    return visit.render("demand", rows=[(what, len(searchers[what]), list(examples[what])[:3]) for what in ranked])
