"""Stacked bars, laid out for the `chart` macro."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Bar(NamedTuple):
    """In hundredths of the chart's width and height."""

    series: str
    x: float
    y: float
    width: float
    height: float
    tip: str


class Chart(NamedTuple):
    series: Sequence[str]
    labels: Sequence[str]
    top: float
    bars: list[Bar]


def chart(series: Sequence[str], buckets: Sequence[Mapping[str, float]], labels: Sequence[str]) -> Chart:
    highest = max(1, *(sum(bucket.get(name, 0) for name in series) for bucket in buckets))
    magnitude = 10 ** math.floor(math.log10(highest))
    top, width, bars = math.ceil(highest / magnitude) * magnitude, 100 / len(buckets), []
    for at, (bucket, label) in enumerate(zip(buckets, labels, strict=True)):
        y = 100.0
        for name in series:
            if height := 100 * bucket.get(name, 0) / top:
                y -= height
                bars.append(Bar(name, at * width, y, width * 0.8, height, f"{label}: {bucket[name]:,.0f}"))
    return Chart(series, labels, top, bars)
