"""Recognise an exact command. The phrases are in commands.toml."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from pathlib import Path

from rapidfuzz import process
from rapidfuzz.distance import OSA

from extraction.files import Source
from extraction.normalise import Word, folded_words, words
from extraction.spelling import unstretched


class Name(StrEnum):
    """One that is also the name of a Kind means what that kind does."""

    HELP = auto()
    GREETING = auto()
    THANKS = auto()
    YES = auto()
    NO = auto()
    SECOND_AD = auto()
    HUMAN = auto()
    ENGLISH = auto()
    ARABIC = auto()
    CHEAPER = auto()
    MORE = auto()
    DETAILS = auto()
    MY_ADS = auto()
    MY_SEARCHES = auto()
    SOLD = auto()
    GONE = auto()
    WITHDRAW = auto()
    DELETE = auto()
    UNDO = auto()
    RENEW = auto()
    FOUND = auto()
    KEEP = auto()
    STOP = auto()
    START = auto()
    ERASE = auto()
    SELLING = auto()
    BUYING = auto()
    ALL = auto()
    NUMBER = auto()
    """Numbers and nothing else."""
    AMEND = auto()
    GOING_PRICE = auto()
    PERHAPS_PRICE = auto()
    PADDING = auto()


@dataclass(frozen=True, slots=True)
class Command:
    name: Name
    numbers: tuple[int, ...] = ()
    everything: bool = False
    rest: str = ""
    """The free text beside it."""


@dataclass(slots=True)
class _Sorted:
    """A text's words, by what they are to a command."""

    names: set[Name] = field(default_factory=set)
    numbers: list[int] = field(default_factory=list)
    unread: list[Word] = field(default_factory=list)


_ABOUT_ONE = frozenset({Name.SOLD, Name.GONE, Name.DELETE, Name.WITHDRAW, Name.RENEW, Name.FOUND})
"""Commands that may name what they mean in a few words: «تم بيع اللانسر», «الشقة تأجرت»."""
_HARMLESS = frozenset({Name.HELP, Name.MORE, Name.DETAILS, Name.MY_ADS, Name.MY_SEARCHES, Name.RENEW, Name.KEEP})
"""Commands that may be guessed from a misspelling, as a wrong guess destroys nothing."""
_POLITE = frozenset({Name.THANKS, Name.YES, Name.GREETING, Name.ALL})
"""These give way to another command beside them."""
_LONGEST, _LONGEST_PHRASE, _LONGEST_NAME = 14, 5, 4
"""In words."""
_LARGEST_NUMBER = 999
"""Of an ad or a line."""

DATA = Source.read(Path(__file__).with_suffix(".toml")).toml()
_Table = Mapping[str, Name | int]
"""Phrases without their spaces, each with its command or, for an ordinal, its number."""


def _key(phrase: str) -> str:
    return "".join(folded_words(phrase))


def _named(section: str) -> _Table:
    return {_key(phrase): Name(name) for name, phrases in DATA[section].items() for phrase in phrases}


_ORDINALS: _Table = {_key(phrase): n for n, phrases in enumerate(DATA["ordinals"], 1) for phrase in phrases}
_PHRASES: _Table = {**dict.fromkeys(map(_key, DATA["padding"]), Name.PADDING), **_ORDINALS, **_named("commands")}
_WITH_TEXT = _named("with_text")
_GUESSABLE = [key for key, name in _PHRASES.items() if name in _HARMLESS and len(key) >= 5]


def recognise(text: str, typed: Sequence[Word] | None = None) -> Command | None:
    """`typed` is the text's words, if they are at hand."""
    typed = words(text) if typed is None else typed
    if not typed:
        return Command(Name.HELP) if text.strip() in ("?", "؟") else None
    return _alone(text, typed) or _with_text(text, typed) if len(typed) <= _LONGEST else None


def _alone(text: str, typed: Sequence[Word]) -> Command | None:
    found = _sort(typed)
    everything, numbers = Name.ALL in found.names, tuple(found.numbers)
    names = found.names - _POLITE or found.names - {Name.ALL}
    if names > {Name.NO} and not names.isdisjoint((Name.SELLING, Name.BUYING)):
        names -= {Name.NO}  # «لا، شراء»
    if len(names) > 1:
        return None
    if not names or (numbers and names <= _POLITE):
        bare = not found.unread and (numbers or everything)
        return Command(Name.ALL if everything else Name.NUMBER, numbers, everything) if bare else None
    [name] = names
    if name not in _ABOUT_ONE:
        return None if found.unread else Command(name, numbers, everything)
    if text.rstrip().endswith(("?", "؟")):
        return None
    if found.unread or max(numbers, default=0) > _LARGEST_NUMBER:
        named = [word for word in typed if word in found.unread or word.kind == "number"]
        return (
            Command(name, rest=" ".join(text[w.start : w.end] for w in named)) if len(named) <= _LONGEST_NAME else None
        )
    return Command(name, numbers, everything)


def _with_text(text: str, typed: Sequence[Word]) -> Command | None:
    for at in range(len(typed)):
        name, end = _phrase(typed, at, _WITH_TEXT)
        if not isinstance(name, Name):
            continue
        opens = _sort(typed[:at]) == _Sorted()
        if (
            opens
            and name == Name.AMEND
            and typed[end + 1 :]
            and typed[end].text.isdecimal()
            and len(typed[end].text) < 3
        ):
            return Command(name, (int(typed[end].text),), rest=text[typed[end + 1].start :])  # «تعديل 2 السعر 4500»
        if opens or (end == len(typed) and name != Name.AMEND):
            rest = text[typed[end - 1].end :] if opens else text[: typed[at].start]
            return Command(name, rest=rest.strip(" :؟?"))
    return None


def guess(typed: Sequence[Word]) -> Command | None:
    """A harmless command that a short text misspells."""
    found = _sort(typed[:_LONGEST])
    key = "".join(word.text for word in found.unread)
    best = process.extractOne(key, _GUESSABLE, scorer=OSA.distance, score_cutoff=1) if len(key) >= 5 else None
    return Command(Name(str(_PHRASES[best[0]])), tuple(found.numbers)) if best and not found.names else None


def ordinals_in(typed: Sequence[Word]) -> dict[Word, int]:
    """The words that start an ordinal, each with its number."""
    found = {word: _phrase(typed, at, _ORDINALS)[0] for at, word in enumerate(typed)}
    for word in typed:  # «والثانية», «بالاولى»
        found[word] = found[word] or _ORDINALS.get(word.text[1:]) or _ORDINALS.get("ا" + word.text[1:])
    return {word: number for word, number in found.items() if isinstance(number, int)}


def _sort(typed: Sequence[Word]) -> _Sorted:
    found, at = _Sorted(), 0
    while at < len(typed):
        meaning, end = _phrase(typed, at, _PHRASES)
        if isinstance(meaning, Name):
            found.names |= {meaning} - {Name.PADDING}
        elif meaning or typed[at].text.isdecimal():
            found.numbers.append(meaning or int(typed[at].text))
        else:
            found.unread.append(typed[at])
        at = end
    return found


def _phrase(typed: Sequence[Word], at: int, table: _Table) -> tuple[Name | int | None, int]:
    """The meaning of the longest phrase that starts at a word, and where it ends."""
    key, meaning, end = "", None, at + 1
    for after, word in enumerate(typed[at : at + _LONGEST_PHRASE], at + 1):
        key += word.text
        if key in table:
            meaning, end = table[key], after
    return meaning or next((table[key] for key in unstretched(typed[at].text) if key in table), None), end
