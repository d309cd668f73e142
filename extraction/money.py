"""Sums of money: their currency, and which of a post's numbers can be its price."""

import math
from collections.abc import Iterable, Sequence

from extraction.currencies import Currencies
from extraction.domain import Domain, Property
from extraction.statements import of_concept
from extraction.tokens import Candidate, Token
from schema.crl import Statement

_MONEY = ("pri", "dwn", "ins")
_DEAREST_CURRENCY = 1.5
"""The most that a unit of a currency with no rate is taken to be worth."""


def note_currencies(tokens: list[Token], spec: Property) -> None:
    """Give each number the currency that follows it, or else the one before it: «$9000», «السعر بالدولار 9000»."""
    for at, token in enumerate(tokens):
        if "currency" in token.tags and (named := [s.concept for s in token.senses if s.concept.label == "cur"]):
            before, after = tokens[at - 1], tokens[at + 1]
            leads = after.amounts and ("with:ب" in token.tags or ("glued" in after.tags and "glued" not in token.tags))
            number = before if before.amounts and not before.currency and not leads else after
            if number.amounts:
                number.currency = of_concept(named[0], spec, (token.start, token.end), source=f"entry {named[0].where}")


def currency_of(candidates: Sequence[Candidate]) -> list[Statement]:
    """The currency of the price, or of the payments where there is no price. A post has at most one."""
    for label in _MONEY:
        if sums := [candidate for candidate in candidates if candidate.statement.label == label]:
            return [candidate.currency for candidate in sums if candidate.currency][:1]
    return []


def without_idle_currency(statements: list[Statement], home: str) -> list[Statement]:
    """The home currency goes without saying, and any other needs a sum to be in it."""
    return [
        statement
        for statement in statements
        if statement.label != "cur" or (statement.value != home and any(s.label in _MONEY for s in statements))
    ]


def without_false_prices(
    candidates: list[Candidate], context: Iterable[Statement], domain: Domain, currencies: Currencies
) -> list[Candidate]:
    """Leave out each price that is implausible for the thing, unless a word marks it and the post has no better one.

    `context` is what is known of the thing apart from the candidates.
    """
    prices = [c for c in candidates if c.statement.label == "pri" and c.statement.op == "="]
    if not prices or (len(prices) == 1 and not prices[0].unmarked):
        return candidates
    known = [*(candidate.statement for candidate in candidates), *context]
    false = [price for price in prices if not _plausible(price, known, domain, currencies)]
    if all(price.unmarked or price in false for price in prices):
        false = [price for price in false if price.unmarked]
    return [candidate for candidate in candidates if candidate not in false]


def with_one_price(candidates: list[Candidate]) -> list[Candidate]:
    """Of an ad's sums that no word marks, the largest is its price, as the others are what its parts or fees cost.

    Of the periods that stand beside a sum, the one nearest that price is the price's.
    """
    prices = [candidate for candidate in candidates if candidate.statement.label == "pri"]
    if not prices:
        return candidates
    marked = [price for price in prices if not price.unmarked]
    price = min(marked, key=lambda c: c.rank) if marked else max(prices, key=lambda c: float(c.statement.value))
    periods = [candidate for candidate in candidates if candidate.statement.label == "per"]
    nearest = sorted(periods, key=lambda c: (c.rank, abs(c.statement.span[0] - price.statement.span[1])))[:1]
    return [c for c in candidates if c.statement.label not in ("pri", "per")] + [price, *nearest]


def _plausible(price: Candidate, known: list[Statement], domain: Domain, currencies: Currencies) -> bool:
    """Whether the price fits any deal and period that the post leaves open."""

    def values(label: str) -> list[str]:
        return [str(s.value) for s in known if s.label == label and s.op == "="]

    rate = currencies.rate(str(price.currency.value) if price.currency else None)
    bases = [domain.prices.per[per] for per in values("per") if per in domain.prices.per]
    if any(basis.units for basis in bases):
        return True
    amount = float(price.statement.value) * (rate or 1)
    thing, year = next(iter(values("obj")), domain.object), min(map(float, values("yea")), default=None)
    for deal in values("pur") or ([domain.matching.deal] if domain.matching.deal else ["sale", "rent"]):
        periods = [basis.months for basis in bases or domain.prices.per.values() if basis.months]
        fits = domain.prices.plausible_for(thing, deal, year)
        if fits is None:
            return True
        # With no rate, only a sum that is too small in any currency can be told.
        low, high = (fits.low, fits.high) if rate else (fits.low / _DEAREST_CURRENCY, math.inf)
        if any(low <= amount / months <= high for months in (periods if deal == "rent" else []) or [1]):
            return True
    return False
