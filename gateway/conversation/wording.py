"""Put ads and searches into words, and fit a reply to its budget of parts. The sentences are in replies.toml."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from extraction.domain import Domain
from extraction.files import Source
from matcher.said import Item

_REPLIES = Source.read(Path(__file__).with_suffix(".toml").with_stem("replies")).toml()
_ONE_PART, _EACH_PART = 70, 67
_RIGHT_TO_LEFT_MARK = "\u200f"
_LATIN = re.compile("[A-Za-z]")
_LATIN_RUN = re.compile(r"[A-Za-z][A-Za-z0-9.+-]*+(?=[^\w\n\u200f]+\d)")
_LATIN_FIRST = re.compile(r"^(?=[^\u0600-\u06ff\u200f\n]*?[A-Za-z])", re.MULTILINE)


def say(key: str, **values: object) -> str:
    text: str = _REPLIES[key].format(**values)
    return text


def length(text: str) -> int:
    """In UTF-16 units, as an SMS counts."""
    return len(text.encode("utf-16-be", "replace")) // 2


def room(parts: int) -> int:
    return _ONE_PART if parts == 1 else parts * _EACH_PART


def parts(text: str) -> int:
    return 1 if (units := length(text)) <= _ONE_PART else -(-units // _EACH_PART)


def right_to_left(text: str) -> str:
    """Numbers after a Latin word would join it and run left to right; so would a line that opens with one."""
    if not _LATIN.search(text):
        return text
    return _LATIN_FIRST.sub(_RIGHT_TO_LEFT_MARK, _LATIN_RUN.sub(rf"\g<0>{_RIGHT_TO_LEFT_MARK}", text))


def compose(*lines: str, budget: int, spare: Sequence[str] = ()) -> str:
    """Join lines, dropping the last while they overflow the budget. `spare` lines are added if they cost no part."""
    kept = [line for line in lines if line]
    while length(text := right_to_left("\n".join(kept))) > room(budget):
        kept = kept[:-1] or [shorten(kept[0], room(budget))]
    for line in spare:
        if parts(longer := f"{text}\n{right_to_left(line)}") == parts(text):
            text = longer
    return text


def fitting(lines: Sequence[str], *around: str, budget: int) -> int:
    """How many of the lines fit beside those around them: at least one."""
    used = sum(length(right_to_left(line)) + 1 for line in around if line) - 1
    for count, line in enumerate(lines):
        used += length(right_to_left(line)) + 1
        if used > room(budget):
            return max(1, count)
    return len(lines)


def shorten(text: str, units: int) -> str:
    """Mark the text's direction, and cut it between words if it is too long."""
    if length(text) > len(text):
        units -= units // _EACH_PART  # an emoji is never split, so each part may end a unit short
    if length(marked := right_to_left(text)) <= units:
        return marked
    kept = text[:units].split(" ")
    while length(marked := right_to_left(" ".join(kept[:-1]) + "…")) > units:
        kept.pop()
    return marked


def items(said: Sequence[Item], domain: Domain, labels: Iterable[str], most: int = 1) -> list[str]:
    """What a post says under these labels, in their order. `a|b` is the first of the two that it has."""
    by_label: dict[str, list[str]] = {}
    for label, op, _, text in said:
        if op != "=":
            feature = op == "!=" and label in domain.properties and domain.properties[label].all
            text = _REPLIES["operators"]["without" if feature else op].format(text)
        if label not in by_label:
            by_label[label] = [text]
        elif len(by_label[label]) < most:
            by_label[label].append(text)
    shown: list[str] = []
    for choice in labels:
        if choice in by_label:
            shown += by_label[choice]
        elif "|" in choice:
            for label in choice.split("|"):
                if label in by_label:
                    shown += by_label[label]
                    break
    return list(dict.fromkeys(shown))


def headline(said: Sequence[Item], domain: Domain) -> str:
    """An ad in a few words."""
    return " ".join(items(said, domain, domain.wording.line))


def description(said: Sequence[Item], domain: Domain, units: int, always: int | None = None) -> str:
    """The headline's items (or the first `always` of them), then as many others as fit in `units`."""
    lead = items(said, domain, domain.wording.line, most=3)
    firsts = {choice.split("|")[0] for choice in domain.wording.line}
    implied = {label for choice in domain.wording.line[:1] for label in choice.split("|")}
    rest = items(said, domain, [label for label in domain.properties if label not in firsts | implied], most=12)
    shown = lead[:always]
    for item in dict.fromkeys([*lead[len(shown) :], *(item for item in rest if item not in lead)]):
        if length(right_to_left(" ".join([*shown, item]))) <= units:
            shown.append(item)
    return " ".join(shown)


def listed(names: Iterable[str]) -> str:
    return say("and").join(dict.fromkeys(names))
