"""Teaching, apart from its pages: find the unknown words, suggest a concept, write a lesson, see what it changes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rapidfuzz import fuzz, process

from extraction.check import facts
from extraction.concepts import COMMON, GRAMMAR_LABELS, Concept
from extraction.normalise import Word, fold, folded_words, words
from extraction.reader import Reader
from extraction.spelling import key_of
from gateway.process.dictionary import Lesson

_MOST_WORDS = 5
_LEAST_LIKENESS = 72


class LessonError(ValueError):
    """The message is a key of words.toml."""


class Unknown(NamedTuple):
    phrase: str
    times: int
    examples: list[str]
    suggestion: Concept | None


class Change(NamedTuple):
    text: str
    before: list[str]
    after: list[str]


def reference(concept: Concept) -> str:
    """How a form names a concept."""
    return f"{concept.name} ({concept.domain}/{concept.key})"


def teachable(reader: Reader) -> list[Concept]:
    return [concept for concept in reader.lexicon.concepts if concept.label not in GRAMMAR_LABELS]


def unknown_phrases(reader: Reader, texts: Sequence[str], most: int) -> list[Unknown]:
    """Unknown words, and runs of them that recur, by the number of texts that hold them."""
    found: dict[str, list[tuple[str, str, str | None]]] = defaultdict(list)
    for text in texts:
        reading = reader.read(text)
        for key, typed in dict(_runs(text, reading.unknown)).items():
            found[key].append((typed, text, reading.domain))
    ranked = sorted((key for key in found if " " not in key or found[key][1:]), key=lambda k: (-len(found[k]), -len(k)))
    listed = []
    for key in ranked[:most]:
        spellings, examples, domains = zip(*found[key], strict=True)
        domain = next((name for name, _ in Counter(domains).most_common() if name), None)
        listed.append(
            Unknown(spellings[0], len(spellings), list(dict.fromkeys(examples))[:3], suggest(reader, key, domain))
        )
    return listed


def _runs(text: str, unknown: Sequence[str]) -> Iterator[tuple[str, str]]:
    lacking, run = set(map(fold, unknown)), list[Word]()
    yield from ((fold(word), word) for word in unknown)
    for word in words(text) if len(unknown) > 1 else ():
        run = [*run[-2:], word] if word.text in lacking else []
        for first in range(len(run) - 1):
            yield " ".join(part.text for part in run[first:]), text[run[first].start : word.end]


def suggest(reader: Reader, phrase: str, domain: str | None = None) -> Concept | None:
    entries = reader.lexicon.entries
    alike = process.extract(
        key_of(folded_words(phrase)), list(entries), scorer=fuzz.ratio, score_cutoff=_LEAST_LIKENESS
    )
    concepts = (sense.concept for key, _, _ in alike for sense in entries[key].senses)
    return next(
        (c for c in concepts if c.label not in GRAMMAR_LABELS and (not domain or c.domain in (domain, COMMON))), None
    )


def find_concept(reader: Reader, text: str) -> Concept:
    """By its reference, its id or any of its spellings."""
    concepts = teachable(reader)
    found = [c for c in concepts if text in (reference(c), c.key, f"{c.domain}/{c.key}", c.id)]
    if not found and (entry := reader.lexicon.entries.get(key_of(folded_words(text)))):
        found = [sense.concept for sense in entry.senses if sense.concept.label not in GRAMMAR_LABELS]
    if len(found) != 1:
        raise LessonError("ambiguous_concept" if found else "no_such_concept")
    return found[0]


def _spelling(text: str) -> str:
    """Only the words are kept, so that nothing typed can act as the syntax of a word file."""
    kept = re.findall(r"[^\W_]+", re.sub(r"[\u0640\u064b-\u065f\u0670]", "", text))
    if not 1 <= len(kept) <= _MOST_WORDS or not words(" ".join(kept)) or len(text) > 80:
        raise LessonError("bad_phrase")
    return " ".join(kept)


def attach(reader: Reader, phrase: str, concept: str) -> Lesson:
    found = find_concept(reader, concept)
    return Lesson(found.domain, found.label, f"{found.id} | | {_spelling(phrase)}")


def ignore(phrase: str) -> Lesson:
    return Lesson(COMMON, "word", _spelling(phrase))


def kinds(reader: Reader) -> dict[str, str]:
    """The kinds of concept that can be created, as `domain/label`, each with its name."""
    named = {(concept.domain, concept.label) for concept in teachable(reader) if concept.label not in ("pur", "per")}
    return {
        f"{owner}/{label}": f"{spec.name} ({label})" if owner == COMMON else f"{domain.name}: {spec.name} ({label})"
        for name, domain in reader.domains.items()
        for label, spec in domain.properties.items()
        for owner in (COMMON, name)
        if (owner, label) in named and not spec.range
    }


def create(reader: Reader, phrase: str, kind: str, name: str, id_: str, parent: str) -> Lesson:
    if kind not in kinds(reader):
        raise LessonError("no_such_kind")
    (domain, label), name = kind.split("/"), _spelling(name or phrase)
    id_ = _spelling(id_).lower().replace(" ", "_") if id_ else name
    if f"{label}:{id_}" in reader.lexicon.visible[domain]:
        raise LessonError("concept_exists")
    above = find_concept(reader, parent) if parent else None
    if above and above.domain not in (domain, COMMON):
        raise LessonError("wrong_parent")
    return Lesson(
        domain, label, f"{id_} | {name} | {_spelling(phrase)} | {f'{above.label}={above.id}' if above else ''}"
    )


def changes(before: Reader, after: Reader, texts: Sequence[str]) -> list[Change]:
    found = []
    for text in dict.fromkeys(texts):
        old, new = (
            [*facts(reading), *(f"?{word}" for word in reading.unknown)]
            for reading in (before.read(text), after.read(text))
        )
        if old != new:
            found.append(Change(text, old, new))
    return found
