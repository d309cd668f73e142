"""What every operation of the matcher is given: a transaction, with its dictionary and its time, and who acts."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from extraction.reader import Reader
from schema.session import Session


class Owner(NamedTuple):
    id: str
    sandbox: bool = False
    """A sandbox owner sees every ad, but real owners never see or hear of a sandbox ad."""


@dataclass(frozen=True, slots=True)
class Transaction:
    db: Session
    reader: Reader
    now: datetime
