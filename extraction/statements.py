"""Stage 7: turn what the rules left into statements, and add what those imply."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from extraction.concepts import Concept
from extraction.domain import Domain, Property
from extraction.spelling import NAME_LABELS
from extraction.tokens import Amount, Candidate, Parse, Token
from schema.crl import Intent, Op, Span, Statement

_SEMANTIC = NAME_LABELS | {"cou"}
_FAR_APART = 70
"""In characters."""
_LEFT_BY_RULES = 10_000
"""The rank of a word that means what the dictionary says, with no rule's help."""


def of_concept(
    concept: Concept, spec: Property, span: Span = (0, 0), negated: bool = False, source: str = ""
) -> Statement:
    """The statement that a concept makes. One whose id starts with `!` («فارغة») denies another (furnished)."""
    affirmed = _affirmed(concept)
    op: Op = "!=" if negated != (concept.id[0] == "!") else "="
    if spec.range and str(affirmed.value).lstrip("-").isdecimal():
        return Statement(concept.label, op, int(affirmed.value), span, source=source)
    return Statement(concept.label, op, affirmed.value, span, concept.name, affirmed.concept, affirmed.above, source)


def _affirmed(concept: Concept) -> Statement:
    if concept.statement is None:
        above = tuple((c.label, c.value) for c in reversed(concept.above) if c.label in _SEMANTIC)
        value, id_ = concept.value.removeprefix("!"), concept.id.removeprefix("!")
        concept.statement = Statement(concept.label, "=", value, (0, 0), concept.name, id_, above)
    return concept.statement


def candidates_of(post: Parse, domain: Domain, intent: Intent) -> list[Candidate]:
    """All that the rules gave, and all that the tokens now mean."""
    found = list(post.given)
    named, labels = False, domain.labels
    _add_remainders(post.tokens, domain.prices.size)
    for previous, token in pairwise(post.tokens):
        if token.label or not token.tags.isdisjoint(labels):
            if "obj" in token.tags and "negated" not in token.tags:
                if named and intent == "want" and not _is_alternative(previous, token):
                    continue  # «بدي بيت على ارض دونم» asks for no land
                named = True
            found += _of_token(token, domain, intent)
    return found


def chosen(candidates: Iterable[Candidate], domain: Domain, intent: Intent) -> list[Candidate]:
    """The candidates without repeats. An ad has one value a property, and lacks what it both names and denies."""
    kept: dict[object, Candidate] = {}
    for candidate in sorted(candidates, key=lambda c: (c.rank, c.statement.span)):
        statement = candidate.statement
        single = intent == "sell" and not domain.properties[statement.label].many
        kept.setdefault(statement.label if single else (statement.label, statement.op, statement.value), candidate)
    denied = [(c.statement.label, "=", c.statement.value) for c in kept.values() if c.statement.op == "!="]
    return [candidate for key, candidate in kept.items() if intent == "want" or key not in denied]


def _add_remainders(tokens: list[Token], size: str | None) -> None:
    """«4 دونم و350 متر» is one size."""
    places = [at for at, token in enumerate(tokens) if token.label == size] if size else []
    for first, second in pairwise(places):
        whole, rest = tokens[first], tokens[second]
        between = tokens[first + 2 : second]
        adjacent = second - first <= 4 and all(not t.tags.isdisjoint(("and", "plus")) for t in between)
        if adjacent and len(whole.amounts) == len(rest.amounts) == 1:
            (op, large), (_, small) = whole.amounts[0], rest.amounts[0]
            if large % 1000 == 0 and small < 1000 and "used:dunums" in tokens[first + 1].tags:
                whole.amounts, whole.end, rest.amounts = (Amount(op, large + small),), rest.end, ()


def _is_alternative(previous: Token, token: Token) -> bool:
    return "with:و" in token.tags or not previous.tags.isdisjoint(("or", "and", "obj"))


def _of_token(token: Token, domain: Domain, intent: Intent) -> Iterator[Candidate]:
    span, stating = (token.start, token.end), token.tags & domain.labels
    if token.label:
        for op, number in token.amounts:
            value = int(number) if number == int(number) else round(number, 3)
            op = "!=" if "negated" in token.tags else op if intent == "want" else "="
            statement = Statement(token.label, op, value, span, source=f"rule {token.rule}")
            yield Candidate(statement, token.rank, token.unmarked, token.currency)
    elif concepts := [s.concept for s in token.senses if not s.weak and s.concept.label in stating]:
        concept = concepts[0] if len(concepts) == 1 else min(concepts, key=lambda c: domain.order[c.label])
        source = f"{'guess at' if 'guessed' in token.tags else 'entry'} {concept.where}"
        source += f", rule {token.rule}" if token.rule else ""
        spec = domain.properties[concept.label]
        # Of two periods, the one that a rule found beside the price is the price's.
        rank = token.rank if token.rule and concept.label == "per" else _LEFT_BY_RULES
        yield Candidate(of_concept(concept, spec, span, "negated" in token.tags, source), rank)


