"""What is traded and on what terms: the object, sale or rent, and a price that can be compared."""

from typing import NamedTuple

from extraction.concepts import Concept
from matcher.post import Post

PER_UNIT = "pri/unit"
"""The label of a price per unit of size, such as a square metre of land."""


class Scale(NamedTuple):
    """How a price becomes one that can be compared: a total, a monthly rent or a price per unit."""

    label: str
    factor: float


def named_objects(post: Post) -> list[Concept]:
    """The objects that the post names or its model implies. «سيارة» gives way to anything more exact."""
    reading = post.reading
    named = [reading.object] if reading.object and reading.object.source else []
    others = [s for s in (*reading.statements, *reading.implied) if s.label == "obj" and s.op == "="]
    concepts = list(dict.fromkeys(map(post.concept, named + others)))
    if len(concepts) < 2 or any(s.label == "obj" for s in reading.statements):
        return concepts
    return [concept for concept in concepts if concept.id != post.domain.object]


def currency(post: Post) -> str | None:
    """The currency of the post's price, unless it is the home currency."""
    stated = [concept.id for concept in post.stated("cur")]
    return stated[0] if stated and stated[0] != post.reader.currencies.home else None


def exchange_rate(post: Post) -> float | None:
    """What turns the post's price into the home currency. With None, it cannot be compared."""
    return post.reader.currencies.rate(currency(post))


def stated_period(post: Post) -> str | None:
    """What the post's price is per, where it says: a key of the domain's `prices.per`."""
    stated = [s.value for s in post.reading.statements if s.label == "per" and s.op == "="]
    return str(stated[0]) if stated and stated[0] in post.domain.prices.per else None


def short_periods(post: Post) -> list[str]:
    """The domain's periods of less than a month."""
    return [name for name, basis in post.domain.prices.per.items() if basis.months and basis.months < 1]


def deals(post: Post) -> list[str]:
    """`sale`, `rent` or both, as stated or as the object and the price show; none if nothing shows it."""
    if stated := [concept.id for concept in post.stated("pur")]:
        return stated
    if per := stated_period(post):
        return ["rent" if post.domain.prices.per[per].months else "sale"]
    matching, thing = post.domain.matching, post.reading.object
    if matching.deal:
        return [matching.deal]
    labels = {statement.label for statement in post.reading.statements}
    affirmed = {f"{s.label}:{s.concept}" for s in (thing, *post.reading.statements) if s and s.op == "="}
    sold = (thing and thing.value in matching.sold_unless_stated) or not affirmed.isdisjoint(
        matching.sold_unless_stated
    )
    if sold or labels & {"dwn", "ins"}:
        return ["sale"]
    if prices := [s.value for s in post.reading.statements if s.label == "pri" and not isinstance(s.value, str)]:
        return ["rent" if max(prices) * (exchange_rate(post) or 1) < post.domain.prices.rent_below else "sale"]
    return [] if affirmed.isdisjoint(matching.let_unless_stated) else ["rent"]


def period(post: Post, price: float) -> str | None:
    """What a price is per: as stated or, for a rent, as its size suggests."""
    prices, per, is_rent = post.domain.prices, stated_period(post), deals(post) == ["rent"]
    if per and (prices.per[per].units or is_rent):
        return per
    yearly = prices.yearly_from and price * (exchange_rate(post) or 1) >= prices.yearly_from
    usual = "year" if yearly else prices.period
    return usual if is_rent and usual in prices.per else None


def scale(post: Post, per: str | None) -> Scale:
    basis = post.domain.prices.per.get(per or "")
    if basis and basis.units:
        return Scale(PER_UNIT, 1 / basis.units)
    return Scale("pri", 1 / basis.months if basis and basis.months else 1)
