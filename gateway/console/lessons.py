"""Teaching, apart from its pages: write a lesson, and see what it changes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from extraction.check import facts
from extraction.concepts import COMMON, GRAMMAR_LABELS, Concept
from extraction.normalise import folded_words, words
from extraction.reader import Reader
from extraction.spelling import NAME_LABELS, key_of
from gateway.console.naming import property_name
from gateway.conversation.word.names import Names
from gateway.process.dictionary import Lesson
from schema.crl import Reading

_MOST_WORDS = 5


class LessonError(ValueError):
    """The message is a key of words.toml."""


class Change(NamedTuple):
    text: str
    before: Reading
    after: Reading


def reference(concept: Concept) -> str:
    """How a form names a concept."""
    return f"{concept.domain}/{concept.key}"


def described(reader: Reader, names: Names, concept: Concept) -> str:
    """With its kind and what it belongs to: "Rio (model, Kia)"."""
    domain = next(
        name
        for name, spec in reader.domains.items()
        if concept.domain in (name, COMMON) and concept.label in spec.labels
    )
    above = [names.concept(parent) for parent in concept.parents if parent.label in NAME_LABELS]
    return f"{names.concept(concept)} ({', '.join([property_name(names, domain, concept.label), *above[:1]])})"


def concept_of(reader: Reader, lesson: Lesson) -> Concept | None:
    """None for an ordinary word, or for a concept that the dictionary no longer has."""
    key = f"{lesson.label}:{lesson.entry.partition('|')[0].strip()}"
    return reader.lexicon.visible.get(lesson.domain, {}).get(key)


def teachable(reader: Reader) -> list[Concept]:
    return [concept for concept in reader.lexicon.concepts if concept.label not in GRAMMAR_LABELS]


def find_concept(reader: Reader, names: Names, text: str) -> Concept:
    """By its reference, its description, its id or any of its spellings."""
    concepts = teachable(reader)
    found = [c for c in concepts if text in (reference(c), c.key, c.id)]
    found = found or [c for c in concepts if text == described(reader, names, c)][:1]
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


def attach(reader: Reader, names: Names, phrase: str, concept: str) -> Lesson:
    found = find_concept(reader, names, concept)
    return Lesson(found.domain, found.label, f"{found.id} | | {_spelling(phrase)}")


def ignore(phrase: str) -> Lesson:
    return Lesson(COMMON, "word", _spelling(phrase))


def kinds(reader: Reader, names: Names) -> dict[str, str]:
    """The kinds of concept that can be created, as `domain/label`, each with its name."""
    named = {(concept.domain, concept.label) for concept in teachable(reader) if concept.label not in ("pur", "per")}
    return {
        f"{owner}/{label}": (f"{names.domain(name)}: " if owner != COMMON else "") + property_name(names, name, label)
        for name, domain in reader.domains.items()
        for label, spec in domain.properties.items()
        for owner in (COMMON, name)
        if (owner, label) in named and not spec.range
    }


def create(reader: Reader, names: Names, phrase: str, kind: str, name: str, id_: str, parent: str) -> Lesson:
    if kind not in kinds(reader, names):
        raise LessonError("no_such_kind")
    (domain, label), name = kind.split("/"), _spelling(name or phrase)
    id_ = _spelling(id_).lower().replace(" ", "_") if id_ else name
    if f"{label}:{id_}" in reader.lexicon.visible[domain]:
        raise LessonError("concept_exists")
    above = find_concept(reader, names, parent) if parent else None
    if above and above.domain not in (domain, COMMON):
        raise LessonError("wrong_parent")
    return Lesson(
        domain, label, f"{id_} | {name} | {_spelling(phrase)} | {f'{above.label}={above.id}' if above else ''}"
    )


def changes(before: Reader, after: Reader, texts: Sequence[str]) -> list[Change]:
    readings = (Change(text, before.read(text), after.read(text)) for text in dict.fromkeys(texts))
    return [c for c in readings if (facts(c.before), c.before.unknown) != (facts(c.after), c.after.unknown)]
