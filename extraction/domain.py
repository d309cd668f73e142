"""What a domain's `domain.toml` holds: its properties, how its searches relax and how its ads are shown."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

Label = Annotated[str, StringConstraints(pattern="^[a-z]{3}$")]
Margin = float | Annotated[str, StringConstraints(pattern=r"^\d+%$")]
"""A distance from a number: `2`, or `"10%"` of it."""


class Data(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Shorthand(Data):
    """How people shorten a number: «99» for 1999, «1.6» for 1600."""

    range: tuple[float, float]
    times: float = 1
    plus: float = 0


class Property(Data):
    name: str
    """What a reply calls the property."""
    evidence: float = 0
    """How much one statement of it shows that a post is of this domain. A post needs 2."""
    many: bool = False
    """An ad may have several values."""
    all: bool = False
    """A search that gives several values wants all of them, not any."""
    known: bool = False
    """The dictionary knows every value that an ad has (a model's classes), so an ad without one lacks it."""
    range: tuple[float, float] | None = None
    """Makes it a number, and bounds what is plausible."""
    shorthand: list[Shorthand] = []
    equals: Literal["exactly", "at_most", "at_least", "about"] = "exactly"
    """What a bare number means in a search."""
    about: Margin = "10%"
    show: str = "{}"
    """How a reply writes a value."""
    thousands_below: float = 0
    """A number below this is compared as so many thousands: «عدادها 135»."""
    shown_by: dict[str, float] = {}
    """Concepts, as `label:id`, that give an ad this number where it states none: a third row makes seven seats."""

    def in_full(self, number: float) -> float:
        return number * 1000 if 0 < number < self.thousands_below else number

    def fit(self, number: float) -> float | None:
        """The value that `number` stands for here, if it is plausible."""
        if self.range and self.range[0] <= number <= self.range[1]:
            return number
        for short in self.shorthand:
            if short.range[0] <= number <= short.range[1]:
                return number * short.times + short.plus
        return None


class Step(Data):
    """One step of relaxation. It keeps what the steps before it gave up, but a new margin replaces the old."""

    drop: list[Label] = []
    widen: dict[Label, Margin] = {}
    move: list[Label] | Literal["near", "up"] | None = None
    """Leave the wanted concept for those that share these labels with it, its neighbours, or the level above."""


class Basis(Data):
    """What a price is per. `months` makes rents comparable; `units` of `size` makes land prices comparable."""

    months: float | None = None
    units: float | None = None
    show: str


class PriceRange(Data):
    """What such a thing can cost in the home currency: in total for a sale, and by the month for a rent."""

    deal: Literal["sale", "rent"] = "sale"
    objects: list[str] = []
    """With none, any object."""
    from_year: int | None = None
    low: float
    high: float


class UsualFloor(Data):
    """What a thing of this concept (`label:id`), or of this year or a later one, seldom sells for less than."""

    concept: str | None = None
    from_year: int | None = None
    price: float


class Prices(Data):
    size: Label | None = None
    per: dict[str, Basis] = {}
    rent_below: float = 0
    """With no deal stated, a price below this is a rent and any other is a sale price."""
    yearly_from: float | None = None
    """With no period stated, a rent from this up is yearly."""
    period: str = "month"
    """With no period stated, any other rent is for this period."""
    plausible: list[PriceRange] = []
    """The first that fits a thing holds for it."""
    seldom_below: list[UsualFloor] = []
    """A buyer who names only a budget is not offered what gives no price and is likely far dearer."""

    def plausible_for(self, thing: str | None, deal: str, year: float | None) -> PriceRange | None:
        for prices in self.plausible:
            new_enough = prices.from_year is None or (year is not None and year >= prices.from_year)
            if prices.deal == deal and new_enough and (not prices.objects or thing in prices.objects):
                return prices
        return None


class Matching(Data):
    anchor: tuple[Label, ...] = Field(min_length=1)
    """The hierarchy that a search is mainly about, narrowest label first."""
    anchor_required: bool = False
    """An ad that says nothing of the anchor answers no search that names it."""
    indexed: tuple[Label, ...] = Field(default=(), max_length=3)
    """The numbers that searches bound most often."""
    deal: Literal["sale", "rent"] | None = None
    """The deal of a post that states none and whose price shows none."""
    sold_unless_stated: list[str] = []
    """What is for sale when a post says nothing of its deal: objects by their ids, other concepts as `label:id`."""
    let_unless_stated: list[str] = []
    """Concepts, as `label:id`, that make a post with no deal and no price one of rent."""
    apart: list[str] = []
    """What a search finds only by naming it: objects by their ids, and other concepts as `label:id`."""
    naming_cues: frozenset[str] = frozenset()
    """Cues whose words name something that a buyer may ask for, and so narrow a search as ordinary words do."""
    relax: list[Step] = []


class Wording(Data):
    line: list[str]
    """The labels of a result line, in order. `a|b` shows the first that the ad has."""
    question: str
    """Asked when an ad says nothing of the anchor."""
    ad: str
    search: str


class Domain(Data):
    name: str
    enabled: bool = True
    object: str | None = None
    """The object of a post that names none."""
    properties: dict[Label, Property]
    prices: Prices = Prices()
    matching: Matching
    wording: Wording

    @cached_property
    def labels(self) -> frozenset[str]:
        return frozenset(self.properties)

    @cached_property
    def order(self) -> dict[str, int]:
        """A word with senses under several labels takes the one whose property comes first."""
        return {label: at for at, label in enumerate(self.properties)}

    @model_validator(mode="after")
    def _labels_exist(self) -> Self:
        used = {"obj", *self.matching.anchor, *self.matching.indexed}
        used.update(label for item in self.wording.line for label in item.split("|"))
        for step in self.matching.relax:
            used.update(step.drop, step.widen, step.move if isinstance(step.move, list) else ())
        if missing := used - self.properties.keys():
            raise ValueError(f"no [properties.{min(missing)}] is defined")
        return self
