"""What a post states, in a form that can be stored and then put into the words of any language."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from matcher import trade
from matcher.post import WORD, Post
from schema.crl import Op, Statement, Value


class Detail(NamedTuple):
    """Stored as a JSON list of these fields in their order, without the empty ones at its end."""

    label: str
    op: Op
    value: Value
    text: str | None = None
    """Words to show as they are. Release 1 stored its Arabic here."""
    concept: str | None = None
    per: str | None = None
    """Of a price: the period or unit to show beside it."""
    currency: str | None = None
    """Of a price that is not in the home currency."""


def details_of(post: Post) -> list[Detail]:
    """The objects, then the statements, without the places that a more exact one implies."""
    reading, places = post.reading, post.stated("loc")
    things = trade.named_objects(post) or ([post.concept(reading.object)] if reading.object else [])
    details = [Detail("obj", "=", thing.value, concept=thing.id) for thing in things]
    for statement in reading.statements:
        too_wide = statement.label == "loc" and statement.op == "=" and post.concept(statement) not in places
        if statement.label not in ("obj", "per", "cur") and not too_wide:
            details.append(_detail(post, statement))
    if (per := trade.stated_period(post)) in trade.short_periods(post) and post.number("pri") is None:
        details.append(Detail("per", "=", str(per), concept=per))  # a price would show it
    return details + [Detail(WORD, "=", word, text=word) for word in post.words]


def _detail(post: Post, statement: Statement) -> Detail:
    label, op, value = statement.label, statement.op, statement.value
    if label != "pri":
        return Detail(label, op, value, concept=statement.concept)
    per = trade.period(post, float(value))
    monthly_by_default = per is not None and post.domain.prices.per[per].months == 1 and not trade.stated_period(post)
    return Detail(label, op, value, per=None if monthly_by_default else per, currency=trade.currency(post))


def to_json(details: Iterable[Detail]) -> list[list[object]]:
    rows = [list[object](detail) for detail in details]
    for row in rows:
        while row[-1] is None:
            row.pop()
    return rows


def from_json(rows: Iterable[Sequence[Any]]) -> list[Detail]:
    return [Detail(*row) for row in rows]
