"""Fit a classifier by logistic regression. It needs the `dev` extra, and the service never imports it."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from sklearn.linear_model import LogisticRegression

from extraction.classifier import BUCKETS, Classifier

_LARGEST_WEIGHT = 127


class Example(NamedTuple):
    buckets: Collection[int]
    label: str
    weight: float = 1


def fit(examples: Sequence[Example], inverse_penalty: float = 30) -> Classifier:
    """The same examples always give the same classifier, as the solver draws no random numbers."""
    columns = [bucket for example in examples for bucket in sorted(example.buckets)]
    values = [1 / math.sqrt(len(example.buckets)) for example in examples for _ in example.buckets]
    row_starts = np.cumsum([0, *(len(example.buckets) for example in examples)])
    matrix = csr_matrix((values, columns, row_starts), shape=(len(examples), BUCKETS), dtype=np.float32)
    model = LogisticRegression(C=inverse_penalty, max_iter=300)
    model.fit(matrix, [example.label for example in examples], [example.weight for example in examples])

    weights, bias = model.coef_.T, model.intercept_.astype(np.float64)
    if len(model.classes_) == 2:  # which scikit-learn gives as one column: the second class against the first
        weights, bias = np.hstack([np.zeros_like(weights), weights]), np.array([0, bias[0]])
    scale = float(np.abs(weights).max()) / _LARGEST_WEIGHT
    rounded = np.ascontiguousarray(np.round(weights / scale).astype(np.int8))
    return Classifier(tuple(model.classes_.tolist()), rounded, scale, bias)
