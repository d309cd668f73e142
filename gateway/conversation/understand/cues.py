"""The words of cues.toml, which say what a text of a known kind is about."""

from collections.abc import Sequence
from enum import StrEnum, auto
from pathlib import Path

from extraction.files import Source
from extraction.normalise import Word, folded_words
from extraction.phrases import Phrases
from schema.crl import Span


class Cue(StrEnum):
    CHEAPEST = auto()
    DEAREST = auto()
    NEWEST = auto()
    OLDEST = auto()
    BIGGEST = auto()
    SMALLEST = auto()
    LEAST_DRIVEN = auto()
    CHEAP = auto()
    RECENT = auto()
    BIG = auto()
    SMALL = auto()
    LEAST = auto()
    MOST = auto()
    PRICED = auto()
    THAN = auto()
    LAST_LINE = auto()
    THE_ONE = auto()
    LINE_NUMBER = auto()
    ALL = auto()
    INSTEAD = auto()
    LOWER = auto()
    RAISE = auto()
    TO = auto()
    PRICE = auto()
    PART_OF_AN_AD = auto()
    MINE = auto()
    OWNING = auto()
    OWN_NUMBER = auto()
    KEEP_OUT = auto()
    MARKET = auto()
    RENT = auto()
    PER_DUNUM = auto()
    PER_METER = auto()
    AVAILABLE = auto()
    ANYTHING = auto()
    NEXT_ERRAND = auto()
    CONTRAST = auto()
    SORT = auto()
    STORY = auto()
    SELLING = auto()
    WONDERING = auto()
    DENIAL = auto()
    NOT = auto()
    DELETING = auto()
    GONE = auto()
    BUYING = auto()
    WANTS_ONE = auto()
    OTHERS = auto()
    BUDGET = auto()
    SECOND_THOUGHT = auto()
    MY_NUMBER = auto()
    HOW_MUCH = auto()
    OR = auto()
    BESIDES = auto()
    EXCHANGE = auto()


_DATA = Source.read(Path(__file__).with_suffix(".toml")).toml()
_CUES = Phrases({cue: _DATA["cues"][cue] for cue in Cue})
_TOPICS = Phrases[str](_DATA["topics"])
PLAIN_SEARCH = frozenset(folded_words(" ".join(_DATA["plain"]["search"])))
PLAIN_OFFER = frozenset(folded_words(" ".join(_DATA["plain"]["offer"])))
AFTER_NOT = frozenset(folded_words(_DATA["plain"]["after_not"]))
EITHER_SIDE = frozenset(folded_words(_DATA["plain"]["either_side"]))
CLAUSE_OPENERS = frozenset(folded_words(_DATA["plain"]["clause_openers"]))
PLURALS = frozenset(folded_words(_DATA["plain"]["plurals"]))
JOINING = frozenset(folded_words(_DATA["plain"]["joining"]))


def cues_in(typed: Sequence[Word]) -> dict[Cue, list[Span]]:
    return _CUES.find(typed)


def topics_in(typed: Sequence[Word]) -> list[str]:
    """Labels such as `mil`, and concepts such as `fea:automatic`."""
    return list(dict.fromkeys(topic for key in _TOPICS.find(typed) for topic in key.split()))
