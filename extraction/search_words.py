"""Words that the dictionary lacks, normalised so that a search can still be narrowed by them."""

import re
from collections.abc import Iterable
from functools import cache

from extraction.files import Source
from extraction.load import SHIPPED
from extraction.normalise import fold, folded_words

_SHORTEST, _LONGEST = 3, 20
_ARTICLE = re.compile("^(?:و?[بعفك]?ال|و?لل)(?=...)")
_ENDING = re.compile("(?<=...)[هs]$")
_ONE_LETTER_CLITICS = "وبل"


def forms(word: str) -> tuple[str, ...]:
    """A word without its article and feminine ending, and again without a first letter that may be a clitic."""
    folded = fold(word)
    stem = _ENDING.sub("", _ARTICLE.sub("", folded))
    may_be_clitic = stem[:1] in _ONE_LETTER_CLITICS and len(stem) > _SHORTEST and not _ARTICLE.match(folded)
    return (stem, stem[1:]) if may_be_clitic else (stem,)


def meaningful(words: Iterable[str]) -> list[str]:
    """Those of the words, as typed, that could be a condition: not politeness, grammar or vague praise."""
    return [word for word in words if _SHORTEST <= len(word) <= _LONGEST and _filler().isdisjoint(forms(word))]


@cache
def _filler() -> frozenset[str]:
    text = re.sub("#.*", "", Source.read(SHIPPED / "common" / "filler.txt").text)
    return frozenset(forms(word)[0] for word in folded_words(text))
