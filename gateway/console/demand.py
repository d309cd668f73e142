"""What people search for, by model and by district, against the ads on offer and their going prices."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from aiohttp import web
from asyncpg import Record

from extraction.reader import Reader
from gateway.console import recent
from gateway.console.visit import Visit
from gateway.conversation.replies import Thing
from matcher import prices, trade
from matcher.conditions import EXACT
from matcher.details import Detail
from matcher.index import probe
from matcher.post import LANDMARK, Content, Override, Post
from matcher.query import Query
from matcher.transaction import Owner, Transaction
from schema.session import together
from schema.sql import load_queries

_SQL = load_queries(__file__)
_LISTED, _MOST_COUNTED = 25, 5000
_ORDERS = ("most_wanted", "most_unmet")
_OBJECT = re.compile(r"^wan\(([^:]+):", re.MULTILINE)
_NAMED = re.compile(r'^([a-z]{3})\([^:]+:00, "?([^!<>~"][^():"]*)"?(?:\(([^()]*)\))?:', re.MULTILINE)
"""A line of CRL that affirms something: its label, its value and what that belongs to."""


class Subject(NamedTuple):
    domain: str
    overrides: tuple[Override, ...]
    """The object, the deal if one is stated, and one model or place."""


@dataclass
class Tally:
    searches: int = 0
    unmet: int = 0
    people: set[str] = field(default_factory=set)


class Row(NamedTuple):
    thing: Thing
    tally: Tally
    supply: int
    low_median_high: list[Detail]
    """Empty if too few ads give a price."""


class _Subjects:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._concept_id = cache(self._find_concept_id)

    def of(self, crl: str) -> Iterator[Subject]:
        """One for each of the narrowest names in a search: «ريو او بيكانتو» counts for both."""
        things, named = _OBJECT.findall(crl), _NAMED.findall(crl)
        for name, domain in self._reader.domains.items():
            if not (thing := things and self._concept_id(name, "obj", things[0], "")):
                continue
            deals = [value for label, value, _ in named if label == "pur"]
            deal = deals[0] if len(deals) == 1 else domain.matching.deal
            base = (Override("obj", thing), *([Override("pur", deal)] if deal else []))
            stated = {label for label, _, _ in named}
            narrowest = next((label for label in (*domain.matching.anchor, LANDMARK) if label in stated), None)
            wider = {part.partition("<")[2] for _, _, above in named for part in above.split(",")}
            for label, value, above in named:
                is_narrowest = label == narrowest and (label != "loc" or value not in wider)
                if is_narrowest and (id_ := self._concept_id(name, label, value, above)):
                    yield Subject(name, (*base, Override(label, id_)))
            return

    def _find_concept_id(self, domain: str, label: str, value: str, above: str) -> str | None:
        parents = {part.partition("<")[2] for part in above.split(",")}
        alike = [c for c in self._reader.lexicon.by_label.get((domain, label), ()) if c.value == value]
        best = max(alike, key=lambda concept: len(parents & {c.value for c in concept.above}), default=None)
        return best.id if best else None


def _tallies(reader: Reader, searches: Sequence[Record]) -> tuple[dict[Subject, Tally], int]:
    """Also gives the number of searches that name no model or place."""
    subjects, vague = _Subjects(reader), 0
    tallies: dict[Subject, Tally] = defaultdict(Tally)
    for message in searches:
        found = list(subjects.of(message["crl"] or ""))
        vague += not found
        for tally in (tallies[subject] for subject in found):
            tally.searches += 1
            tally.unmet += message["outcome"] != "exact"
            tally.people.add(message["address"])
    return tallies, vague


async def _row(tx: Transaction, subject: Subject, tally: Tally, viewer: Owner) -> Row:
    post = Post.read(tx.reader, "want", Content(("",), subject.overrides, subject.domain))
    assert post, "overrides make a post of their domain"
    query = Query(post, viewer)
    exact = probe(query, query.tests(EXACT))
    supply = await _SQL["supply"].value(tx.db, keys=exact.keys, marks=exact.marks, most=_MOST_COUNTED)
    deals = trade.deals(post)
    going = await prices.going_price(tx, post, viewer, None) if supply and deals else None
    amounts = (going.low, going.median, going.high) if going and not going.widened else ()
    per = "month" if deals == ["rent"] else None
    details = [d for d in Thing.of(post).details if d.label != "pur" or d.concept != post.domain.matching.deal]
    return Row(
        Thing(subject.domain, details), tally, supply, [Detail("pri", "=", amount, per=per) for amount in amounts]
    )


async def show(visit: Visit) -> web.Response:
    latest, order = await recent.recent_messages(visit, with_readings=True), visit.choice("order", _ORDERS)
    searches = [message for message in latest.messages if message["outcome"] in recent.SEARCHES]
    reader = visit.core.dictionary.reader
    tallies, vague = await asyncio.to_thread(_tallies, reader, searches)

    def rank(subject: Subject) -> tuple[int, ...]:
        tally = tallies[subject]
        return tally.unmet if order == "most_unmet" else 0, len(tally.people), tally.searches

    ranked, viewer, tables = sorted(tallies, key=rank, reverse=True), Owner("", latest.simulated), {}
    async with visit.core.database.transaction() as db:
        tx = await visit.core.begin(db)
        for domain in reader.domains:
            top = [subject for subject in ranked if subject.domain == domain][:_LISTED]
            tables[domain] = await together(_row(tx, subject, tallies[subject], viewer) for subject in top)
    return visit.render(
        "demand",
        latest=latest,
        periods=recent.PERIODS,
        order=order,
        orders=_ORDERS,
        tables=tables,
        searches=len(searches),
        vague=vague,
        most_counted=_MOST_COUNTED,
    )
