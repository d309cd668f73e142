"""What the judge's classifiers see of a text.

Names and numbers count by their kind, and cues by their ids as well as their spelling, so that a word taught later
counts as its fellows do.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from math import isqrt
from typing import NamedTuple

from extraction.classifier import bucket, word_buckets
from extraction.tokens import MARKS, Token
from schema.crl import Intent, Statement

Clue = tuple[int, ...]
"""The hashed features of one thing seen in a text."""

THINGS = frozenset({"obj", "mak", "mod", "gen"})
_NAMES = THINGS | {"loc", "lmk"}
_SAME_KIND = {"lmk": "loc", "gen": "mod", "mak": "mod"}
_TELLING = frozenset(
    {"^", "$", "question", "guessed", "fea:exchange"}
    | {"thousands", "round", "bounded", "capped", "roughly", "range", "choice"}
)
STANCES = frozenset(
    {
        "want",
        "seek",
        "buy",
        "hire",
        "needs",
        "asks",
        "gets",
        "wish",
        "should_be",
        "excepts",
        "budget",
        "is_there",
        "what",
    }
    | {
        "sell",
        "sells",
        "lets",
        "offer",
        "swaps",
        "you_need",
        "buyer",
        "tenant",
        "describes",
        "starting",
        "fea:exchange",
    }
    | {"phone", "question", "bounded", "roughly", "range", "choice", "or"}
)
_LONGEST_OUTLINE, _MOST_STANCES = 4, 10
_OPENING = 40
"""Tokens. Whoever searches has said so by then, and what follows in a long ad is only noise."""


class _Kind(NamedTuple):
    tags: str
    """Those that say what a token is, without those that say which name it is or how it was typed."""
    stance: str
    """Those of them that bear on the intent."""
    thing: bool


def kinds_of(tokens: Sequence[Token]) -> list[int]:
    """Each token's kind, beside that of the token before it; and the outline of the whole text."""
    clues: list[int] = []
    opening: list[str] = []
    later: set[str] = set()
    before, named = "", False
    for token in tokens if len(tokens) <= _OPENING else [*tokens[:_OPENING], tokens[-1]]:
        kind = _kind(token.tags)
        clues += _kind_clue(before, kind.tags, named)
        if kind.stance:
            (later.add if named else opening.append)(kind.stance)
        before, named = kind.tags, named or kind.thing
    # A classifier divides by the root of a text's length. The outline is repeated to count the same in any text.
    outline = _outline_clue(tuple(opening[:_LONGEST_OUTLINE]), frozenset(later))
    return [*clues, *outline * isqrt(min(len(tokens), _OPENING))]


def words_of(tokens: Sequence[Token]) -> list[int]:
    words = [token for token in tokens[1:-1][:_OPENING] if not token.amounts]
    return [feature for word in words for feature in _word_clue(word.text, word.tags)]


def findings(statements: Sequence[Statement], intent: Intent, length: int) -> Clue:
    """What the rules made of a text of so many tokens."""
    labels = {f"guessed {s.label}" if s.source.startswith("guess") else s.label for s in statements}
    return _findings_clue(frozenset(labels), intent, length.bit_length())


@lru_cache(maxsize=4096)
def _kind(tags: frozenset[str]) -> _Kind:
    if "used" in tags:  # a rule has found that it says nothing of the thing
        return _Kind("used", "", False)
    plain = {_SAME_KIND.get(tag, tag) for tag in tags - MARKS if ":" not in tag and tag != "cue"} | (tags & _TELLING)
    return _Kind(
        " ".join(sorted(plain)), " ".join(sorted(plain & STANCES)), "?obj" in tags or not THINGS.isdisjoint(tags)
    )


@lru_cache(maxsize=4096)
def _outline_clue(opening: tuple[str, ...], later: frozenset[str]) -> Clue:
    """The stances taken before the thing is named, in their order, and those taken after, each with every other."""
    early = [tag for stance in opening for tag in stance.split()]
    stances = sorted({*(f"early {tag}" for tag in early), *(tag for stance in later for tag in stance.split())})
    features = [f"opening {opening}", f"opens {opening[:1]}", f"leads up {opening[-1:]}", f"stances {stances}"]
    features += [f"both {one} {other}" for one, other in combinations_with_replacement(stances[:_MOST_STANCES], 2)]
    return tuple(map(bucket, features))


@lru_cache(maxsize=8192)
def _kind_clue(before: str, kind: str, named: bool) -> Clue:
    side = "after" if named else "before"
    features = [f"{side} all {kind}"]
    for tag in kind.split():
        features += [f"tag {tag}", f"{side} {tag}"]
        features += [f"{place} {earlier} then {tag}" for earlier in before.split() for place in ("anywhere", side)]
    return tuple(map(bucket, features))


@lru_cache(maxsize=8192)
def _word_clue(word: str, tags: frozenset[str]) -> Clue:
    if "unknown" in tags or "guessed" in tags:
        return word_buckets(word)
    if _NAMES.isdisjoint(tags):
        return tuple(map(bucket, [f"word {word}", f"listed {word}"]))
    # «البيت» and «عالبيت» are talk about a house, where «بيت» may be one on offer.
    forms = [tag for tag in tags if tag.startswith("with:")] + (["article"] if "ال" in word[:4] else [])
    features = [f"{label} {form}" for label in tags & _NAMES for form in forms]
    return tuple(map(bucket, features if THINGS.isdisjoint(tags) else [*features, f"name {word}"]))


@lru_cache(maxsize=4096)
def _findings_clue(labels: frozenset[str], intent: Intent, size: int) -> Clue:
    features = [f"size {size}", f"labels {len(labels)}", f"labels {len(labels)} size {size}", f"found {intent}"]
    features += [f"found {label} {more}" for label in labels for more in (intent, f"size {size}", *labels)]
    return tuple(map(bucket, features))
