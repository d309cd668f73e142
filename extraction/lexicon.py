"""The dictionary: concepts linked into hierarchies, and every spelling that leads to them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from extraction.concepts import COMMON, GRAMMAR_LABELS, TRAITS, Concept
from extraction.domain import Domain
from extraction.files import DataError
from extraction.normalise import folded_words
from extraction.spelling import NAME_LABELS, bare, key_of, variants

_SHORTEST_SURE_STEM = 5
"""A name without its article is weak when shorter than this: «الكرسي» is a district, «كرسي» a chair."""


class Sense(NamedTuple):
    concept: Concept
    weak: bool = False
    """The spelling is ambiguous, and counts only where the context supports it."""
    generated: bool = False


class View(NamedTuple):
    senses: tuple[Sense, ...]
    tags: frozenset[str]
    names: list[Sense]
    """Those of the senses that are makes, models or places."""


class Entry:
    """All that one spelling can mean."""

    __slots__ = ("_otherwise", "_views", "senses", "votes", "words")

    def __init__(self, senses: Iterable[Sense] = (), words: int = 1, number: bool = False) -> None:
        self.senses = list(senses)
        self.words = words
        self._otherwise = frozenset(() if number else ("word",))
        """Its tags in a domain where it means nothing. A model's number is no word there."""
        self._views: dict[str, View] | None = None
        self.votes: dict[str, float] | None = None
        """How much it speaks for each domain, once that has been worked out."""

    def view(self, domain: str) -> View:
        """What it means in one domain. A listed spelling hides a generated one."""
        if self._views is None:
            self._views = {}
        if domain not in self._views:
            own = [sense for sense in self.senses if sense.concept.domain in (domain, COMMON)]
            senses = tuple([sense for sense in own if not sense.generated] or own)
            names = [sense for sense in senses if sense.concept.label in NAME_LABELS]
            self._views[domain] = View(senses, tags_of(senses) or self._otherwise, names)
        return self._views[domain]


def tags_of(senses: Iterable[Sense]) -> frozenset[str]:
    """What rules call a word: `mod` and `mod:lancer`, `?mod` if weak, and a cue by its id."""
    tags: set[str] = set()
    for concept, weak, _ in senses:
        if concept.label == "cue":
            tags.update(("cue", concept.value))
        elif concept.label == "cur" and not weak:
            tags.update(("cue", "currency", f"cur:{concept.value}"))
        else:
            mark = "?" if weak else ""
            tags.update((mark + concept.label, f"{mark}{concept.label}:{concept.value}"))
    return frozenset(tags)


