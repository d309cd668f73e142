"""Stage 6: apply a domain's rules to a post, in their order."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import copy
from functools import lru_cache
from itertools import cycle, islice

from extraction.lexicon import tags_of
from extraction.patterns import Element, match
from extraction.rules import Rule
from extraction.tokens import MARKS, Amount, Candidate, Parse, Token


class Rules:
    """A domain's rules, with an index that passes over those that cannot fire.

    The index gives each tag four masks, laid end to end in one integer: the rules whose first, second and third need
    it meets, and those whose `unless` names it. In each, bit n stands for rule n.
    """

    def __init__(self, opening: Sequence[Rule], rest: Sequence[Rule]) -> None:
        """The `opening` rules run before the post's intent is settled, and the `rest` after."""
        self.all = (*opening, *rest)
        self._openers = len(opening)
        self._off = 0
        self._by_tag: dict[str, int] = defaultdict(int)
        for rank, rule in enumerate(self.all):
            for mask, tags in enumerate([*islice(cycle(rule.needs), 3), rule.unless]):
                for tag in tags:
                    self._by_tag[tag] |= 1 << (mask * len(self.all) + rank)
        self._masks = lru_cache(maxsize=4096)(self._combined)

    def without(self, unwanted: Callable[[Rule], bool]) -> "Rules":
        """The same rules with some switched off."""
        lesser = copy(self)
        lesser._off = sum(1 << rank for rank, rule in enumerate(self.all) if unwanted(rule))
        return lesser

    def open(self, post: Parse, fired: list[str] | None = None) -> None:
        self._run(post, 0, self._openers, fired)

    def finish(self, post: Parse, fired: list[str] | None = None) -> None:
        self._run(post, self._openers, len(self.all), fired)

    def _run(self, post: Parse, start: int, stop: int, fired: list[str] | None) -> None:
        untried = (1 << stop) - (1 << start)
        ready = self._ready(post)
        while not post.rejected and (waiting := ready & untried):
            rank = (waiting & -waiting).bit_length() - 1  # the lowest bit
            untried = (1 << stop) - (2 << rank)
            if _apply(post, self.all[rank], rank):
                ready = self._ready(post)
                if fired is not None:
                    fired.append(self.all[rank].name)

    def _ready(self, post: Parse) -> int:
        masks, size = self._masks(post.facts), len(self.all)
        for token in post.tokens:
            masks |= self._masks(token.tags)
        return masks & masks >> size & masks >> 2 * size & ~(masks >> 3 * size) & ~self._off

    def _combined(self, tags: frozenset[str]) -> int:
        masks = 0
        for tag in tags:
            masks |= self._by_tag.get(tag, 0)
        return masks


def _apply(post: Parse, rule: Rule, rank: int) -> bool:
    """Act on every match, left to right. Matches may share their context, but not a starting token."""
    tokens, (pivot, most_before, least_before) = post.tokens, rule.pivot
    for tags in rule.needs[3:]:
        if tags.isdisjoint(post.facts) and all(tags.isdisjoint(token.tags) for token in tokens):
            return False
    fired, untried = False, 0
    for place, token in enumerate(tokens):
        if pivot and pivot.isdisjoint(token.tags):
            continue
        for start in range(max(untried, place - most_before), place - least_before + 1):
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
                token.rule, token.unmarked = rule.name, rule.text.unmarked
                token.rank = token.rank if element.action in ("min", "max") else rank
                touched.append(token)
    for given in rule.give:
        if not (about := touched or [token for token in post.tokens[start : ends[-1]] if token.end > token.start]):
            break
        post.given.append(Candidate(given._replace(span=(about[0].start, about[-1].end)), rank))
        post.facts |= {given.label, f"{given.label}:{given.value}"}
    if rule.text.intent:
        post.intend(rule.text.intent, rule.text.assumed)
    if rule.text.reject:
        post.rejected = rule.name


def _change(token: Token, element: Element) -> None:
    action = element.action
    if action and element.number:
        amounts = [Amount(op, element.number.fit(value * element.times) or 0) for op, value in token.amounts]
        if "range" in token.tags:
            values = [amount.value for amount in amounts]
            amounts = [Amount(">=", min(values)), Amount("<=", max(values))]
        token.senses, token.amounts, token.label = (), tuple(amounts), action
        token.tags = (token.tags & MARKS) | {action}
    elif action == "keep":
        wanted = element.wanted or token.tags
        token.mean(tuple(s._replace(weak=False) for s in token.senses if not wanted.isdisjoint(tags_of([s]))))
    elif action == "not":
        token.tags |= {"negated"}
    elif action in ("min", "max"):
        token.amounts = tuple(Amount(">=" if action == "min" else "<=", amount.value) for amount in token.amounts)
    else:
        token.senses, token.amounts, token.label, token.tags = (), (), None, _used_up(token.tags)


@lru_cache(maxsize=1024)
def _used_up(tags: frozenset[str]) -> frozenset[str]:
    return (tags & MARKS) | {"used", *(f"used:{tag}" for tag in tags - MARKS if ":" not in tag)}
