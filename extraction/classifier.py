"""A linear text classifier: hashed features in, a probability for each class out. `training` fits its weights.

Features are hashed, so the shipped weights hold no text of what they were fitted on.
"""

import math
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

BUCKETS = 2**15
_GRAM_SIZES = (2, 3, 4)
_LONGEST_WORD = 20


def bucket(feature: str) -> int:
    return zlib.crc32(feature.encode(errors="replace")) % BUCKETS


@lru_cache(maxsize=8192)
def word_buckets(word: str) -> tuple[int, ...]:
    """The word itself and its character 2- to 4-grams, which carry over to its other spellings and inflections."""
    padded = f" {word[:_LONGEST_WORD]} "
    grams = [padded[at : at + size] for size in _GRAM_SIZES for at in range(len(padded) - size + 1)]
    return tuple(map(bucket, [f"word {padded}", *grams]))


def buckets(words: Iterable[str], features: Iterable[str] = ()) -> set[int]:
    """A text as the classifier takes it: its folded words, and any other features by name."""
    return set(map(bucket, features)).union(*map(word_buckets, words))


@dataclass(frozen=True)
class Classifier:
    classes: tuple[str, ...]
    weights: NDArray[np.int8]
    """A row a bucket and a column a class, in units of `scale`."""
    scale: float
    bias: NDArray[np.float64]

    @classmethod
    def load(cls, path: Path) -> "Classifier":
        with np.load(path, allow_pickle=False) as saved:
            return cls(tuple(saved["classes"].tolist()), saved["weights"], float(saved["scale"]), saved["bias"])

    def save(self, path: Path) -> None:
        np.savez_compressed(path, classes=self.classes, weights=self.weights, scale=self.scale, bias=self.bias)

    def probabilities(self, text: Collection[int]) -> dict[str, float]:
        """`text` is the result of `buckets`."""
        total = self.weights.take(np.fromiter(text, np.intp, len(text)), axis=0).sum(axis=0)
        scores = total * (self.scale / math.sqrt(len(text) or 1)) + self.bias
        odds = np.exp(scores - scores.max())
        return dict(zip(self.classes, (odds / odds.sum()).tolist(), strict=True))
