"""What a post says, in words that people can be shown."""

from typing import NamedTuple

from matcher import trade
from matcher.market import Post
from schema.crl import Op, Statement, Value

Item = tuple[str, Op, Value, str]
"""The fields of a Said, as they are stored."""


class Said(NamedTuple):
    label: str
    op: Op
    value: Value
    text: str
    """The concept's name, or the number with its unit."""


def number(value: float) -> str:
    return str(round(value)) if value >= 100 or value == int(value) else f"{value:.1f}"


def said_of(post: Post) -> list[Said]:
    """The objects, then the statements, without the places that a more exact one implies."""
    reading, places = post.reading, post.stated("loc")
    shown = [
        Said(s.label, s.op, s.value, _text(post, s))
        for s in reading.statements
        if s.label not in ("obj", "per") and not (s.label == "loc" and s.op == "=" and post.concept(s) not in places)
    ]
    things = trade.named_objects(post) or ([post.concept(reading.object)] if reading.object else [])
    return [*(Said("obj", "=", thing.value, thing.name) for thing in things), *shown]


def _text(post: Post, statement: Statement) -> str:
    if statement.name is None:
        per = trade.period(post, float(statement.value), trade.deals(post)) if statement.label == "pri" else None
        if per and per.months == 1 and not trade.basis(post):
            per = None  # a rent is monthly unless it says otherwise
        shown = post.domain.properties[statement.label].show.format(number(float(statement.value)))
        return shown + per.show if per else shown
    # «206», «E200» and «الفئة الخامسة» (5_series) mean little alone, so they take their make's name.
    if statement.name[0].isascii() or str(statement.value)[0].isdigit():
        make = next((concept for concept in post.concept(statement).above if concept.label == "mak"), None)
        return f"{make.name} {statement.name}" if make else statement.name
    return statement.name
