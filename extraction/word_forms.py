"""The forms under which a word that narrows a search is stored among an ad's facts, and looked for there."""

import re
from functools import lru_cache

from extraction.normalise import fold
from extraction.qualities import quality_ending

SHORTEST = 3
"""In letters."""
_ARTICLE = re.compile("^(?:و?[بعفك]?ال|و?لل)(?=...)")
_ENDING = re.compile("(?<=...)[هs]$")
_ONE_LETTER_CLITICS = "وبل"


@lru_cache(maxsize=8192)
def forms(phrase: str) -> tuple[str, ...]:
    """A word without its article and feminine ending, and again without a first letter that may be a clitic.

    A denied word («بدون حوادث») has forms of its own, which start with `!`. A stored search keeps only the phrase as
    it was typed, so all is told from that.
    """
    if quality := quality_ending(phrase):
        return (quality,) if phrase == quality else (f"!{quality}",)
    denial, _, word = phrase.rpartition(" ")
    if denial[:1].isdecimal() or word[:1].isdecimal():
        return (fold(phrase),)  # «10 بارات», which no ad's words hold
    folded, mark = fold(word), "!" if denial else ""
    stem = _ENDING.sub("", _ARTICLE.sub("", folded))
    may_be_clitic = stem[:1] in _ONE_LETTER_CLITICS and len(stem) > SHORTEST and not _ARTICLE.match(folded)
    return (mark + stem, mark + stem[1:]) if may_be_clitic else (mark + stem,)


def opposites(phrase: str) -> tuple[str, ...]:
    """Of a denied word, the forms that affirm it."""
    return tuple(form[1:] for form in forms(phrase) if form.startswith("!"))
