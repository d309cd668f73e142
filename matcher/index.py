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

from matcher.conditions import ANYTHING, Test
from matcher.facts import REAL, Facts, Term
from matcher.market import Post
from matcher.query import Query

_SLOTS = 3
_MISSING = -math.inf
"""The slot of a number that the ad does not give."""
_LOWEST = -1e30
_Labels = tuple[str, ...]


class Probe(NamedTuple):
    """One level of a search, as the index understands it."""

    keys: Sequence[int]
    marks: int
    bounds: list[float]
    """Low and high for each slot."""
    optional: list[bool]
    """For each slot, whether an ad may lack the number."""
    path: str


def as_text(numbers: Iterable[float]) -> list[str]:
    """Slots or bounds, for JSON."""
    return list(map(str, numbers))


def digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest(), signed=True)


@lru_cache(maxsize=8192)
def _key(domain: str, thing: object, deal: object, term: Term | None) -> int:
    return digest(f"{domain}|{thing}|{deal}|{'|'.join(map(str, term or ()))}")


@lru_cache(maxsize=8192)
def _mark(term: Term) -> int:
    label, value = term
    if term == REAL:
        return 1
    if not isinstance(value, str) or label in ("obj", "pur"):
        return 0
    hashed = digest(f"{label}|{value}")
    return 2 << (hashed % 62) | 2 << (hashed // 62 % 62)


def _is_anchor(anchor: _Labels, label: str) -> bool:
    return label.rstrip("?") in anchor


def _marks(anchor: _Labels, terms: Iterable[Term]) -> int:
    return reduce(or_, [_mark(term) for term in terms if not _is_anchor(anchor, term[0])], 0)


def place(post: Post, facts: Facts) -> tuple[list[int], int, list[float]]:
    """An ad's keys, marks and slots."""
    anchors: list[Term | None] = [None]
    marks, anchor = 0, post.domain.matching.anchor
    for label, values in facts.items():
        if _is_anchor(anchor, label):
            anchors += [(label, value) for value in values]
        else:
            for value in values:
                marks |= _mark((label, value)) if isinstance(value, str) else 0
    keys = [_key(post.domain_name, thing, deal, a) for thing in facts["obj"] for deal in facts["pur"] for a in anchors]
    slots = [float(facts[label][0]) if label in facts else _MISSING for label in post.domain.matching.indexed]
    return keys, marks, slots + [_MISSING] * (_SLOTS - len(slots))


def probe(query: Query, tests: Sequence[Test]) -> Probe:
    """`tests` are those of one of the query's levels: the deal's first, then the anchor's."""
    matching = query.post.domain.matching
    anchor, indexed = matching.anchor, matching.indexed
    keys = _keys(query.post.domain_name, anchor, query.objects, tests[0], tests[1] if query.anchor else None)
    marks, bounds, optional, paths = 0, [_MISSING, math.inf] * _SLOTS, [True] * _SLOTS, []
    for test in tests:
        if test != ANYTHING:
            path, own_marks, bound = _narrowing(anchor, indexed, test)
            paths.append(path)
            marks |= own_marks
            if bound:
                slot, low, high = bound
                bounds[2 * slot], bounds[2 * slot + 1] = max(bounds[2 * slot], low), min(bounds[2 * slot + 1], high)
                optional[slot] = test.lacks is not None
    return Probe(keys, marks, bounds, optional, " && ".join(paths))


@lru_cache(maxsize=2048)
def _keys(domain: str, anchor: _Labels, things: tuple[str, ...], deal: Test, named: Test | None) -> tuple[int, ...]:
    anchors: Iterable[Term | None] = [None]
    if named:
        anchors = dict.fromkeys(next(t for t in terms if _is_anchor(anchor, t[0])) for terms in named.any_of)
    return tuple(_key(domain, thing, terms[0][1], a) for thing in things for terms in deal.any_of for a in anchors)


@lru_cache(maxsize=4096)
def _narrowing(anchor: _Labels, indexed: _Labels, test: Test) -> tuple[str, int, tuple[int, float, float] | None]:
    """A test's jsonpath, the marks of any ad that passes it, and the slot that it bounds, with the bounds."""
    marks, bound = 0, None
    if test.any_of and not test.within and test.lacks is None:
        marks = reduce(and_, [_marks(anchor, terms) for terms in test.any_of])
    elif test.within and not test.any_of and test.within[0][0] in indexed:
        labels, lows, highs = zip(*test.within, strict=True)
        bound = indexed.index(labels[0]), max(_LOWEST, min(lows)), max(highs)
    return _path(test), marks, bound


def _path(test: Test) -> str:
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
