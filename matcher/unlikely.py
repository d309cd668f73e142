"""Keep from near answers the ads that are silent on a condition, yet show in another way that they miss it."""

import math
from collections.abc import Iterator, Sequence

from extraction.concepts import Concept
from matcher import trade
from matcher.conditions import Amount, Condition, Interval, Test, Within
from matcher.post import Post

_PRICED = ((("pri", None),),)
_YEARS_OFF = 3
"""How far a generation may lie from the years that were asked for."""


def tests_against(search: Post, conditions: Sequence[Condition], named: Sequence[Concept]) -> list[Test]:
    """`named` are the models, makes or places that the search is about."""
    budget, years = _span("pri", conditions).high, _span("yea", conditions)
    return [*_too_dear(search, budget, named), *_too_old_for_a_feature(search), *_of_other_years(search, years, named)]


def _span(field: str, conditions: Sequence[Condition]) -> Interval:
    amounts = (condition for condition in conditions if isinstance(condition, Amount) and condition.field == field)
    return Interval.covering([interval for amount in amounts for interval in amount.intervals])


def _too_dear(search: Post, budget: float, named: Sequence[Concept]) -> Iterator[Test]:
    """By its down payment or, for a buyer who names no make, by its year or its class."""
    if budget == math.inf:
        return
    yield _priced_or_at_most("dwn", budget)
    if trade.deals(search) != ["sale"] or any(c.label in search.domain.matching.anchor[:2] for c in named):
        return
    for floor in search.domain.prices.seldom_below:
        if floor.price > budget and floor.from_year:
            yield _priced_or_at_most("yea", floor.from_year - 1)
        elif floor.price > budget and floor.concept:
            label, _, id_ = floor.concept.partition(":")
            yield Test(_PRICED, lacks=((label, id_),))


def _priced_or_at_most(label: str, most: float) -> Test:
    return Test(_PRICED, (Within(label, 0, most),), lacks=((label, None),))


def _too_old_for_a_feature(search: Post) -> Iterator[Test]:
    """A Golf of 2004 that names no fuel is not electric. A buyer who would take another fuel too is not meant."""
    wished = search.stated("fea")
    for feature in wished:
        if feature.years and sum(other.trait("group") == feature.trait("group") for other in wished) == 1:
            since = Within("yea", feature.years[0], math.inf)
            yield Test(((("fea", feature.id),),), (since,), lacks=(("yea", None),))


def _of_other_years(search: Post, wanted: Interval, named: Sequence[Concept]) -> Iterator[Test]:
    """An E46 that gives no year is not of 2016. A generation's code may be a model too, as «بطة» is."""
    family = {concept for model in named for concept in (model, *model.above) if concept.label == "mod"}
    if not family or wanted == Interval() or "gen" not in search.domain.properties:
        return
    terms = [
        (concept.label, concept.id)
        for generation in search.all_concepts("gen")
        if not family.isdisjoint(generation.parents) and (years := generation.years)
        if years[-1] + _YEARS_OFF < wanted.low or years[0] - _YEARS_OFF > wanted.high
        for concept in (generation, *generation.parents)
        if concept not in family
    ]
    if terms:
        yield Test(((("yea", None),),), lacks=tuple(terms))
