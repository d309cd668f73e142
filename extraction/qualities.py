"""Qualities: listed phrases, such as «مالك واحد», that give no statement but may still narrow a search."""

import re
from functools import cache

from extraction.files import Source
from extraction.load import SHIPPED
from extraction.normalise import words
from extraction.phrases import Phrases
from schema.crl import Span


@cache
def _spellings() -> dict[str, list[str]]:
    text = re.sub("#.*", "", Source.read(SHIPPED / "common" / "qualities.txt").text)
    lines = (line.split(" | ") for line in text.splitlines() if line)
    return {name: [name, *others.split(", ")] for name, others in lines}


@cache
def _phrases() -> Phrases[str]:
    return Phrases(_spellings())


def qualities_in(text: str) -> dict[str, list[Span]]:
    """By their names."""
    return _phrases().find(words(text))


def quality_ending(phrase: str) -> str | None:
    """The name that this phrase is, or that it denies."""
    return next((name for name in _spellings() if f" {phrase}".endswith(f" {name}")), None)
