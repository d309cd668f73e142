"""Stage 6: apply the domain's rules, in order. A rule is a named pattern, its conditions and its result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, Field

from extraction.concepts import Concept
from extraction.domain import Data
from extraction.files import DataError, Source
from extraction.lexicon import tags_of
from extraction.patterns import Element, Vocabulary, match, parse_pattern
from extraction.statements import of_concept
from extraction.tokens import MARKS, Post, Token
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
    gate: frozenset[str]
    needs: tuple[frozenset[str], ...]
    """The post has a tag from the gate and from each of these sets, or the rule cannot fire."""
    unless: frozenset[str]
    give: tuple[Statement, ...]
    pivot: frozenset[str] | None
    """The tags of the first element that names any. Matching is tried only around tokens with one."""
    lead: tuple[int, int]
    """The most and the fewest tokens that may come before that element."""


def parse_rules(source: Source, vocabulary: Vocabulary, concepts: Mapping[str, Concept]) -> Iterator[Rule]:
    for name, table in source.toml().items():
        text, where = source.validate(RuleText, table, name), source.where(name)
        try:
            when = [frozenset(map(vocabulary.check, group.split("|"))) for group in text.when.split()]
            unless = frozenset(map(vocabulary.check, text.unless.split())) | ({"intent"} if text.intent else set())
            give = tuple(_parse_given(fact, vocabulary, concepts) for fact in text.give.split())
            patterns = [parse_pattern(pattern, vocabulary) for pattern in text.match]
        except ValueError as error:
            raise DataError(f"{where}: rule {name}: {error}") from None
        for elements in patterns:
            sure = [(at, tags) for at, element in enumerate(elements) if element.least and (tags := element.wanted)]
            first, pivot = next((item for item in sure if not item[1] & {"N", "^"}), sure[0] if sure else (0, None))
            lead = sum(e.most for e in elements[:first]), sum(e.least for e in elements[:first])
            asked = [c.tags for e in elements if e.least for c in e.clauses if c.tags and not c.negated]
            gate, *needs = sorted(dict.fromkeys([*asked, *when, frozenset("^")]), key=_commonness)
            yield Rule(name, where, text, elements, gate, tuple(needs[:-1]), unless, give, pivot, lead)


def _commonness(tags: frozenset[str]) -> tuple[bool, bool, int]:
    """Orders a rule's needs so that the one which most posts fail is tested first, and `^` comes last."""
    return "^" in tags, not tags.isdisjoint(_COMMONEST), len(tags)


def _parse_given(fact: str, vocabulary: Vocabulary, concepts: Mapping[str, Concept]) -> Statement:
    label, _, value = fact.partition("=")
    if concept := concepts.get(f"{label}:{value}"):
        return of_concept(concept, vocabulary.properties[label])
    if label in vocabulary.properties and value.lstrip("-").isdecimal():
        return Statement(label, "=", int(value))
    raise ValueError(f"cannot give {fact!r}: no such concept or number property")


def apply_rules(post: Post, rules: tuple[Rule, ...], fired: list[str] | None = None) -> None:
    present = _present(post)
    for rank, rule in enumerate(rules):
        if rule.gate.isdisjoint(present) or not rule.unless.isdisjoint(present):
            continue
        if not any(map(present.isdisjoint, rule.needs)) and _apply(post, rule, rank):
            present = _present(post)
            if fired is not None:
                fired.append(rule.name)
            if post.rejected:
                return


def _present(post: Post) -> set[str]:
    return post.facts.union(*[token.tags for token in post.tokens])


def _apply(post: Post, rule: Rule, rank: int) -> bool:
    """Act on every match, left to right. Matches may share their context, but not a starting token."""
    tokens, pivot, (most, least) = post.tokens, rule.pivot, rule.lead
    fired, untried = False, 0
    for place, token in enumerate(tokens):
        if pivot is None or not pivot.isdisjoint(token.tags):
            for start in range(max(untried, place - most), place - least + 1):
                untried = start + 1
                if ends := match(rule.elements, tokens, start):
                    _act(post, rule, rank, start, ends)
                    fired = True
    return fired


def _act(post: Post, rule: Rule, rank: int, start: int, ends: list[int]) -> None:
    touched = []
    for element, first, after in zip(rule.elements, [start, *ends], ends, strict=False):
        for token in post.tokens[first:after]:
            if element.action or not element.spends.isdisjoint(token.tags):
                _change(token, element)
                token.rule, token.rank = rule.name, token.rank if element.action in ("min", "max") else rank
                touched.append(token)
    touched = touched or [token for token in post.tokens[start : ends[-1]] if token.text]
    for given in rule.give if touched else ():
        post.given.append((rank, given._replace(span=(touched[0].start, touched[-1].end), source=f"rule {rule.name}")))
        post.facts.update((given.label, f"{given.label}:{given.value}"))
    if rule.text.intent:
        post.intent = rule.text.intent
        post.facts.update(("intent", f"intent:{post.intent}"))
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
        gone = {"used", *(f"used:{tag}" for tag in token.tags - MARKS if ":" not in tag)}
        token.senses, token.amounts, token.label = (), (), None
        token.tags = (token.tags & MARKS) | gone
