"""An ad as it is stored: everything that it states or implies, as lists of values by label."""

from collections import defaultdict

from extraction import word_forms
from matcher import trade
from matcher.post import WORD, Post
from matcher.transaction import Owner
from schema.crl import Value

Facts = dict[str, list[Value]]
Term = tuple[str, Value | None]
"""One value under one label. With None, any value."""

REAL: Term = ("real", "yes")
NO_DEAL = "unstated"
PRICE_LABELS = ("pri", trade.PER_UNIT)
_MOST_WORDS = 40
_DERIVED = ("obj", "pur", "per", "pri", "cur")
"""Labels whose facts are worked out from several statements."""


def vague(label: str, id_: str = "") -> tuple[str, str]:
    """An ad has this term when it gets no more exact than this concept, or, with no id, names none at all."""
    return f"{label}?", id_


def worded(label: str) -> str:
    """The label under which a number property keeps its values that are words, such as the top floor."""
    return f"{label}*"


def facts_of(post: Post, owner: Owner) -> Facts:
    facts: Facts = defaultdict(list)
    properties = post.domain.properties
    for statement in (*post.reading.statements, *post.reading.implied):
        label = statement.label
        if label in _DERIVED or (statement.op == "!=" and not properties[label].all):
            continue
        if statement.concept is None:
            facts[label].append(
                statement.value if isinstance(statement.value, str) else properties[label].in_full(statement.value)
            )
        elif statement.op == "!=" or post.is_short_of(post.concept(statement)):
            facts[label].append(f"!{statement.concept}")
        else:
            ids = [statement.concept, *sorted(twin.id for twin in post.concept(statement).twins)]
            facts[worded(label) if properties[label].range else label] += ids
    for label, value in _vague_terms(post, facts):
        facts[label].append(value)
    facts.update(trade_facts(post))
    facts.update(_numbers_shown(post, facts))
    for word in post.unread_words[:_MOST_WORDS]:
        facts[WORD] += word_forms.forms(word)
    if not owner.sandbox:
        facts[REAL[0]] = ["yes"]
    return {label: list(dict.fromkeys(values)) for label, values in facts.items()}


def _vague_terms(post: Post, facts: Facts) -> list[tuple[str, str]]:
    properties, anchor = post.domain.properties, post.domain.matching.anchor
    others = [(label,) for label in facts if label not in anchor and label in properties]
    concepts = [concept for labels in (anchor, *others) for concept in post.stated(*labels)]
    terms = [vague(c.label, c.id) for c in concepts if c.has_children and not properties[c.label].all]
    return [*terms, vague(anchor[0])] if facts.keys().isdisjoint(anchor) else terms


def _numbers_shown(post: Post, facts: Facts) -> Facts:
    """Those that the ad does not state, but that follow from what it does."""
    shown: Facts = {}
    for label, spec in post.domain.properties.items():
        for key, number in spec.shown_by.items() if label not in facts else ():
            by_label, _, id_ = key.partition(":")
            if id_ in facts.get(by_label, ()):
                shown[label] = [number]
    return shown


def trade_facts(post: Post) -> Facts:
    """What is traded, by which deal, and at what price."""
    return {
        "pur": [*trade.deals(post)] or [NO_DEAL],
        "obj": [concept.id for concept in trade.named_objects(post)] or [post.domain.object or ""],
        **({"per": [per]} if (per := trade.stated_period(post)) else {}),
        **_prices(post),
    }


def _prices(post: Post) -> Facts:
    """In the home currency; and where the size is known, both in total and per unit."""
    price, rate = post.number("pri"), trade.exchange_rate(post)
    if price is None or rate is None:
        return {}
    label, factor = trade.scale(post, trade.period(post, price))
    prices = {label: price * rate * factor}
    if size := post.number(post.domain.prices.size or ""):
        other = {"pri": prices[label] * size} if label == trade.PER_UNIT else {trade.PER_UNIT: prices[label] / size}
        prices |= other
    return {label: [round(value, 2)] for label, value in prices.items()}
