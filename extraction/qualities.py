"""Qualities: listed phrases, such as «مالك واحد», that give no statement but may still narrow a search."""

from functools import cache

from extraction.files import Source
from extraction.load import SHIPPED
from extraction.normalise import words
from extraction.phrases import Phrases
from schema.crl import Span


@cache
def _spellings() -> dict[str, list[str]]:
    text = Source.read(SHIPPED / "common" / "qualities.txt").without_comments
    lines = (line.split(" | ") for line in text.splitlines() if line)
    return {name: [name, *others.split(", ")] for name, others in lines}


@cache
def _phrases() -> Phrases[str]:
    return Phrases(_spellings())


def qualities_in(text: str) -> dict[str, list[Span]]:
    """By their names. The «زيرو» of «شبه زيرو» is none of its own."""
    found = _phrases().find(words(text))
    ends = {end: start for start, end in sorted((span for spans in found.values() for span in spans), reverse=True)}
    return {name: whole for name, spans in found.items() if (whole := [s for s in spans if ends[s[1]] == s[0]])}


def quality_ending(phrase: str) -> str | None:
    """The name that this phrase is, or that it denies."""
    return max((name for name in _spellings() if f" {phrase}".endswith(f" {name}")), key=len, default=None)
