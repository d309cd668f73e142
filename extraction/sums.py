"""The numbers of a text by themselves, for when no rule gives them a role."""

from itertools import groupby
from typing import NamedTuple

from extraction.context import enter_domain
from extraction.numbers import read_numbers
from extraction.reader import Reader
from extraction.tokens import Token
from schema.crl import Span

_FEWEST_SPOKEN_DIGITS = 5
"""No sum takes this many numbers in a row with no «و» or «الف» among them."""


class Number(NamedTuple):
    value: float
    span: Span


def _tokens(reader: Reader, domain: str, text: str) -> list[Token]:
    tokens = reader.finder.tokens(text)
    enter_domain(tokens, domain, reader.finder.guesser)
    return tokens


def numbers_in(reader: Reader, domain: str, text: str) -> list[Number]:
    """In digits, in words or in both: «3 الاف ونص» is one number."""
    tokens = read_numbers(_tokens(reader, domain, text), text)
    return [Number(value, (t.start, t.end)) for t in tokens if "N" in t.tags for _, value in t.amounts]


def spelled_phone_numbers(reader: Reader, domain: str, text: str) -> list[Span]:
    """Where a number is read out in words, or in words and digits: «صفر سبعة تسعة 123 اربعة…»."""

    def is_spoken(token: Token) -> bool:
        return not token.tags.isdisjoint(("num", "?num", "digits")) and token.tags.isdisjoint(
            ("num:1000", "multiplier")
        )

    spans = []
    for spoken, group in groupby((t for t in _tokens(reader, domain, text) if "and" not in t.tags), key=is_spoken):
        run = list(group)
        words = [at for at, token in enumerate(run) if "digits" not in token.tags]
        if spoken and words:
            run = run[words[0] :]  # a price or a year may stand just before it
            opens_with_zero = "num:0" in run[0].tags and len(run) > 2
            if opens_with_zero or (len(run) >= _FEWEST_SPOKEN_DIGITS and len(words) > 2):
                spans.append((run[0].start, run[-1].end))
    return spans