class Lexicon:
    def __init__(self, domains: Mapping[str, Domain], lines: Iterable[Concept]) -> None:
        self.domains = domains
        self.entries: dict[str, Entry] = {}
        self.parts: set[str] = set()
        """The words that occur inside spellings of several words."""
        self.openers: Counter[str] = Counter()
        """How many spellings of several words start with each word."""
        self._own: dict[str, dict[str, Concept]] = {name: {} for name in (COMMON, *domains)}
        for line in lines:
            self._define(line)
        self.concepts = [concept for own in self._own.values() for concept in own.values()]
        self.visible = {name: self._own[COMMON] | own for name, own in self._own.items()}
        """Each domain's concepts by `label:id`, the common ones included."""
        self.by_label: dict[tuple[str, str], list[Concept]] = defaultdict(list)
        """The same concepts by domain and label."""
        for name, visible in self.visible.items():
            for concept in visible.values():
                self.by_label[name, concept.label].append(concept)
        for concept in self.concepts:
            self._link(concept)
        for concept in self.concepts:
            concept.above = _ancestors(concept)
            concept.names_above = tuple(c for c in concept.above if c.label in NAME_LABELS)
            self._spell(concept)
        for concept in self.concepts:
            concept.local = concept.label == "loc" and self._is_local(concept)
        self._starts = {key[:size] for key in self.entries for size in range(len(key))}

    def continues(self, key: str) -> bool:
        """Whether a longer spelling starts with `key`."""
        return key in self._starts

    def _is_local(self, place: Concept) -> bool:
        if "@" in place.id or f"?{place.name}" in place.spellings:
            return True
        first, *rest = folded_words(place.name) or [""]
        entry = self.entries.get(bare(first)) if rest else None
        return entry is not None and any(sense.concept.key == "cue:area_of" for sense in entry.senses)

    def _define(self, line: Concept) -> None:
        owners = self.domains.values() if line.domain == COMMON else [self.domains[line.domain]]
        if line.label not in GRAMMAR_LABELS and not any(line.label in domain.properties for domain in owners):
            if line.domain == COMMON:
                return  # shared words for a property that only a switched-off domain has
            raise DataError(f"{line.where}: {line.domain}/domain.toml has no [properties.{line.label}]")
        if line.label in ("num", "ord") and not line.value.replace(".", "", 1).isdecimal():
            raise DataError(f"{line.where}: the id of a number word is its value, not {line.id!r}")
        if not (line.trait("count") or "1").isdecimal():
            raise DataError(f"{line.where}: count= takes a whole number")
        if not all(year.isdecimal() for year in line.links.get("years", ())):
            raise DataError(f"{line.where}: years= takes a first and a last year, such as years=2011,2015")
        first = self._own[line.domain].setdefault(line.key, line)
        if first is not line:
            if line.named:
                raise DataError(f"{line.where}: {line.key} is already defined at {first.where}")
            first.spellings += [spelling for spelling in line.spellings if spelling != line.value.replace("_", " ")]

    def _link(self, concept: Concept) -> None:
        for link, ids in concept.links.items():
            if link in TRAITS - {"same", "near", "finds", "includes"}:
                continue
            for id_ in ids:
                key = f"{concept.label if link in TRAITS else link}:{id_}"
                if not (other := self.visible[concept.domain].get(key)):
                    raise DataError(f"{concept.where}: {link}={id_} points to {key}, which is not defined")
                if link == "near":
                    concept.near.add(other)
                    other.near.add(concept)
                elif link == "same":
                    family = {concept, other} | concept.twins | other.twins
                    for twin in family:
                        twin.twins = family - {twin}
                elif link not in TRAITS:
                    concept.parents.append(other)
                    other.has_children |= concept.label != "lmk"  # a landmark is no part of a district

    def _spell(self, concept: Concept) -> None:
        for spelling in concept.spellings:
            if not (words := folded_words(spelling)):
                raise DataError(f"{concept.where}: the spelling {spelling!r} has no letter or digit")
            key = key_of(words)
            concept.keys.append(key)
            weak = spelling.startswith("?") or key.isdigit()
            self._add(key, Sense(concept, weak), len(words))
            if len(words) > 1:
                self.parts.update(words, map(bare, words))
                self.openers[words[0]] += 1
            for variant, count in variants(concept.label, words):
                short = count == 1 and len(variant) < min(len(key), _SHORTEST_SURE_STEM)
                self._add(variant, Sense(concept, weak or short, generated=True), count)

    def _add(self, key: str, sense: Sense, words: int) -> None:
        if not (entry := self.entries.get(key)):
            self.entries[key] = Entry([sense], words, key.isdigit())
            return
        entry.words = max(entry.words, words)
        for at, known in enumerate(entry.senses):
            if known.concept is sense.concept:
                if known.generated and not sense.generated:
                    entry.senses[at] = sense
                return
        entry.senses.append(sense)


def _ancestors(concept: Concept) -> tuple[Concept, ...]:
    found = list(concept.parents)
    for ancestor in found:
        if ancestor is concept:
            raise DataError(f"{concept.where}: {concept.key} implies itself through its links")
        found += [parent for parent in ancestor.parents if parent not in found]
    return tuple(found)
