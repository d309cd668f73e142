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


class Probe(NamedTuple):
    """One level of a search, as the index understands it."""

    keys: list[int]
    marks: int
    bounds: list[float]
    """Low and high for each slot."""
    optional: list[bool]
    """For each slot, whether an ad may lack the number."""
    path: str


def digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest(), signed=True)


@lru_cache(maxsize=32768)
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


def _is_anchor(post: Post, label: str) -> bool:
    return label.rstrip("?") in post.domain.matching.anchor


def _marks(post: Post, terms: Iterable[Term]) -> int:
    return reduce(or_, [_mark(term) for term in terms if not _is_anchor(post, term[0])], 0)


def place(post: Post, facts: Facts) -> tuple[list[int], int, list[float]]:
    """An ad's keys, marks and slots."""
    terms = [(label, value) for label, values in facts.items() for value in values]
    anchors = [None, *(term for term in terms if _is_anchor(post, term[0]))]
    keys = [_key(post.domain_name, thing, deal, a) for thing in facts["obj"] for deal in facts["pur"] for a in anchors]
    slots = [float(facts.get(label, [_MISSING])[0]) for label in post.domain.matching.indexed]
    return keys, _marks(post, terms), slots + [_MISSING] * (_SLOTS - len(slots))


def probe(query: Query, tests: Sequence[Test]) -> Probe:
    """`tests` are those of one of the query's levels: the deal's first, then the anchor's."""
    post = query.post
    deals = [terms[0][1] for terms in tests[0].any_of]
    anchors: Iterable[Term | None] = [None]
    if query.anchor:
        anchors = dict.fromkeys(next(t for t in terms if _is_anchor(post, t[0])) for terms in tests[1].any_of)
    keys = [_key(post.domain_name, thing, deal, a) for thing in query.objects for deal in deals for a in anchors]

    marks, bounds, optional = 0, [_MISSING, math.inf] * _SLOTS, [True] * _SLOTS
    indexed = post.domain.matching.indexed
    for test in tests:
        if test.any_of and not test.within and test.lacks is None:
            marks |= reduce(and_, [_marks(post, terms) for terms in test.any_of])
        elif test.within and not test.any_of and test.within[0][0] in indexed:
            slot = indexed.index(test.within[0][0])
            bounds[2 * slot] = max(_LOWEST, bounds[2 * slot], min(low for _, low, _ in test.within))
            bounds[2 * slot + 1] = min(bounds[2 * slot + 1], max(high for _, _, high in test.within))
            optional[slot] = test.lacks is not None
    return Probe(keys, marks, bounds, optional, " && ".join([_path(test) for test in tests if test != ANYTHING]))


def _path(test: Test) -> str:
    ways = [" && ".join(map(_term_path, terms)) for terms in test.any_of]
    ways += [
        f'exists($."{label}" ? (@ >= {max(low, _LOWEST)!r} && @ <= {min(high, -_LOWEST)!r}))'
        for label, low, high in test.within
    ]
    if test.lacks:
        ways.append(f"!({' || '.join(map(_term_path, test.lacks))})")
    return f"({' || '.join(ways)})"


@lru_cache(maxsize=8192)
def _term_path(term: Term) -> str:
    label, value = term
    return f'exists($."{label}")' if value is None else f'$."{label}" == {json.dumps(value, ensure_ascii=False)}'
