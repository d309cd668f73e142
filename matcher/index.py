"""How ads and searches meet in the database: keys, slots and marks that narrow, and a jsonpath that decides.

A key joins an object, a deal and one concept of the domain's anchor (or none). The slots hold the three numbers
that searches bound most. The marks are a Bloom filter of the other facts. None of these can hide a match.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from operator import and_, or_
from typing import NamedTuple

from extraction.domain import Domain
from matcher.conditions import ANYTHING, Interval, Test
from matcher.facts import REAL, Facts, Term
from matcher.post import LANDMARK, WORD
from matcher.query import Query

_SLOTS = 3
MISSING = -math.inf
"""The slot of a number that the ad does not give."""
_LOWEST = -1e30
_MARK_BITS = 62
_Labels = tuple[str, ...]


class Placement(NamedTuple):
    """Where an ad stands in the index."""

    keys: list[int]
    marks: int
    slots: list[float]


class Probe(NamedTuple):
    """One level of a search, as the index understands it."""

    keys: Sequence[int]
    marks: int
    bounds: list[Interval]
    """One for each slot."""
    optional: list[bool]
    """For each slot, whether an ad may lack the number."""
    path: str
    terms: list[str]
    """The parts of the path that ask for a fact which is neither the anchor nor a number."""


class _Narrowing(NamedTuple):
    """What the index can use of one test."""

    path: str
    marks: int
    slot: int | None = None
    bounds: Interval = Interval()


def as_text(numbers: Iterable[float]) -> list[str]:
    """For JSON, which has no infinity."""
    return list(map(str, numbers))


def flat_bounds(bounds: Iterable[Interval]) -> list[str]:
    return as_text(end for interval in bounds for end in interval)


def digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest(), signed=True)


@lru_cache(maxsize=8192)
def key_of(domain: str, thing: object, deal: object, term: Term | None) -> int:
    return digest(f"{domain}|{thing}|{deal}|{'|'.join(map(str, term or ()))}")


@lru_cache(maxsize=8192)
def _mark(term: Term) -> int:
    """Bit 0 marks a real ad, and each other fact sets two of the bits above it."""
    label, value = term
    if term == REAL:
        return 1
    if not isinstance(value, str) or label in ("obj", "pur", WORD):
        return 0
    hashed = digest(f"{label}|{value}")
    return 2 << (hashed % _MARK_BITS) | 2 << (hashed // _MARK_BITS % _MARK_BITS)


def _is_anchor(anchor: _Labels, label: str) -> bool:
    return label.rstrip("?") in anchor or label == LANDMARK


def _marks(anchor: _Labels, terms: Iterable[Term]) -> int:
    return reduce(or_, [_mark(term) for term in terms if not _is_anchor(anchor, term[0])], 0)


def place(domain_name: str, domain: Domain, facts: Facts) -> Placement:
    anchor = domain.matching.anchor
    terms = [(label, value) for label, values in facts.items() for value in values if isinstance(value, str)]
    anchors = [None, *(term for term in terms if _is_anchor(anchor, term[0]))]
    keys = [key_of(domain_name, thing, deal, a) for thing in facts["obj"] for deal in facts["pur"] for a in anchors]
    slots = [float(facts[label][0]) if label in facts else MISSING for label in domain.matching.indexed]
    return Placement(keys, _marks(anchor, terms), slots + [MISSING] * (_SLOTS - len(slots)))


def probe(query: Query, tests: Sequence[Test]) -> Probe:
    """`tests` are those of one of the query's levels: the deal's first, then the anchor's."""
    matching = query.post.domain.matching
    keys = _keys(query.post.domain_name, matching.anchor, query.objects, tests[0], tests[1] if query.anchor else None)
    marks, bounds, optional, paths = 0, [Interval()] * _SLOTS, [True] * _SLOTS, []
    terms = []
    for test in tests:
        if test == ANYTHING:
            continue
        narrowing = _narrowing(matching.anchor, matching.indexed, test)
        paths.append(narrowing.path)
        if narrowing.marks > _mark(REAL):
            terms.append(narrowing.path)
        marks |= narrowing.marks
        if (slot := narrowing.slot) is not None:
            bounds[slot] = bounds[slot].within(narrowing.bounds)
            optional[slot] &= test.lacks is not None
    return Probe(keys, marks, bounds, optional, " && ".join(paths), terms)


@lru_cache(maxsize=2048)
def _keys(domain: str, anchor: _Labels, things: tuple[str, ...], deal: Test, named: Test | None) -> tuple[int, ...]:
    anchors: Iterable[Term | None] = [None]
    if named:
        anchors = dict.fromkeys(next(t for t in terms if _is_anchor(anchor, t[0])) for terms in named.any_of)
    deals = [value for ((_, value),) in deal.any_of]
    return tuple(key_of(domain, thing, deal, a) for thing in things for deal in deals for a in anchors)


@lru_cache(maxsize=4096)
def _narrowing(anchor: _Labels, indexed: _Labels, test: Test) -> _Narrowing:
    if test.any_of and not test.within and test.lacks is None:
        return _Narrowing(path_of(test), reduce(and_, [_marks(anchor, terms) for terms in test.any_of]))
    if len({wanted.label for wanted in test.within}) == 1 and not test.any_of and test.within[0].label in indexed:
        low, high = min(wanted.low for wanted in test.within), max(wanted.high for wanted in test.within)
        return _Narrowing(path_of(test), 0, indexed.index(test.within[0].label), Interval(max(_LOWEST, low), high))
    return _Narrowing(path_of(test), 0)


def path_of(test: Test) -> str:
    ways = [" && ".join(map(_term_path, terms)) for terms in test.any_of]
    ways += [
        f'exists($."{label}" ? (@ >= {max(low, _LOWEST)!r} && @ <= {min(high, -_LOWEST)!r}))'
        for label, low, high in test.within
    ]
    if test.lacks:
        ways.append(f"!({' || '.join(map(_term_path, test.lacks))})")
    return f"({' || '.join(ways)})"


def _term_path(term: Term) -> str:
    label, value = term
    return f'exists($."{label}")' if value is None else f'$."{label}" == {json.dumps(value, ensure_ascii=False)}'
