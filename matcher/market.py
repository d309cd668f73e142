"""What every operation of the matcher is given: who acts, on which post, with which dictionary and when."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import reduce
from typing import NamedTuple

from extraction.concepts import Concept
from extraction.domain import Domain
from extraction.lexicon import Lexicon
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


@dataclass(frozen=True, slots=True)
class Post:
    """An ad or a search that was understood: its original text, any amendments, and their joint reading."""

    texts: tuple[str, ...]
    reading: Reading
    domain_name: str
    domain: Domain
    lexicon: Lexicon

    @classmethod
    def of(cls, reader: Reader, texts: Sequence[str], reading: Reading | None = None) -> "Post | None":
        reading = reading or reduce(reader.amend, texts[1:], reader.read(texts[0]))
        if not (name := reading.domain):
            return None
        return cls(tuple(texts), reading, name, reader.domains[name], reader.lexicon)

    def concept(self, statement: Statement) -> Concept:
        return self.lexicon.visible[self.domain_name][f"{statement.label}:{statement.concept}"]

    def kin(self, label: str) -> list[Concept]:
        """Every concept of the domain under one label."""
        return self.lexicon.by_label[self.domain_name, label]

    def stated(self, *labels: str) -> list[Concept]:
        """The concepts affirmed under these labels, leaving out any that another of them implies."""
        found = [self.concept(s) for s in self.reading.statements if s.label in labels and s.concept and s.op == "="]
        return found if len(found) < 2 else [c for c in found if not any(c in other.above for other in found)]
