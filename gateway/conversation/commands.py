"""Recognise a command. The phrases are in commands.toml."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from extraction.files import Source
from extraction.normalise import Word, folded_words, words
from extraction.spelling import unstretched

ABOUT_ONE = frozenset({"sold", "delete", "delete_ad", "renew", "cancel"})
"""Commands that may name what they mean in a few words: «تم بيع اللانسر», «الشقة تأجرت»."""
_HARMLESS = frozenset({"help", "more", "details", "my_ads", "my_searches", "renew", "keep", "stop"})
"""Commands that may be guessed from a misspelling, as a wrong guess destroys nothing."""
_LONGEST, _LONGEST_PHRASE, _LONGEST_NAME = 14, 5, 4
"""In words."""
_LONGEST_TEXT = 160

_DATA = Source.read(Path(__file__).with_suffix(".toml")).toml()


def _keys(table: Iterable[tuple[str, list[str]]]) -> dict[str, str]:
    return {"".join(folded_words(phrase)): name for name, phrases in table for phrase in phrases}


_ORDINALS = [(str(number), phrases) for number, phrases in enumerate(_DATA["ordinals"], 1)]
_PHRASES = _keys([("", _DATA["padding"]), *_ORDINALS, *_DATA["commands"].items()])
"""Each with its command's name, its number if it is an ordinal, or nothing if it is padding."""
_WITH_TEXT = _keys(_DATA["with_text"].items())
_PRICE_WORDS = _keys([("", _DATA["price_words"])])
_GUESSABLE = [key for key, name in _PHRASES.items() if name in _HARMLESS and len(key) >= 5]
_OF_POSTS = {*folded_words("بدي للبيع")}
"""Nearly every ad or search has one of these, so «ما بدي» and «مش للبيع» are known by their other word."""
_SIGNS = {key for key, name in (_PHRASES | _WITH_TEXT).items() if name not in ("", "selling", "buying")} | {
    max(folded_words(phrase), key=lambda word: (word not in _OF_POSTS, len(word)))
    for table in ("commands", "with_text")
    for name, phrases in _DATA[table].items()
    for phrase in phrases
    if name not in ("selling", "buying")
}
"""A message of several words with none of these is no command, and most messages are known by that."""

_folded = lru_cache(maxsize=4096)(folded_words)


class Command(NamedTuple):
    name: str
    """`number` for bare numbers, `all` for a bare "all"."""
    numbers: tuple[int, ...] = ()
    everything: bool = False
    rest: str = ""
    """The free text beside it."""


def recognise(text: str) -> Command | None:
    plain = [word for typed in text.split() for word in _folded(typed)] if len(text) <= _LONGEST_TEXT else []
    if not plain:
        return Command("help") if text.strip() in ("?", "؟") else None
    if len(plain) > _LONGEST or (len(plain) > 4 and _SIGNS.isdisjoint(plain)):
        return None
    said = words(text)
    return _alone(text, said) or _with_text(text, said)


def _alone(text: str, said: list[Word]) -> Command | None:
    names, unread, numbers = _parts(said)
    everything = "all" in names
    commands = names - {"all"} if len(names) == 1 else names - {"all", "thanks"}
    if len(commands) > 1:
        return None
    if not commands:
        bare = not unread and (numbers or everything)
        return Command("all" if everything else "number", numbers, everything) if bare else None
    [name] = commands
    if name in ABOUT_ONE and (unread or max(numbers, default=0) > 9999 or text.rstrip().endswith(("?", "؟"))):
        named = [word for word in said if word in unread or word.kind == "number"]
        rest = " ".join(text[word.start : word.end] for word in named) or text.strip()[-1]
        return Command(name, rest=rest) if len(named) <= _LONGEST_NAME else None
    return None if unread else Command(name, numbers, everything)


def _with_text(text: str, said: list[Word]) -> Command | None:
    for at in range(len(said)):
        if found := _phrase(said, at, _WITH_TEXT):
            name, end = found
            opens, closes = not any(_parts(said[:at])), end == len(said) and name != "amend"
            if opens or closes:
                rest = text[said[end - 1].end :] if opens else text[: said[at].start]
                # «تعديل 2 السعر 4500» names the ad by its number.
                if name == "amend" and end + 1 < len(said) and said[end].text.isdecimal() and len(said[end].text) < 3:
                    return Command(name, (int(said[end].text),), rest=text[said[end + 1].start :])
                return Command(name, rest=rest.strip(" :؟?"))
    return None


def guess(text: str) -> Command | None:
    """For a message that was not understood: a harmless command that it misspells, or a plea to stop inside it."""
    said = words(text[:_LONGEST_TEXT])
    for at in range(len(said)):
        if (found := _phrase(said, at, _PHRASES)) and found[0] == "stop" and found[1] - at > 1:
            return Command("stop")
    _, unread, numbers = _parts(said)
    key = "".join(word.text for word in unread)
    best = process.extractOne(key, _GUESSABLE, scorer=OSA.distance, score_cutoff=1) if len(key) >= 4 else None
    return Command(_PHRASES[best[0]], numbers) if best else None


def states_price(text: str) -> bool:
    """Whether the text opens as a seller's correction of a price does."""
    return not _PRICE_WORDS.keys().isdisjoint(folded_words(text[:20])[:1])


def _parts(said: list[Word]) -> tuple[set[str], list[Word], tuple[int, ...]]:
    """The commands named, the words that are neither command nor padding, and the numbers."""
    names, unread, numbers, at = set[str](), list[Word](), list[int](), 0
    while at < len(said):
        name, end = _phrase(said, at, _PHRASES) or (said[at].text if said[at].kind == "number" else "?", at + 1)
        if name.isdecimal():
            numbers.append(int(name))
        elif name.isidentifier():
            names.add(name)
        elif name:
            unread.append(said[at])
        at = end
    return names, unread, tuple(numbers)


def _phrase(said: list[Word], at: int, phrases: dict[str, str]) -> tuple[str, int] | None:
    """The longest phrase that starts at a word, and where it ends."""
    key, best = "", None
    for end, word in enumerate(said[at : at + _LONGEST_PHRASE], at + 1):
        key += word.text
        if key in phrases:
            best = phrases[key], end
    return best or next(((phrases[key], at + 1) for key in unstretched(said[at].text) if key in phrases), None)
