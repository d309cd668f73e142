"""Labels and readings in the operator's words: "price: at most 5000", where the stages write `pri<=5000`."""

from typing import NamedTuple

from extraction.concepts import Concept
from gateway.conversation.word import things
from gateway.conversation.word.names import Names
from gateway.conversation.word.speaker import Speaker
from matcher.details import Detail
from schema.crl import Reading, Statement

_MAKE = "الشركة"


class Fact(NamedTuple):
    name: str
    value: str


def property_name(names: Names, domain: str, label: str) -> str:
    """Arabic replies call both the object and the make «النوع», but a form with both needs two names."""
    name = names.property(domain, label)
    return _MAKE if label == "mak" and name == names.property(domain, "obj") else name


class Naming:
    def __init__(self, speaker: Speaker, reading: Reading) -> None:
        """A reading that was parsed from CRL has no domain, so its object and its labels show one."""
        self._speaker, self._reading = speaker, reading
        domains, labels = speaker.reader.domains, {statement.label for statement in reading.statements}

        def fit(name: str) -> tuple[bool, bool, int]:
            has_object = bool(reading.object and self._concept(name, "obj", reading.object.value))
            return name == reading.domain, has_object, len(labels & domains[name].labels)

        self._domain = max(domains, key=fit)

    def label(self, label: str) -> str:
        """Also of a wished feature's id. A word outside the dictionary stays as it is."""
        speaker, properties = self._speaker, self._speaker.reader.domains[self._domain].properties
        if label in properties:
            return property_name(speaker.names, self._domain, label)
        wished = (self._concept(self._domain, name, label) for name, spec in properties.items() if spec.all)
        return next((speaker.names.concept(concept) for concept in wished if concept), label)

    def facts(self) -> list[Fact]:
        return [Fact(self.label(statement.label), self._value(statement)) for statement in self._reading.with_object]

    def _value(self, statement: Statement) -> str:
        label, value = statement.label, statement.value
        concept = self._concept(self._domain, label, value) if isinstance(value, str) else None
        detail = Detail(label, statement.op, value, concept=statement.concept or (concept.id if concept else None))
        return things.detail_text(self._speaker, self._domain, detail)

    def _concept(self, domain: str, label: str, value: object) -> Concept | None:
        concepts = self._speaker.reader.lexicon.by_label.get((domain, label), ())
        return next((concept for concept in concepts if concept.value == value), None)
