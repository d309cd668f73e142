"""The content representation language (CRL): what a post means, as objects, JSON and text."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple, cast

Op = Literal["=", "!=", ">=", "<=", "~"]
Intent = Literal["sell", "want"]
Value = str | int | float
Span = tuple[int, int]

_OPENERS: dict[Intent, tuple[str, str]] = {"sell": ("sal", "sale"), "want": ("wan", "wanted")}
_LONG_LABELS = {"cou": "country", "mak": "make", "mod": "family", "loc": "in"}
_ANY_OBJECT = "thing"
_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,15})?")
_RELATION = re.compile(
    r"(?P<label>[a-z]{3})\((?P<object>[^():]+):00, (?P<op>!=|>=|<=|~)?"
    r'(?P<value>"[^"]+"|[^():"]+)(?:\([^()]*\))?:(?P<node>[0-9A-Z]{2,8})\)'
)


def is_within(position: int, spans: Iterable[Span]) -> bool:
    return any(start <= position < end for start, end in spans)


class Statement(NamedTuple):
    """One property of the thing traded."""

    label: str
    op: Op
    value: Value
    span: Span = (0, 0)
    name: str | None = None
    concept: str | None = None
    """The dictionary id, which tells apart concepts that share a value."""
    above: tuple[tuple[str, str], ...] = ()
    """The semantic labels: (label, value) of what the concept belongs to."""
    source: str = ""
    """The dictionary entry or rule that gave the statement."""


@dataclass(frozen=True, slots=True)
class Reading:
    """What one post means. A post outside every domain has no intent, domain or statements."""

    intent: Intent | None = None
    domain: str | None = None
    object: Statement | None = None
    statements: tuple[Statement, ...] = ()
    implied: tuple[Statement, ...] = ()
    unknown: tuple[str, ...] = ()
    assumed: bool = False
    """Nothing in the text shows its intent, so it is taken for an ad."""

    @property
    def with_object(self) -> tuple[Statement, ...]:
        """The statements, after the object if there is one."""
        return (self.object, *self.statements) if self.object else self.statements

    def to_json(self) -> dict[str, Any]:
        return {
            "intent": self.intent,
            "domain": self.domain,
            "object": self.object.value if self.object else None,
            "statements": [
                {"label": s.label, "op": s.op, "value": s.value, **({"name": s.name} if s.name else {}), "span": s.span}
                for s in self.statements
            ],
            "implied": [{"label": s.label, "value": s.value, "name": s.name} for s in self.implied],
            "unknown": self.unknown,
            "crl": self.to_crl(),
        }

    def to_crl(self) -> str:
        lines = ["[S]"]
        if self.intent:
            thing = self.object.value if self.object else _ANY_OBJECT
            label, word = _OPENERS[self.intent]
            lines.append(f"{label}({thing}:00, {word}:00)")
            lines += [f"{s.label}({thing}:00, {_node(s)})" for s in self.statements]
        return "\n".join([*lines, "[/S]"])


class CrlError(ValueError):
    """The text is not CRL."""


def parse_crl(text: str) -> Reading:
    """Read CRL text back: the intent, the object, and each statement's label, operator, value and offset."""
    lines = [line.strip() for line in text.strip().split("\n")]
    if len(lines) < 2 or lines[0] != "[S]" or lines[-1] != "[/S]":
        raise CrlError("CRL opens with a line [S] and closes with a line [/S]")
    relations = []
    for number, line in enumerate(lines[1:-1], 2):
        if not (relation := _RELATION.fullmatch(line)):
            raise CrlError(f"line {number} is not a relation such as yea(saloon:00, 1999:0C)")
        relations.append(relation)
    if not relations:
        return Reading()
    first, *rest = relations
    intent = next((key for key, opener in _OPENERS.items() if opener == (first["label"], first["value"])), None)
    if intent is None:
        raise CrlError("line 2 must be sal(…, sale:00) or wan(…, wanted:00)")
    statements = tuple(
        Statement(r["label"], cast(Op, r["op"] or "="), _parse_value(r["value"]), (int(r["node"], 36),) * 2)
        for r in rest
    )
    thing = None if first["object"] == _ANY_OBJECT else Statement("obj", "=", first["object"])
    return Reading(intent, None, thing, statements)


def _node(statement: Statement) -> str:
    value = statement.value
    if isinstance(value, str) and value[-1].isdigit() and _NUMBER.fullmatch(value):
        value = f'"{value}"'  # the Peugeot "206" is a name, not a number
    above = _semantic_labels(statement.above) if statement.above else ""
    return f"{'' if statement.op == '=' else statement.op}{value}{above}:{_node_id(statement.span[0])}"


@lru_cache(maxsize=4096)
def _semantic_labels(above: tuple[tuple[str, str], ...]) -> str:
    return f"({','.join(f'{_LONG_LABELS.get(label, label)}<{parent}' for label, parent in above)})"


def _node_id(offset: int) -> str:
    high, low = divmod(offset, 36)
    return (_DIGITS[high] if high < 36 else _node_id(high)) + _DIGITS[low]


def _parse_value(text: str) -> Value:
    if _NUMBER.fullmatch(text):
        return float(text) if "." in text else int(text)
    return text.strip('"')