def implied_by(
    statements: Iterable[Statement], concepts: Mapping[str, Concept], intent: Intent
) -> tuple[Statement, ...]:
    """What the dictionary adds: a model's make and country, a district's region and city."""
    stated = [concepts[f"{s.label}:{s.concept}"] for s in statements if s.concept and s.op == "="]
    above = [ancestor for concept in stated if concept.label != "lmk" for ancestor in concept.above]
    if intent == "sell":
        above += _placed_by_landmark(stated)
    return tuple([_affirmed(concept) for concept in dict.fromkeys(above) if concept not in stated])


def _placed_by_landmark(stated: list[Concept]) -> tuple[Concept, ...]:
    """The district that an ad's landmark stands in, and all above it, if the ad names only places that hold it."""
    for landmark in (concept for concept in stated if concept.label == "lmk"):
        district = next((parent for parent in landmark.parents if parent.label == "loc"), None)
        if district and all(place in district.above for place in stated if place.label == "loc"):
            return district, *district.above
    return ()


def still_true(
    earlier: Sequence[Statement], later: Sequence[Statement], domain: Domain, concepts: Mapping[str, Concept]
) -> list[Statement]:
    """What stands of a post once more is said. A new value replaces an old one, while features add up.

    A later name replaces the names that contradict it: «سيفيك» ends «كيا», and «سيفيا» does not. A denial («مش اسود»)
    replaces only what it denies, and one bound of a number («اقل من 6000») leaves the other.
    """

    def concept_of(statement: Statement) -> Concept | None:
        return concepts.get(f"{statement.label}:{statement.concept}") if statement.op == "=" else None

    def contradicts(new: Statement, old: Statement) -> bool:
        if (new.label, new.value) == (old.label, old.value):
            return True
        if "!=" in (new.op, old.op):
            return False
        if {new.op, old.op} == {">=", "<="} and new.label == old.label and new.concept is old.concept is None:
            low, high = (new, old) if new.op == ">=" else (old, new)
            return float(low.value) > float(high.value)
        first, second = concept_of(new), concept_of(old)
        if first and second and new.label != old.label and {new.label, old.label} <= {*domain.matching.anchor}:
            return first not in second.above and second not in first.above
        if new.label == old.label and domain.properties[new.label].all:
            group = first.trait("group") if first else None
            return second is not None and group is not None and group == second.trait("group")
        return new.label == old.label

    return [old for old in earlier if not any(contradicts(new, old) for new in later)]


def without_impossible(statements: list[Statement], concepts: Mapping[str, Concept]) -> list[Statement]:
    """Leave out what the object cannot have: a villa's floor, a plot's kitchen."""
    thing = next((concepts[f"obj:{s.concept}"] for s in statements if s.label == "obj" and s.op == "="), None)
    lacking = thing.links.get("lacks") if thing else None
    return [s for s in statements if s.label not in lacking] if lacking else statements


def within_the_city(statements: list[Statement], concepts: Mapping[str, Concept], spec: Property) -> list[Statement]:
    """Move a local name («الحي الشرقي») to the governorate that the post is about, or leave it out if that has none."""
    places = {s: concepts[f"loc:{s.concept}"] for s in statements if s.label == "loc" and s.op == "="}
    if len(places) < 2:
        return statements
    cities = [top for place in places.values() if not place.local for top in place.tops]
    kept = []
    for statement in statements:
        place = places.get(statement)
        if not (place and cities) or any(top in cities for top in place.tops):
            kept.append(statement)
        elif namesake := next(filter(None, (concepts.get(f"loc:{place.value}@{city.id}") for city in cities)), None):
            kept.append(of_concept(namesake, spec, statement.span, source=f"entry {namesake.where}"))
    return kept


def in_one_governorate(statements: list[Statement], concepts: Mapping[str, Concept], domain: Domain) -> list[Statement]:
    """Leave out a place that a long ad names in passing, far from the others and in another governorate.

    A property's ad opens with its place, and any other ends with its seller's.
    """
    places = [s for s in statements if s.label == "loc" and s.op == "="]
    places = places if "loc" in domain.matching.anchor else places[::-1]
    kept, cities = places[:1], {top for s in places[:1] for top in concepts[f"loc:{s.concept}"].tops}
    for place in places[1:]:
        tops = concepts[f"loc:{place.concept}"].tops
        if not cities.isdisjoint(tops) or abs(place.span[0] - kept[-1].span[0]) <= _FAR_APART:
            kept.append(place)
            cities.update(tops)
    return [statement for statement in statements if statement in kept or statement not in places]


def without_rival_cities(
    implied: tuple[Statement, ...], said: list[Statement], concepts: Mapping[str, Concept]
) -> tuple[Statement, ...]:
    """An ad is in one governorate. Where it names that, no other follows from a place that it also names."""
    places = [concepts[f"loc:{s.concept}"] for s in said if s.label == "loc" and s.op == "="]
    cities = {place for place in places if not place.parents}
    if len(places) < 2 or not cities:
        return implied
    true = {above.id for place in places if not cities.isdisjoint(place.tops) for above in place.above}
    return tuple([s for s in implied if s.label != "loc" or s.concept in true])
