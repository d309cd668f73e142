"""What things cost: the going price, and whether an ad's price is believable."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from extraction.reader import Reader
from matcher import candidates, trade
from matcher.candidates import Exclusions, Walk, Walker
from matcher.conditions import EXACT, Interval, Test, Within, widened
from matcher.details import Detail
from matcher.facts import trade_facts
from matcher.index import key_of, probe
from matcher.post import LANDMARK, Content, Override, Post
from matcher.query import Query
from matcher.transaction import Owner, Transaction

_MOST_ADS, _FEWEST_ADS = 200, 3
_FROM_ONE_SELLER = 3
_OUTLYING = 3
"""A price this many times off the median is left out of the going price."""
_UNBELIEVABLE = 4
"""A price this many times off the median of its like is queried with its seller."""
_FEWEST_TO_DOUBT = 5
_YEAR_MARGINS = (1, 2, 4)
_DEFINING = ("obj", "pur", "per", "yea", "gen", "bed", "typ", LANDMARK)
"""With the anchor, what still counts once the exact answers are too few."""


class GoingPrice(NamedTuple):
    basis: Post
    """The search that the figures answer."""
    widened: bool
    """Whether that is wider than the one asked."""
    ads: int
    low: float
    median: float
    high: float

    @property
    def is_telling(self) -> bool:
        return self.ads >= _FEWEST_ADS


async def going_price(tx: Transaction, post: Post, owner: Owner, per: str | None, but_ad: int = 0) -> GoingPrice | None:
    """What the newest such ads ask, in the home currency and `per` a period or unit. With too few, the search widens.

    If even the widest has too few, the figures are those of the first that had any.
    """
    label, factor = trade.scale(post, per)
    walker = Walker(tx, Exclusions(ads=[but_ad]), with_facts=True)
    scant = None
    for step, basis in enumerate(_widenings(post)):
        query = Query(basis, owner)
        priced = (*query.tests(EXACT), Test(within=(Within(label, 0, math.inf),)))
        by_seller, asked = Counter[str](), []
        for row in await walker.walk(probe(query, priced), Walk.NEWEST, _MOST_ADS):
            by_seller[row["owner"]] += 1
            if by_seller[row["owner"]] <= _FROM_ONE_SELLER:
                asked.append(row["facts"][label][0] / factor)
        middle = statistics.median(asked) if asked else 0
        asked = [price for price in asked if middle / _OUTLYING <= price <= middle * _OUTLYING]
        if asked:
            found = GoingPrice(basis, step > 0, len(asked), min(asked), statistics.median(asked), max(asked))
            if found.is_telling:
                return found
            scant = scant or found
    return scant


def _widenings(post: Post) -> Iterator[Post]:
    """The search as asked; without its lesser conditions; with more years; and then in a wider area."""
    yield post
    anchor = post.domain.matching.anchor
    lesser = {s.label for s in post.reading.statements} - {*_DEFINING, *anchor}
    if lesser:
        post = post.with_overrides(*map(Override, sorted(lesser)))
        yield post
    if years := [s.value for s in post.reading.statements if s.label == "yea" and s.op in ("=", "~")]:
        for margin in _YEAR_MARGINS:
            low, high = int(min(years)) - margin, int(max(years)) + margin
            yield post.with_overrides(Override("yea", low, ">="), Override("yea", high, "<="))
    if anchor == ("loc",) and (places := post.stated("loc", LANDMARK)):
        for wider in (concept for concept in places[0].above if concept.label == "loc"):
            yield post.with_overrides(Override("loc", wider.id), Override(LANDMARK))


def search_for_its_like(reader: Reader, domain: str, details: Sequence[Detail]) -> Post | None:
    """A search for things like this one: the same kind, deal, name or place, year and size."""
    if domain not in reader.domains:
        return None
    labels = {*_DEFINING, *reader.domains[domain].matching.anchor, "are"} - {"per", "gen", LANDMARK}
    overrides = [Override(d.label, d.concept or d.value) for d in details if d.label in labels and d.op == "="]
    ceiling = reader.domains[domain].prices.rent_below
    if all(o.label != "pur" for o in overrides) and any(d.label == "pri" and float(d.value) < ceiling for d in details):
        overrides.append(Override("pur", "rent"))
    post = Post.read(reader, "want", Content(("",), tuple(overrides), domain))
    return post.with_overrides(Override("pur", "sale")) if post and not trade.deals(post) else post


async def is_believable(tx: Transaction, post: Post) -> bool:
    """Whether an ad's price is within the domain's plausible range, and not far from those of its like."""
    facts, indexed = trade_facts(post), post.domain.matching.indexed
    if "pri" not in facts:
        return True
    price, thing, deals = float(facts["pri"][0]), str(facts["obj"][0]).partition("@")[0], facts["pur"]
    ranges = [post.domain.prices.plausible_for(thing, str(deal), post.number("yea")) for deal in deals]
    if not any(plausible is None or plausible.low <= price <= plausible.high for plausible in ranges):
        return False
    named = [concept for concept in post.stated(post.domain.matching.anchor[0]) if concept.parents]
    size = post.number(indexed[1]) if indexed[:1] == ("pri",) and indexed[1:] else None
    if not named or size is None:
        return True
    key = key_of(post.domain_name, facts["obj"][0], deals[0], (named[0].label, named[0].id))
    alike = widened(Interval(size, size), 2 if indexed[1] == "yea" else "30%")
    others = await candidates.recent_prices(tx, key, alike)
    if len(others) < _FEWEST_TO_DOUBT:
        return True
    return statistics.median(others) / _UNBELIEVABLE <= price <= statistics.median(others) * _UNBELIEVABLE
