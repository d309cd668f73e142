"""Stage 6: apply the domain's rules, in order. A rule is a named pattern, its conditions and its result."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import cycle, islice
from operator import or_
from typing import Annotated

from pydantic import BeforeValidator, Field

from extraction.concepts import Concept
from extraction.domain import Data
from extraction.files import DataError, Source
from extraction.lexicon import tags_of
from extraction.patterns import Element, NotInDomain, Vocabulary, match, parse_pattern
from extraction.statements import of_concept
from extraction.tokens import MARKS, Parse, Token
from schema.crl import Intent, Statement

_COMMONEST = frozenset({"N", "digits", "yearlike", "yea", "obj", "mak", "mod", "loc", "word", "sell", "intent:sell"})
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
    reject: bool = False
    yes: Lines = Field(min_length=1)
    """Texts on which the rule fires, each with `=>` and what the reading then holds."""
    no: Lines = Field(min_length=1)
    """Near misses, on which it does not."""


@dataclass(frozen=True, slots=True)
class Rule:
    """One pattern of a rule, ready to run in one domain."""

    name: str
    where: str
    text: RuleText
    elements: tuple[Element, ...]
    needs: tuple[frozenset[str], ...]
    """The post has a tag from each of these sets, or the rule cannot fire. The rarest comes first."""
    unless: frozenset[str]
    give: tuple[Statement, ...]
    pivot: tuple[frozenset[str] | None, int, int]
    """Matching is tried only around tokens with one of these tags, at most and at least so many tokens before them."""


def parse_rules(source: Source, vocabulary: Vocabulary, concepts: Mapping[str, Concept]) -> Iterator[Rule]:
    for name, table in source.toml().items():
        text, where = source.validate(RuleText, table, name), source.where(name)
        try:
            when = [frozenset(map(vocabulary.check, group.split("|"))) for group in text.when.split()]
            unless = frozenset(map(vocabulary.check, text.unless.split())) | ({"intent"} if text.intent else set())
            given = (_parse_given(fact, vocabulary, concepts) for fact in text.give.split())
            give = tuple(statement._replace(source=f"rule {name}") for statement in given)
            patterns = [parse_pattern(pattern, vocabulary) for pattern in text.match]
        except NotInDomain:
            continue
        except ValueError as error:
            raise DataError(f"{where}: rule {name}: {error}") from None
        for elements in patterns:
            asked = [c.tags for e in elements if e.least for c in e.clauses if c.tags and not c.negated]
            needs = sorted(dict.fromkeys([*asked, *when]), key=_commonness) or [frozenset("^")]
            yield Rule(name, where, text, elements, tuple(needs), unless, give, _pivot(elements))


def _pivot(elements: tuple[Element, ...]) -> tuple[frozenset[str] | None, int, int]:
    sure = [(at, tags) for at, element in enumerate(elements) if element.least and (tags := element.wanted)]
    at, tags = next((item for item in sure if "N" not in item[1]), sure[0] if sure else (0, None))
    return tags, sum(element.most for element in elements[:at]), sum(element.least for element in elements[:at])


def _commonness(tags: frozenset[str]) -> tuple[bool, bool, int]:
    """Orders a rule's needs so that the one which most posts fail is tested first, and `^` comes last."""
    return "^" in tags, not tags.isdisjoint(_COMMONEST), len(tags)


def _parse_given(fact: str, vocabulary: Vocabulary, concepts: Mapping[str, Concept]) -> Statement:
    label, _, value = fact.partition("=")
    vocabulary.require(label)
    if concept := concepts.get(f"{label}:{value}"):
        return of_concept(concept, vocabulary.properties[label])
    if label in vocabulary.properties and value.lstrip("-").isdecimal():
        return Statement(label, "=", int(value))
    raise ValueError(f"cannot give {fact!r}: no such concept or number property")


