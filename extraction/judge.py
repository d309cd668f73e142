"""Two questions that no single word settles: whether the writer sells or wants, and whether the text is a post at all.

Each is put to a classifier, which `extraction.train_intent` fits on the clues that `extraction.clues` finds.
"""

import hashlib
import math
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from extraction.classifier import Classifier
from extraction.clues import STANCES, THINGS, findings, kinds_of, words_of
from extraction.spelling import bare
from extraction.tokens import Token
from schema.crl import Intent, Statement

WEIGHTS = Path(__file__).with_name("data") / "common"
JUDGED_DOMAINS = frozenset({"cars", "estate"})
"""To the weights, any other goods are no post. So another domain's posts are never turned away by them."""

_OFFERING = frozenset({"sell", "sells", "lets", "to_let", "offer", "swaps"})
_TRADING = frozenset({"sell", "sells", "lets", "rent", "want", "seek", "buy", "hire"})
_LEADING = _TRADING | {"on"}
_YEAR = frozenset({"yearlike", "year"})
_STRANGE = frozenset({"unknown", "guessed", "other", "gadget", "talk"})
_DOUBTFUL = frozenset({"guessed", "with:ل", "with:ب", "with:ع"})
_DEALING = _TRADING - {"want", "seek"}
_OTHER_GOODS = frozenset({"other", "gadget", "job", "desk", "fitting", "for_cars", "errand", "haulage"})
_DETAILS = frozenset({"N", "loc", "lmk"})
_MAY_ASK = (STANCES | {"talk", "is_not", "cheap"}) - {"sell", "phone", "describes", "fea:exchange"}
_NEAR, _SHORT = 3, 16
"""In tokens."""


class Verdict(NamedTuple):
    """What the judge makes of a text before most rules have run."""

    intent: Intent
    assumed: bool
    doubts: list[int] | None
    """The clues, if it is still in doubt whether the text is a post."""


class _YesOrNo:
    """A classifier of two classes, summed in plain Python: for so few numbers, NumPy takes four times as long."""

    def __init__(self, classifier: Classifier) -> None:
        no, yes = classifier.weights.astype("h").T
        self._weights = array("h", (yes - no).tobytes())
        self._scale, self._bias = classifier.scale, float(classifier.bias[1] - classifier.bias[0])

    def chance(self, clues: Sequence[int]) -> float:
        """The probability of the second class."""
        weights = self._weights
        score = sum([weights[clue] for clue in clues]) * self._scale / math.sqrt(len(clues)) + self._bias
        return (1 + math.tanh(score / 2)) / 2


class Judge:
    least_chance = 0.4
    """Of being a post. It is under a half because turning a post away does more harm than reading chat."""

    def __init__(self, intents: Classifier, posts: Classifier) -> None:
        """The classes are `sell` and `want`, and `none` and `post`."""
        self._wants, self._is_post = _YesOrNo(intents), _YesOrNo(posts)
        self.version = hashlib.sha256(intents.weights.tobytes() + posts.weights.tobytes()).hexdigest()

    @classmethod
    def load(cls) -> "Judge":
        return cls(Classifier.load(WEIGHTS / "intents.npz"), Classifier.load(WEIGHTS / "posts.npz"))

    def hear(self, tokens: Sequence[Token]) -> Verdict:
        tags = frozenset[str]().union(*[token.tags for token in tokens])
        plain = _is_plainly_a_post(tokens, tags)
        if plain and tags.isdisjoint(_MAY_ASK):  # most ads, which need no classifier
            return Verdict("sell", tags.isdisjoint(_OFFERING), None)
        clues = kinds_of(tokens) + words_of(tokens)
        intent: Intent = "want" if opens_by_wanting(tokens) or self._wants.chance(clues) > 0.5 else "sell"
        sure = plain or _trades_a_thing(tokens, tags)
        return Verdict(intent, intent == "sell" and tags.isdisjoint(_OFFERING), None if sure else clues)

    def is_post(self, verdict: Verdict, statements: Sequence[Statement], length: int) -> bool:
        """Settle the doubt by what the rules made of a text of so many tokens."""
        if verdict.doubts is None:
            return True
        clues = [*verdict.doubts, *findings(statements, verdict.intent, length)]
        return self._is_post.chance(clues) >= self.least_chance


def opens_by_wanting(tokens: Sequence[Token]) -> bool:
    """«بدي شقة…» is a search however much the rest reads like an ad, unless it says «ابيع» or «عندي»."""
    wants_a_thing = "want" in tokens[1].tags and not tokens[2].tags.isdisjoint((*THINGS, "floor", "flo"))
    offers = (not token.tags.isdisjoint(("sells", "lets", "offer")) for token in tokens)
    return wants_a_thing and "tenant" not in tokens[2].tags and not any(offers)


def _is_plainly_a_post(tokens: Sequence[Token], tags: frozenset[str]) -> bool:
    """It opens with the thing and gives a detail, and either has a word of trade there or no strange word at all."""
    at = 1
    while not _LEADING.isdisjoint(tokens[at].tags) and "obj" not in tokens[at].tags:
        at += 1
    first = tokens[at]
    if THINGS.isdisjoint(first.tags) or not _DOUBTFUL.isdisjoint(first.tags):
        return False
    second = tokens[at + 1].tags
    if ("mak" in first.tags and "mod" in second) or ("obj" not in first.tags and not _YEAR.isdisjoint(second)):
        return True  # «كيا ريو», «ريو 2012»
    traded = any(not _TRADING.isdisjoint(token.tags) for token in tokens[1 : at + 3])
    return not tags.isdisjoint(_DETAILS) and (traded or (tags.isdisjoint(_STRANGE) and bare(first.text) == first.text))


def _trades_a_thing(tokens: Sequence[Token], tags: frozenset[str]) -> bool:
    """It names a model or an object for certain, with a word of trade or the model's make, and no other goods."""
    if not tags.isdisjoint(_OTHER_GOODS):
        return False
    for at, token in enumerate(tokens):
        if token.tags.isdisjoint(("mod", "obj")) or not token.tags.isdisjoint(("guessed", "glued")):
            continue
        before = tokens[at - 1].tags
        around = frozenset[str]().union(*[near.tags for near in tokens[max(0, at - _NEAR) : at + _NEAR + 1]])
        if "mod" in token.tags:
            # A code («X6») may be a phone's, and a name far from the word of trade may be an ordinary word.
            traded = not _TRADING.isdisjoint(tags if len(tokens) <= _SHORT else around)
            if "mak" in before or (traded and token.text.isalpha()):
                return True
        elif _DOUBTFUL.isdisjoint(token.tags) and len(tokens) <= _SHORT:
            # Wanting is not enough beside «البيت»: «بدي ارجع البيت».
            wanted = bare(token.text) == token.text and not _TRADING.isdisjoint(before)
            if wanted or not around.isdisjoint(_DEALING):
                return True
    return False
