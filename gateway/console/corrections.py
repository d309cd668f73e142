"""The form in which an operator corrects what was understood of an ad: a field for each property of its domain."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from extraction.concepts import Concept
from extraction.normalise import ascii_digits, folded_words
from extraction.spelling import key_of
from gateway.console.naming import property_name
from gateway.conversation.word.names import Names
from matcher.post import Override, Post
from schema.crl import Statement

_NUMBER = re.compile(r"-?\d{1,12}(\.\d{1,2})?")
_SEPARATOR = re.compile("[,،;؛](?![^(]*\\))")


class CorrectionError(ValueError):
    def __init__(self, key: str, label: str, text: str) -> None:
        """`key` is one of the console's words."""
        self.key, self.label, self.text = key, label, text


class FormField(NamedTuple):
    label: str
    name: str
    value: str
    options: list[str]
    is_overridden: bool


class CorrectionForm:
    def __init__(self, post: Post, names: Names) -> None:
        self._post, self._names = post, names

    def fields(self) -> list[FormField]:
        post, overridden = self._post, {override.label for override in self._post.overrides}
        return [
            FormField(
                label,
                property_name(self._names, post.domain_name, label),
                self.value(label),
                sorted(map(self._name, post.all_concepts(label))),
                label in overridden,
            )
            for label in post.domain.properties
        ]

    def value(self, label: str) -> str:
        reading = self._post.reading
        said = [s for s in reading.with_object if s.label == label and s.op != "!="]
        return ", ".join(map(self._written, said))

    def corrected(self, typed: Mapping[str, str]) -> Post | None:
        """The post with the fields that were changed; None if none was."""
        post = self._post
        changed = {label: text for label, text in typed.items() if text != self.value(label)}
        overrides = [override for label, text in changed.items() for override in self._overrides(label, text)]
        return post.with_overrides(*overrides, *self._contradicted(overrides)) if changed else None

    def _written(self, statement: Statement) -> str:
        if isinstance(statement.value, str):
            return self._name(self._post.concept(statement))
        return f"{statement.value:.2f}".rstrip("0").removesuffix(".")

    def _name(self, concept: Concept) -> str:
        """With what it belongs to, as two cities may each have a district of one name."""
        above = next((c for c in reversed(concept.above) if c.label in (concept.label, "mak") and not c.parents), None)
        above = next((c for c in concept.above if c.label == "mak"), above)
        name = self._names.concept(concept)
        return f"{name} ({self._names.concept(above)})" if above else name

    def _overrides(self, label: str, text: str) -> list[Override]:
        spec = self._post.domain.properties[label]
        digits = re.sub(r"(?<=\d)[,،](?=\d{3}\b)", "", ascii_digits(text))
        overrides = []
        for item in filter(None, map(str.strip, _SEPARATOR.split(digits))):
            if spec.range and _NUMBER.fullmatch(item):
                if (number := spec.fit(float(item))) is None:
                    raise CorrectionError("implausible_number", label, item)
                overrides.append(Override(label, int(number) if number % 1 == 0 else number))
            else:
                overrides.append(Override(label, self._concept(label, item).id))
        if len(overrides) > 1 and not spec.many:
            raise CorrectionError("one_value_only", label, text)
        return overrides or [Override(label)]

    def _concept(self, label: str, text: str) -> Concept:
        """By its name in the list, or by any of its spellings."""
        concepts = self._post.all_concepts(label)
        found = [concept for concept in concepts if text.lower() in (self._name(concept).lower(), concept.id)]
        if not found and (entry := self._post.reader.lexicon.entries.get(key_of(folded_words(text)))):
            found = [sense.concept for sense in entry.senses if sense.concept in concepts]
            if len(found) > 1:
                raise CorrectionError("ambiguous_value", label, text)
        if not found:
            raise CorrectionError("unknown_value" if concepts else "implausible_number", label, text)
        return found[0]

    def _contradicted(self, overrides: list[Override]) -> list[Override]:
        """A new model ends the make of the old one, and a new make ends another make's model."""
        post, anchor = self._post, self._post.domain.matching.anchor
        concepts = post.reader.lexicon.visible[post.domain_name]
        new = [concepts[f"{o.label}:{o.value}"] for o in overrides if o.label in anchor and o.value]
        changed = {override.label for override in overrides}
        return [
            Override(old.label)
            for label in anchor
            for old in post.stated(label)
            if label not in changed and any(old not in concept.above and concept not in old.above for concept in new)
        ]
