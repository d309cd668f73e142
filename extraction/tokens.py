"""The token: what every stage after look-up works on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from extraction.lexicon import Entry, Sense, tags_of
from schema.crl import Intent, Op, Statement

MARKS = frozenset(
    {"^", "$", "question", "line", "glued", "guessed", "digits", "spelled", "thousands", "implicit", "bounded", "range"}
    | {"choice", "capped", "roughly", "round", "decimal", "padded", "negated", "supported", "other_make"}
    | {"hundreds", "lone", "bracketed", "later_model"}
    | {"with:و", "with:ب", "with:ل", "with:ع", "with:ف", "with:ك"}
)
"""Tags that tell how a token was written. They stay when its meaning changes."""


class Amount(NamedTuple):
    op: Op
    value: float


@dataclass(slots=True, eq=False)
class Token:
    text: str
    start: int
    end: int
    tags: frozenset[str]
    entry: Entry | None = None
    senses: tuple[Sense, ...] = ()
    words: Sequence["Token"] = ()
    """Of a name of several words: the token that each would make by itself."""
    amounts: tuple[Amount, ...] = ()
    """A number's value; several for a range or for alternatives."""
    currency: Statement | None = None
    """The currency named beside a number."""
    label: str | None = None
    """The property that a rule gave the number."""
    unmarked: bool = False
    """That rule went by the number's size and place alone."""
    rule: str = ""
    """The last rule that changed the token."""
    rank: int = 0
    """That rule's place in the order: of two prices in one ad, the one found by the earlier rule stands."""

    def mean(self, senses: tuple[Sense, ...]) -> None:
        """Make these the token's only meanings."""
        self.senses, self.amounts = senses, ()
        self.tags = (self.tags & MARKS) | tags_of(senses)


class Candidate(NamedTuple):
    """A statement that may yet lose to another of its label."""

    statement: Statement
    rank: int
    unmarked: bool = False
    currency: Statement | None = None


@dataclass(slots=True)
class Parse:
    """A text on its way through the rules."""

    tokens: list[Token]
    intent: Intent | None = None
    assumed: bool = False
    given: list[Candidate] = field(default_factory=list)
    """Statements that rules made."""
    facts: frozenset[str] = frozenset()
    """The tags of those statements and of the intent."""
    rejected: str | None = None
    """The rule that found the post to be about something else."""

    def intend(self, intent: Intent, assumed: bool = False) -> None:
        self.intent, self.assumed = intent, assumed
        self.facts |= {"intent", f"intent:{intent}"}