class Rules:
    """A domain's rules in their order, with an index that passes over those that cannot fire.

    The index is bit masks in which bit n stands for rule n: one for each of a rule's first three needs, and one for
    its `unless`. They lie side by side in one integer.
    """

    def __init__(self, rules: Iterable[Rule]) -> None:
        self.all = tuple(rules)
        self._masks: dict[str, int] = defaultdict(int)
        for rank, rule in enumerate(self.all):
            for place, tags in enumerate([*islice(cycle(rule.needs), 3), rule.unless]):
                for tag in tags:
                    self._masks[tag] |= 1 << place * len(self.all) + rank
        self._mask = lru_cache(maxsize=4096)(self._combined)

    def apply(self, post: Parse, fired: list[str] | None = None) -> None:
        rank, ready = -1, self._ready(post)
        while ready:
            step = (ready & -ready).bit_length()
            rank, ready = rank + step, ready >> step
            if _apply(post, self.all[rank], rank):
                if fired is not None:
                    fired.append(self.all[rank].name)
                ready = 0 if post.rejected else self._ready(post) >> rank + 1

    def _ready(self, post: Parse) -> int:
        met, mask, count = self._mask(post.facts), self._mask, len(self.all)
        for token in post.tokens:
            met |= mask(token.tags)
        return met & met >> count & met >> 2 * count & ~(met >> 3 * count) & (1 << count) - 1

    def _combined(self, tags: frozenset[str]) -> int:
        return reduce(or_, [self._masks.get(tag, 0) for tag in tags], 0)


def _apply(post: Parse, rule: Rule, rank: int) -> bool:
    """Act on every match, left to right. Matches may share their context, but not a starting token."""
    tokens, (pivot, most, least) = post.tokens, rule.pivot
    for tags in rule.needs[3:]:
        if tags.isdisjoint(post.facts) and all(tags.isdisjoint(token.tags) for token in tokens):
            return False
    fired, untried = False, 0
    for place, token in enumerate(tokens):
        if pivot and pivot.isdisjoint(token.tags):
            continue
        for start in range(max(untried, place - most), place - least + 1):
            untried = start + 1
            if ends := match(rule.elements, tokens, start):
                _act(post, rule, rank, start, ends)
                fired = True
    return fired


def _act(post: Parse, rule: Rule, rank: int, start: int, ends: list[int]) -> None:
    touched = []
    for element, first, after in zip(rule.elements, [start, *ends], ends, strict=False):
        for token in post.tokens[first:after]:
            if element.action or not element.spends.isdisjoint(token.tags):
                _change(token, element)
                token.rule, token.rank = rule.name, token.rank if element.action in ("min", "max") else rank
                touched.append(token)
    for given in rule.give:
        if not (about := touched or [token for token in post.tokens[start : ends[-1]] if token.end > token.start]):
            break
        post.given.append((rank, given._replace(span=(about[0].start, about[-1].end))))
        post.facts |= {given.label, f"{given.label}:{given.value}"}
    if rule.text.intent:
        post.intent, post.assumed = rule.text.intent, rule.text.assumed
        post.facts |= {"intent", f"intent:{post.intent}"}
    if rule.text.reject:
        post.rejected = rule.name


def _change(token: Token, element: Element) -> None:
    action = element.action
    if action and element.number:
        amounts = [(op, element.number.fit(n * element.times) or 0) for op, n in token.amounts]
        if "range" in token.tags:
            amounts = list(zip((">=", "<="), sorted(n for _, n in amounts), strict=False))
        token.senses, token.amounts, token.label = (), tuple(amounts), action
        token.tags = (token.tags & MARKS) | {action}
    elif action == "keep":
        wanted = element.wanted or token.tags
        token.mean(tuple(s._replace(weak=False) for s in token.senses if not wanted.isdisjoint(tags_of([s]))))
    elif action == "not":
        token.tags |= {"negated"}
    elif action in ("min", "max"):
        token.amounts = tuple((">=" if action == "min" else "<=", n) for _, n in token.amounts)
    else:
        token.senses, token.amounts, token.label, token.tags = (), (), None, _used_up(token.tags)


@lru_cache(maxsize=1024)
def _used_up(tags: frozenset[str]) -> frozenset[str]:
    return (tags & MARKS) | {"used", *(f"used:{tag}" for tag in tags - MARKS if ":" not in tag)}
