"""Stage 3: choose the post's domain, then settle ambiguous words by the rest of the post."""

from collections.abc import Mapping
from itertools import pairwise

from extraction.concepts import COMMON, Concept
from extraction.domain import Domain
from extraction.fuzzy import Guesser
from extraction.lexicon import Entry, Sense
from extraction.tokens import Token

_WEAK_SHARE = 0.3
_CUE_EVIDENCE = 0.5
_MOST_GUESSES = 6
"""At the model that follows a make, in one text. Each tries all the models of the make."""
_BEFORE_A_WORD = frozenset({"line", "glued", "bracketed"})
_OF_A_MAKE = ("mak", "mod", "cou")
_FIRST_MENTION = 4
"""The thing traded is named before what it is near, comes with or is exchanged for."""


def choose_domain(tokens: list[Token], domains: Mapping[str, Domain]) -> str | None:
    votes: dict[str, float] = {}
    bonus = _FIRST_MENTION
    for token in tokens:
        if (entry := token.entry) and "digits" not in token.tags:
            if entry.votes is None:
                entry.votes = _votes(entry, domains)
            for name, weight in entry.votes.items():
                votes[name] = votes.get(name, 0) + weight
            if bonus and entry.votes and max(entry.votes.values()) >= 2 and not _may_ask(entry):
                votes.update({name: votes[name] + bonus for name, weight in entry.votes.items() if weight >= 2})
                bonus = 0
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _may_ask(entry: Entry) -> bool:
    """«بكم» is a pickup, but in «بكم الشقة» the flat is the first thing named."""
    return any(sense.concept.key == "cue:what" for sense in entry.senses)


def _votes(entry: Entry, domains: Mapping[str, Domain]) -> dict[str, float]:
    best: dict[str, float] = {}
    for concept, weak, _ in entry.senses:
        if concept.domain != COMMON and concept.label != "word":
            spec = domains[concept.domain].properties.get(concept.label)
            weight = (spec.evidence if spec else _CUE_EVIDENCE) * (_WEAK_SHARE if weak else 1)
            best[concept.domain] = max(weight, best.get(concept.domain, 0))
        elif concept.label != "word" and not weak:
            for name, domain in domains.items():
                if (spec := domain.properties.get(concept.label)) and spec.evidence:
                    best[name] = max(spec.evidence * _WEAK_SHARE, best.get(name, 0))
    return best


def enter_domain(tokens: list[Token], domain: str, guesser: Guesser) -> None:
    """Give each token its senses in the domain, keeping the weak or ambiguous ones that the post supports."""
    _split_foreign_names(tokens, domain)
    stated: set[Concept] = set()
    doubtful, guesses = [], 0
    for previous, token in pairwise(tokens[:-1]):
        names = None
        if token.entry:
            token.senses, tags, names = token.entry.view(domain)
            token.tags = token.tags | tags if token.tags else tags
        elif "digits" not in token.tags and "phone" not in token.tags:
            token.tags |= {"unknown"}
        unsure = "mak" in previous.tags and "mak" not in token.tags and token.tags & {"unknown", "guessed"}
        guesses += bool(unsure)
        if (
            unsure
            and guesses <= _MOST_GUESSES
            and (sense := guesser.guess_under(previous.senses[0].concept, token.text))
        ):
            token.mean((sense,))
            token.tags |= {"guessed"}
            names = [sense]
        if names and len(names) == 1 and not names[0].weak:
            stated.update((names[0].concept,), names[0].concept.names_above)
        elif names:
            doubtful.append((token, names))
    for token, names in doubtful:
        _settle(token, names, stated)
    if any(concept.label == "mod" for concept in stated):
        _compare_makes(tokens)


def _split_foreign_names(tokens: list[Token], domain: str) -> None:
    """Words that make a name only in another domain stand apart: a flat's «سي 4 غرف» holds no Citroën."""
    for at in reversed([at for at, token in enumerate(tokens) if token.words]):
        name = tokens[at]
        senses = name.entry.senses if name.entry and not name.entry.view(domain).senses else ()
        if senses and all(sense.concept.label != "lmk" for sense in senses):  # «الجامعة الهاشمية» is no town anywhere
            name.words[0].tags |= name.tags & _BEFORE_A_WORD
            tokens[at : at + 1] = name.words


def _compare_makes(tokens: list[Token]) -> None:
    """Mark the names after the first model as of its make or another, and a country or object that it implies."""
    named = {
        token: next(s.concept for s in token.senses if not s.weak and s.concept.label in _OF_A_MAKE)
        for token in tokens
        if not token.tags.isdisjoint(_OF_A_MAKE)
    }
    first = next((token for token, concept in named.items() if concept.label == "mod"), None)
    if first is None:
        return
    above = named[first].above
    for token in tokens:
        if "obj" in token.tags and any(sense.concept in above for sense in token.senses):
            token.tags |= {"supported"}
    for token, concept in named.items():
        if concept.label == "cou":
            token.tags |= {"supported"} if concept in above else set()
        elif token.start > first.start and not any(c.label == "mak" and c in above for c in (concept, *concept.above)):
            token.tags |= {"other_make"}
        elif token.start > first.start and concept.label == "mod":
            token.tags |= {"later_model"}


def _settle(token: Token, names: list[Sense], stated: set[Concept]) -> None:
    """«الحي الشرقي» is Irbid's when Irbid is named, and «200» may be a model only when Mercedes is."""
    others = tuple(sense for sense in token.senses if sense not in names)
    support = {sense: sum(c in stated for c in (sense.concept, *sense.concept.above)) for sense in names}
    best = max(names, key=lambda sense: (support[sense], not sense.weak, "usual" in sense.concept.links))
    close = best.concept in stated or not stated.isdisjoint(best.concept.parents)
    token.tags |= {"supported"} if support[best] else set()
    if "digits" in token.tags:
        generations = (s for s in others if s.concept.label == "gen" and not stated.isdisjoint(s.concept.parents))
        token.mean((best, *generations) if support[best] else tuple(generations))
    elif close and not any(sense.concept.label in ("cue", "ord", "num") for sense in others):
        token.mean((best._replace(weak=False), *(sense for sense in others if sense.concept.label != "word")))
    else:
        rivals = [sense for sense in names if sense.concept.label != best.concept.label]
        token.mean((best, *rivals, *others))
