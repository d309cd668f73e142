"""What every operation of the matcher is given: who acts, on which post, with which dictionary and when."""

from collections.abc import Sequence
from datetime import datetime
from functools import reduce
from typing import NamedTuple

from extraction.concepts import Concept
from extraction.reader import Reader
from schema.crl import Reading, Statement
from schema.session import Session


class Owner(NamedTuple):
    id: str
    sandbox: bool = False
    """A sandbox owner sees every ad, but real owners never see or hear of a sandbox ad."""


class Market(NamedTuple):
    """One transaction on the market."""

    db: Session
    reader: Reader
    now: datetime


class Post:
    """An ad or a search that was understood: its original text, any amendments, and their joint reading."""

    def __init__(self, reader: Reader, texts: Sequence[str], reading: Reading, domain_name: str) -> None:
        self.texts, self.reading, self.domain_name = tuple(texts), reading, domain_name
        self.domain = reader.domains[domain_name]
        self._lexicon, self._concepts = reader.lexicon, reader.lexicon.visible[domain_name]
        self._affirmed = [self.concept(s) for s in reading.statements if s.concept and s.op == "="]

    @classmethod
    def of(cls, reader: Reader, texts: Sequence[str], reading: Reading | None = None) -> "Post | None":
        reading = reading or reduce(reader.amend, texts[1:], reader.read(texts[0]))
        return cls(reader, texts, reading, reading.domain) if reading.domain else None

    def concept(self, statement: Statement) -> Concept:
        return self._concepts[f"{statement.label}:{statement.concept}"]

    def kin(self, label: str) -> list[Concept]:
        """Every concept of the domain under one label."""
        return self._lexicon.by_label[self.domain_name, label]

    def stated(self, *labels: str) -> list[Concept]:
        """The concepts affirmed under these labels, leaving out any that another of them implies."""
        found = [concept for concept in self._affirmed if concept.label in labels]
        if len(found) < 2:
            return found
        implied = [above for concept in found for above in concept.above]
        return [concept for concept in found if concept not in implied]
