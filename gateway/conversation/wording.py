"""Put ads and searches into words, and fit a reply to its budget of parts. The sentences are in replies.toml."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from extraction.domain import Domain
from extraction.files import Source
from matcher.facts import Said

_REPLIES = Source.read(Path(__file__).with_suffix(".toml").with_stem("replies")).toml()
_ONE_PART, _EACH_PART = 70, 67
_RIGHT_TO_LEFT_MARK = "\u200f"
_LATIN_RUN = re.compile(r"[A-Za-z][A-Za-z0-9.+-]*(?: [A-Za-z][A-Za-z0-9.+-]*)*(?=\W+\d)")
_LATIN_FIRST = re.compile(r"^(?=[^\u0600-\u06ff\n]*?[A-Za-z])", re.MULTILINE)


def say(key: str, **values: object) -> str:
    text: str = _REPLIES[key].format(**values)
    return text


def counted(key: str, count: int) -> str:
    """Arabic has forms for one, two, three to ten, and more."""
    form = 0 if count == 1 else 1 if count == 2 else 2 if count <= 10 else 3
    text: str = _REPLIES[key][form].format(count=count)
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
    return _LATIN_FIRST.sub(_RIGHT_TO_LEFT_MARK, _LATIN_RUN.sub(rf"\g<0>{_RIGHT_TO_LEFT_MARK}", text))


def compose(*lines: str, budget: int, spare: Sequence[str] = ()) -> str:
    """Join lines, dropping the last while they overflow the budget. `spare` lines are added if they cost no part."""
    kept = [line for line in lines if line]
    while len(kept) > 1 and length(right_to_left("\n".join(kept))) > room(budget):
        kept.pop()
    text = shorten("\n".join(kept), room(budget))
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


def number(value: float) -> str:
    return str(round(value)) if value >= 100 or value == int(value) else f"{value:.1f}"


def items(said: Sequence[Said], domain: Domain, labels: Iterable[str], most: int = 1) -> list[str]:
    """What a post says under these labels, in their order. `a|b` is the first of the two that it has."""
    by_label: dict[str, list[Said]] = {}
    for item in said:
        by_label.setdefault(item.label, []).append(item)
    shown = []
    for choice in labels:
        label = next((label for label in choice.split("|") if label in by_label), None)
        if label in domain.properties and label != "per":
            shown += [_item(item, domain, by_label.get("per")) for item in by_label[label][:most]]
    return list(dict.fromkeys(shown))


def _item(item: Said, domain: Domain, per: list[Said] | None) -> str:
    spec = domain.properties[item.label]
    text = item.name or spec.show.format(item.value if isinstance(item.value, str) else number(item.value))
    if item.label == "pri" and per and (basis := domain.prices.per.get(str(per[0].value))):
        text += basis.show
    shown: str = _REPLIES["operators"]["without" if item.op == "!=" and spec.all else item.op].format(text)
    return shown


def headline(said: Sequence[Said], domain: Domain) -> str:
    """An ad in a few words."""
    return " ".join(items(said, domain, domain.wording.line))


def description(said: Sequence[Said], domain: Domain, units: int, always: int | None = None) -> str:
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
