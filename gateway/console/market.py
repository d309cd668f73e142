"""Ads and waiting searches: browse and remove them, block a sender, and see what nobody sells."""

from collections import defaultdict

from aiohttp import web

from gateway.common import phones
from gateway.common.settings import SIMULATOR
from gateway.console import browsing
from gateway.console.visit import Visit
from matcher import ads, waiting

_TEXTS = "array_to_string(texts, ' ')"
_AD_STATES = ("live", "sold", "deleted", "expired", "removed")
_UNMET = (
    "SELECT owner, domain, said, texts FROM searches WHERE state = 'waiting' AND NOT keep ORDER BY id DESC LIMIT 5000"
)
_BLOCK = """
    INSERT INTO people (address, carrier, window_start, blocked) VALUES ($1, $2, $3, $4)
    ON CONFLICT (address) DO UPDATE SET blocked = $4 RETURNING blocked OR stopped
"""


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
        await ads.end(await visit.core.market(db), [visit.number("id")], "removed")
        await visit.audit(db, "remove_ad", visit.number("id"))
    return visit.back()


async def remove_search(visit: Visit) -> web.Response:
    async with visit.core.database.transaction() as db:
        await waiting.cancel(await visit.core.market(db), [visit.number("id")])
        await visit.audit(db, "remove_search", visit.number("id"))
    return visit.back()


async def block(visit: Visit) -> web.Response:
    """A blocked sender's ads leave the market, their searches pause, and their messages get no reply."""
    address, blocked = visit.value("address")[:250], visit.value("blocked") == "yes"
    async with visit.core.database.transaction() as db:
        market = await visit.core.market(db)
        carrier = SIMULATOR if phones.is_simulated(address) else ""
        await waiting.pause(market, address, await db.fetchval(_BLOCK, address, carrier, market.now, blocked))
        if blocked:
            await ads.end(market, [ad.id for ad in await ads.owned(market, address)], "removed")
        await visit.audit(db, "block" if blocked else "unblock", phones.masked(address))
    return visit.back()


async def demand(visit: Visit) -> web.Response:
    """The latest searches that still wait, grouped by what they are about."""
    people: dict[str, set[str]] = defaultdict(set)
    examples: dict[str, dict[str, None]] = defaultdict(dict)
    for owner, domain, said, texts in await visit.core.database.fetch(_UNMET):
        if spec := visit.core.dictionary.reader.domains.get(domain):
            about = [item for item in said if item[0] in ("obj", "pur", *spec.matching.anchor) and item[1] == "="]
            what = visit.describe(about, domain)
            people[what].add(owner)
            examples[what][" ".join(texts)] = None
    ranked = sorted(people, key=lambda what: -len(people[what]))[:100]
    return visit.render("demand", rows=[(what, len(people[what]), list(examples[what])[:3]) for what in ranked])
