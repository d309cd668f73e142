"""Currencies and their rates, from `common/currencies.toml`."""

from typing import Self

from pydantic import PositiveFloat, model_validator

from extraction.domain import Data


class Currency(Data):
    show: str
    """How a reply writes a sum in it, with `{}` for the number."""
    rate: PositiveFloat | None = None
    """What one unit is worth in the home currency. Without a rate, a price is shown and never compared."""


class Currencies(Data):
    home: str
    """The currency of every price that names none, and of every sum in the data files."""
    name: str = "cur"
    """What a reply calls the property `cur`, which every domain with a price has."""
    currencies: dict[str, Currency]
    """By the id of their `cur` concept."""

    def rate(self, currency: str | None) -> float | None:
        if currency is None or currency == self.home:
            return 1
        return self.currencies[currency].rate if currency in self.currencies else None

    @model_validator(mode="after")
    def _home_exists(self) -> Self:
        if self.home not in self.currencies:
            raise ValueError(f"no [currencies.{self.home}] is defined")
        return self
