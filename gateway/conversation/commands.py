"""Recognise a command. The phrases are in commands.toml."""

from pathlib import Path
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from extraction.files import Source
from extraction.normalise import Word, fold, folded_words, scan, words
from extraction.spelling import unstretched

_LONGEST = 9
"""Words in a command, padding included."""
_MOST_WORDS = 5
"""Words in a phrase."""
_HARMLESS = frozenset({"help", "more", "details", "my_ads", "my_searches", "renew", "keep", "stop"})
"""Commands that may be guessed from a misspelling, as a wrong guess destroys nothing."""
ABOUT_ONE = frozenset({"sold", "delete", "renew", "cancel"})
"""Commands that may go on to name what they mean: «تم بيع اللانسر»."""

_DATA = Source.read(Path(__file__).with_suffix(".toml")).toml()


def _keys(table: dict[str, list[str]]) -> dict[str, str]:
    return {"".join(folded_words(phrase)): name for name, phrases in table.items() for phrase in phrases}


_WHOLE, _OPENING, _PADDING = _keys(_DATA["whole"]), _keys(_DATA["opening"]), _keys({"": _DATA["padding"]})
_PRICE_WORDS = _keys({"": _DATA["price_words"]})
_STARTS = {key[:size] for key in (*_WHOLE, *_OPENING, *_PADDING) for size in range(1, len(key) + 1)}
_GUESSABLE = [key for key, name in _WHOLE.items() if name in _HARMLESS and len(key) >= 5]


class Command(NamedTuple):
    name: str
    """`number` for a bare number, `all` for a bare "all"."""
    number: int | None = None
    everything: bool = False
    rest: str = ""
    """The free text after it."""


def recognise(text: str) -> Command | None:
    """A message that is a command and nothing else, or that opens with one that takes free text."""
    first = next((word for match in scan(text[:200]) if (word := fold(match[0])) not in _PADDING), "")
    if first.isalpha() and _STARTS.isdisjoint(unstretched(first)):
        return None  # most messages leave here
    said = words(text[:200])
    if not said:
        return Command("help") if text.strip() in ("?", "؟") else None
    for at in range(min(3, len(said))):
        if (opening := _phrase(said, at, _OPENING)) and not _parts(said[:at])[1]:
            return Command(opening[0], rest=text[said[opening[1] - 1].end :].strip(" :؟?"))
    if len(said) > _LONGEST:
        return None
    names, unread, numbers = _parts(said)
    everything = "all" in names
    if len(numbers) > 1 or len(commands := set(names) - {"all"}) > 1:
        return None
    number = int(numbers[0].text) if numbers else None
    if not commands:
        bare = not unread and (number is not None or everything)
        return Command("all" if everything else "number", number, everything) if bare else None
    [name] = commands
    if not unread:
        return Command(name, number, everything)
    if name in ABOUT_ONE and len(unread) <= 3 and _parts(said[: said.index(unread[0])])[0]:
        return Command(name, rest=text[unread[0].start :])
    return None


def guess(text: str) -> Command | None:
    """For a message that was not understood: a harmless command that it misspells, or a plea to stop inside it."""
    said = words(text[:200])
    for at in range(len(said)):
        if (found := _phrase(said, at, _WHOLE)) and found[0] == "stop" and found[1] - at > 1:
            return Command("stop")
    _, unread, numbers = _parts(said)
    key = "".join(word.text for word in unread)
    best = process.extractOne(key, _GUESSABLE, scorer=OSA.distance, score_cutoff=1) if len(key) >= 4 else None
    return Command(_WHOLE[best[0]], int(numbers[0].text) if numbers else None) if best else None


def states_price(text: str) -> bool:
    """Whether the text opens as a seller's correction of a price does."""
    said = words(text[:200])
    return bool(said) and said[0].text in _PRICE_WORDS


def _parts(said: list[Word]) -> tuple[list[str], list[Word], list[Word]]:
    """The commands named, the words that are neither command nor padding, and the numbers."""
    names, unread, numbers, at = list[str](), list[Word](), list[Word](), 0
    while at < len(said):
        if found := _phrase(said, at, _WHOLE):
            names.append(found[0])
        elif not (found := _phrase(said, at, _PADDING)):
            (numbers if said[at].kind == "number" and said[at].text.isdecimal() else unread).append(said[at])
        at = found[1] if found else at + 1
    return names, unread, numbers


def _phrase(said: list[Word], at: int, phrases: dict[str, str]) -> tuple[str, int] | None:
    """The longest phrase that starts at a word, and where it ends."""
    key, best = "", None
    for end, word in enumerate(said[at : at + _MOST_WORDS], at + 1):
        key += word.text
        if key in phrases:
            best = phrases[key], end
    if best is None and (name := next((phrases[k] for k in unstretched(said[at].text) if k in phrases), None)):
        return name, at + 1
    return best
