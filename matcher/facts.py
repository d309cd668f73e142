"""An ad as it is stored: everything that it states or implies, as lists of values by label."""

from collections import defaultdict

from matcher import trade
from matcher.market import Owner, Post
from schema.crl import Value

Facts = dict[str, list[Value]]
Term = tuple[str, Value | None]
"""One value under one label. With None, any value."""

REAL: Term = ("real", "yes")
NO_DEAL = "unstated"


def vague(label: str, id_: str = "") -> Term:
    """An ad has this term when it gets no more exact than this concept, or, with no id, names none at all."""
    return f"{label}?", id_


def worded(label: str) -> str:
    """The label under which a number property keeps its values that are words, such as the top floor."""
    return f"{label}*"


def facts_of(post: Post, owner: Owner) -> Facts:
    facts: Facts = defaultdict(list)
    properties, anchor = post.domain.properties, post.domain.matching.anchor
    for statement in (*post.reading.statements, *post.reading.implied):
        label = statement.label
        if label in ("obj", "pur", "per", "pri") or (statement.op == "!=" and not properties[label].all):
            continue
        if statement.concept is None:
            facts[label].append(statement.value)
        elif statement.op == "!=":
            facts[label].append(f"!{statement.concept}")
        else:
            ids = [statement.concept, *sorted(twin.id for twin in post.concept(statement).twins)]
            facts[worded(label) if properties[label].range else label] += ids
    for labels in (anchor, *([label] for label in list(facts) if label not in anchor and label in properties)):
        for concept in post.stated(*labels):
            if concept.has_children and not properties[concept.label].all:
                facts[vague(concept.label)[0]].append(concept.id)
    if facts.keys().isdisjoint(anchor):
        facts[vague(anchor[0])[0]].append("")
    deals = trade.deals(post)
    facts["pur"] = [*deals] or [NO_DEAL]
    facts["obj"] = [concept.id for concept in trade.named_objects(post)] or [post.domain.object or ""]
    facts.update(_prices(post, deals, facts))
    if not owner.sandbox:
        facts[REAL[0]] = ["yes"]
    return {label: list(dict.fromkeys(values)) for label, values in facts.items()}


def _prices(post: Post, deals: list[str], facts: Facts) -> Facts:
    price = next((s.value for s in post.reading.statements if s.label == "pri"), None)
    if not isinstance(price, int | float):
        return {}
    label, factor = trade.comparable(trade.period(post, price, deals))
    prices = {label: price * factor}
    size = facts.get(post.domain.prices.size or "", [0])[0]
    if size and not isinstance(size, str):
        other = {"pri": prices[label] * size} if label == trade.PER_UNIT else {trade.PER_UNIT: prices[label] / size}
        prices |= other
    return {label: [round(value, 2)] for label, value in prices.items()}
