"""What is traded and on what terms: the object, sale or rent, and a price that can be compared."""

from extraction.concepts import Concept
from extraction.domain import Basis
from matcher.market import Post

PER_UNIT = "pri/unit"
"""The label of a price per unit of size, such as a square metre of land."""


def named_objects(post: Post) -> list[Concept]:
    """The objects that the post names or its model implies. «سيارة» gives way to anything more exact."""
    reading = post.reading
    named = [reading.object] if reading.object and reading.object.source else []
    others = [s for s in (*reading.statements, *reading.implied) if s.label == "obj" and s.op == "="]
    concepts = list(dict.fromkeys(map(post.concept, named + others)))
    if len(concepts) < 2 or any(s.label == "obj" for s in reading.statements):
        return concepts
    return [concept for concept in concepts if concept.id != post.domain.object]


def basis(post: Post) -> Basis | None:
    """What the post's price is per, where it says."""
    stated = [s.value for s in post.reading.statements if s.label == "per" and s.op == "="]
    return post.domain.prices.per.get(str(stated[0])) if stated else None


def deals(post: Post) -> list[str]:
    """`sale`, `rent` or both, as stated or as the object and the price show; none if nothing shows it."""
    if stated := [concept.id for concept in post.stated("pur")]:
        return stated
    if per := basis(post):
        return ["rent" if per.months else "sale"]
    matching, thing = post.domain.matching, post.reading.object
    if matching.deal:
        return [matching.deal]
    labels = {statement.label for statement in post.reading.statements}
    if (thing and thing.value in matching.sold_unless_stated) or labels & {"dwn", "ins"}:
        return ["sale"]
    if prices := [s.value for s in post.reading.statements if s.label == "pri" and not isinstance(s.value, str)]:
        return ["rent" if max(prices) < post.domain.prices.rent_below else "sale"]
    said = (s for s in (thing, *post.reading.statements) if s and s.op == "=")
    return ["rent"] if any(f"{s.label}:{s.concept}" in matching.let_unless_stated for s in said) else []


def period(post: Post, price: float, deals: list[str]) -> Basis | None:
    """What a price is per: as stated or, for a rent, as its size suggests."""
    prices = post.domain.prices
    usual = "year" if prices.yearly_from and price >= prices.yearly_from else prices.period
    if (per := basis(post)) and (per.units or deals == ["rent"]):
        return per
    return prices.per.get(usual) if deals == ["rent"] else None


def comparable(per: Basis | None) -> tuple[str, float]:
    """The label and the factor that turn a price into a total, a monthly rent or a price per unit."""
    if per and per.units:
        return PER_UNIT, 1 / per.units
    return "pri", 1 / per.months if per and per.months else 1
