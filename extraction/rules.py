"""Rules as their files give them, and made ready to run. A rule is a named pattern, its conditions and its result."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Field

from extraction.concepts import Concept
from extraction.domain import Data
from extraction.files import DataError, Source
from extraction.patterns import Element, NotInDomain, Vocabulary, parse_pattern
from extraction.statements import of_concept
from schema.crl import Intent, Op, Statement

_COMMONEST = frozenset({"N", "digits", "yearlike", "yea", "obj", "mak", "mod", "loc", "word", "sell", "intent:sell"})
_BOUND = re.compile(r"(\w+)([<>])=(-?\d+)")
Lines = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class RuleText(Data):
    """A rule as its file gives it."""

    match: Lines = Field(min_length=1)
    when: str = ""
    unless: str = ""
    give: str = ""
    intent: Intent | None = None
    assumed: bool = False
    """The intent is only a default."""
    unmarked: bool = False
    """No word marks the price that the rule finds, so it stands only if it is plausible for the thing."""
    reject: bool = False
    yes: Lines = Field(min_length=1)
    """Texts on which the rule fires, each with `=>` and what the reading then holds."""
    no: Lines = Field(min_length=1)
    """Near misses, on which it does not."""


class Pivot(NamedTuple):
    """The element of a pattern that is looked for first. Matching is tried only around the tokens that fit it."""

    tags: frozenset[str] | None
    most_before: int
    least_before: int


@dataclass(frozen=True, slots=True)
class Rule:
    """One pattern of a rule, ready to run in one domain."""

    name: str
    where: str
    shipped: bool
    text: RuleText
    pattern: str
    elements: tuple[Element, ...]
    needs: tuple[frozenset[str], ...]
    """The post has a tag from each of these sets, or the rule cannot fire. The rarest comes first."""
    unless: frozenset[str]
    give: tuple[Statement, ...]
    pivot: Pivot


def parse_rules(source: Source, vocabulary: Vocabulary, concepts: Mapping[str, Concept]) -> Iterator[Rule]:
    for name, table in source.toml().items():
        text, where = source.validate(RuleText, table, name), source.where(name)
        try:
            when = [vocabulary.any_of(group) for group in text.when.split()]
            unless = frozenset({"intent"} if text.intent else ()).union(*map(vocabulary.any_of, text.unless.split()))
            given = (_parse_given(fact, vocabulary, concepts) for fact in text.give.split())
            give = tuple(statement._replace(source=f"rule {name}") for statement in given)
            patterns = {pattern: parse_pattern(pattern, vocabulary) for pattern in text.match}
        except NotInDomain:
            continue
        except ValueError as error:
            raise DataError(f"{where}: rule {name}: {error}") from None
        for pattern, elements in patterns.items():
            asked = [c.tags for e in elements if e.least for c in e.clauses if c.tags and not c.negated]
            needs = tuple(sorted(dict.fromkeys([*asked, *when]), key=_commonness) or [frozenset("^")])
            yield Rule(name, where, source.shipped, text, pattern, elements, needs, unless, give, _pivot(elements))


def _pivot(elements: tuple[Element, ...]) -> Pivot:
    """The first element that a match must have, passing over numbers if there is another: they are too common."""
    sure = {at: tags for at, element in enumerate(elements) if element.least and (tags := element.wanted)}
    at = next((at for at, tags in sure.items() if "N" not in tags), min(sure, default=0))
    return Pivot(sure.get(at), sum(e.most for e in elements[:at]), sum(e.least for e in elements[:at]))


def _commonness(tags: frozenset[str]) -> tuple[bool, bool, int]:
    """Orders a rule's needs so that the one which most posts fail is tested first, and `^` comes last."""
    return "^" in tags, not tags.isdisjoint(_COMMONEST), len(tags)


def _parse_given(fact: str, vocabulary: Vocabulary, concepts: Mapping[str, Concept]) -> Statement:
    if bound := _BOUND.fullmatch(fact):
        vocabulary.require(bound[1])
        if not (spec := vocabulary.properties.get(bound[1])) or not spec.range:
            raise ValueError(f"cannot give {fact!r}: only a number property takes a bound")
        op: Op = ">=" if bound[2] == ">" else "<="
        return Statement(bound[1], op, int(bound[3]))
    label, _, value = fact.partition("=")
    vocabulary.require(label)
    if concept := concepts.get(f"{label}:{value}"):
        return of_concept(concept, vocabulary.properties[label])
    if label in vocabulary.properties and value.lstrip("-").isdecimal():
        return Statement(label, "=", int(value))
    raise ValueError(f"cannot give {fact!r}: no such concept or number property")
