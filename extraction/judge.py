"""Two questions that no single word settles: whether the writer sells or wants, and whether the text is a post at all.

Each is put to a classifier, which `extraction.train_intent` fits. It sees names and numbers by their kind, and cues
by their ids as well as their spelling, so that a word taught later counts as its fellows do.
"""

import hashlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from extraction.classifier import Classifier, bucket, word_buckets
from extraction.tokens import MARKS, Token
from schema.crl import Intent, Statement

WEIGHTS = Path(__file__).with_name("data") / "common"
JUDGED_DOMAINS = frozenset({"cars", "estate"})
"""To the weights, any other goods are no post. So another domain's posts are never turned away by them."""

_LEAST_CHANCE = 0.4
"""Of being a post. It is under a half because turning a post away does more harm than reading chat."""
_OPENING = 40
"""Tokens. Whoever searches has said so by then, and what follows in a long ad is only noise."""
_THINGS = frozenset({"obj", "mak", "mod", "gen"})
_NAMES = _THINGS | {"loc", "lmk"}
_SAME_KIND = {"lmk": "loc", "gen": "mod", "mak": "mod"}
_TELLING_MARKS = {
    "^",
    "$",
    "question",
    "guessed",
    "thousands",
    "bounded",
    "capped",
    "roughly",
    "range",
    "choice",
    "round",
}
_OFFERING = frozenset({"sell", "sells", "lets", "offer", "swaps"})
_TRADING = frozenset({"sell", "sells", "lets", "rent", "want", "seek", "buy", "hire"})
_LEADING = _TRADING | {"on"}
_DETAILS = frozenset({"pri", "yea", "loc", "lmk", "are", "bed"})


class Judge:
    def __init__(self, intents: Classifier, posts: Classifier) -> None:
        """The classes are `sell` and `want`, and `none` and `post`."""
        self._intents, self._posts = intents, posts
        self.version = hashlib.sha256(intents.weights.tobytes() + posts.weights.tobytes()).hexdigest()

    @classmethod
    def load(cls) -> "Judge":
        return cls(Classifier.load(WEIGHTS / "intents.npz"), Classifier.load(WEIGHTS / "posts.npz"))

    def evidence(self, tokens: Sequence[Token]) -> set[int]:
        return kinds_of(tokens) | words_of(tokens)

    def intent(self, evidence: set[int]) -> Intent:
        return "want" if self._intents.chance_of_last(evidence) > 0.5 else "sell"

    def is_post(self, evidence: set[int]) -> bool:
        """`evidence` includes that of `findings`."""
        return self._posts.chance_of_last(evidence) > _LEAST_CHANCE


def says_it_offers(tokens: Iterable[Token]) -> bool:
    return any(not _OFFERING.isdisjoint(token.tags) for token in tokens)


def opens_as_a_post(tokens: Sequence[Token]) -> bool:
    """Whether the text opens with the thing and a word of trade: «للبيع كيا», «شقة للايجار»."""
    at = next(at for at, token in enumerate(tokens) if at and not (token.tags & _LEADING and "obj" not in token.tags))
    thing, around = tokens[at], tokens[1 : at + 3]
    named = not _THINGS.isdisjoint(thing.tags) and thing.tags.isdisjoint(("guessed", "with:ل", "with:ب", "with:ع"))
    return named and any(not _TRADING.isdisjoint(token.tags) for token in around)


def gives_a_detail(statements: Iterable[Statement]) -> bool:
    return any(statement.label in _DETAILS for statement in statements)


def kinds_of(tokens: Sequence[Token]) -> set[int]:
    """Each token's kind, with that of the token before it, and with whether the thing has been named yet."""
    found: set[int] = set()
    before, named = "", False
    for token in tokens if len(tokens) <= _OPENING else [*tokens[:_OPENING], tokens[-1]]:
        kind = _kind(token.tags)
        found.update(_kind_buckets(before, kind, named))
        before, named = kind, named or not _THINGS.isdisjoint(token.tags)
    return found


def words_of(tokens: Sequence[Token]) -> set[int]:
    """The words that are no name or number. One that the dictionary lacks counts by its parts too."""
    found: set[int] = set()
    for token in tokens[1:-1][:_OPENING]:
        if "unknown" in token.tags or "guessed" in token.tags:
            found.update(word_buckets(token.text))
        elif not token.amounts:
            found.update(_known_word_buckets(token.text, token.tags))
    return found


def findings(statements: Sequence[Statement], intent: Intent, length: int) -> set[int]:
    """What the rules made of a text of so many tokens."""
    labels = {f"guessed {s.label}" if s.source.startswith("guess") else s.label for s in statements}
    return _finding_buckets(frozenset(labels), intent, length.bit_length())


@lru_cache(maxsize=4096)
def _kind(tags: frozenset[str]) -> str:
    """The tags that say what a token is, without those that say which name it is or how it was typed."""
    plain = {_SAME_KIND.get(tag, tag) for tag in tags - MARKS if ":" not in tag and tag != "cue"}
    return " ".join(sorted(plain | (tags & _TELLING_MARKS) | (tags & {"fea:exchange"})))


@lru_cache(maxsize=8192)
def _kind_buckets(before: str, kind: str, named: bool) -> tuple[int, ...]:
    side = "after" if named else "before"
    features = [f"{side} all {kind}"]
    for tag in kind.split():
        features += [f"tag {tag}", f"{side} {tag}"]
        features += [f"{place} {earlier} then {tag}" for earlier in before.split() for place in ("anywhere", side)]
    return tuple(map(bucket, features))


@lru_cache(maxsize=8192)
def _known_word_buckets(word: str, tags: frozenset[str]) -> tuple[int, ...]:
    if _NAMES.isdisjoint(tags):
        return bucket(f"word {word}"), bucket(f"listed {word}")
    # «البيت» and «عالبيت» are talk about a house, where «بيت» may be one on offer.
    forms = [*(tag for tag in tags if tag.startswith("with:")), *["article"] * ("ال" in word[:4])]
    features = [f"{label} {form}" for label in tags & _NAMES for form in forms]
    return tuple(map(bucket, [*features, *[f"name {word}"] * (not _THINGS.isdisjoint(tags))]))


@lru_cache(maxsize=4096)
def _finding_buckets(labels: frozenset[str], intent: Intent, size: int) -> set[int]:
    features = [f"size {size}", f"labels {len(labels)}", f"labels {len(labels)} size {size}", f"found {intent}"]
    features += [f"found {label} {more}" for label in labels for more in (intent, f"size {size}", *labels)]
    return set(map(bucket, features))
