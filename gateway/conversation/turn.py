"""One turn of the conversation: who wrote, what we remember of them, and what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, TypedDict

from extraction.domain import Domain
from gateway.common import phones
from gateway.common.settings import Settings
from gateway.conversation import wording
from matcher.market import Market, Owner
from matcher.said import Said
from schema.crl import Reading

_RECENT = timedelta(hours=24)


class Memory(TypedDict, total=False):
    """Stored as JSON in `people.memory`. Times are seconds since the epoch."""

    at: float
    """When `topic` was last spoken of."""
    topic: Literal["ad", "search"]
    ad: int
    """The last ad's id."""
    ended: list[int]
    """The ads that the last "sold" or "delete" ended."""
    draft: str
    """A text that waits for the answer to our question."""
    question: str
    """`anchor`, `intent`, the command that waits for a number, or the list that was just shown."""
    search: list[str]
    """The last search's texts."""
    asked_at: float
    waiting: int
    """The number under which the last search waits."""
    shown: list[int]
    """The ads listed for it, in the order of their line numbers."""


@dataclass(slots=True)
class Person:
    address: str
    carrier: str
    window_start: datetime
    window_count: int = 0
    stopped: bool = False
    blocked: bool = False
    memory: Memory = field(default_factory=Memory)

    @property
    def owner(self) -> Owner:
        return Owner(self.address, phones.is_simulated(self.address))


class Notice(NamedTuple):
    """A message that its recipient did not just ask for."""

    address: str
    kind: Literal["match", "update", "reminder"]
    """A `match` closes its search; an `update` is for a search that stays open."""
    text: str
    ad_id: int
    search_id: int | None = None


class Outcome(NamedTuple):
    name: str
    reply: str | None
    reading: Reading | None = None
    notices: Sequence[Notice] = ()
    detail: dict[str, Any] | None = None
    """For the console."""


@dataclass(slots=True)
class Turn:
    market: Market
    settings: Settings
    person: Person

    @property
    def memory(self) -> Memory:
        return self.person.memory

    @property
    def budget(self) -> int:
        return self.settings.limits.reply_parts

    @property
    def since(self) -> timedelta:
        """How long ago the last ad or search was spoken of."""
        return timedelta(seconds=self.market.now.timestamp() - self.memory.get("at", 0))

    @property
    def topic(self) -> str | None:
        """What a fragment would be about: the last ad or search, if it is recent."""
        return self.memory.get("topic") if self.since < _RECENT else None

    def speak_of(self, topic: Literal["ad", "search"]) -> None:
        self.memory.update({"topic": topic, "at": self.market.now.timestamp()})

    def reply(self, name: str, key: str | None = None, **values: object) -> Outcome:
        """An outcome whose reply is one sentence of replies.toml."""
        domains = list(self.market.reader.domains.values())
        example, names = domains[0].wording, wording.listed(domain.name for domain in domains)
        text = wording.say(key or name, ad=example.ad, search=example.search, domains=names, **values)
        return Outcome(name, wording.compose(text, budget=self.budget))

    def confirm(self, key: str, said: Sequence[Said], domain: str, *after: str, **values: object) -> str:
        """A sentence around what a post says, which takes no more parts than its headline needs."""
        what, spec = "", self.domain(domain)
        if spec:
            frame = "\n".join([wording.say(key, what="", **values), *filter(None, after)])
            parts = wording.parts(frame + wording.description(said, spec, 0))
            units = wording.room(min(parts, self.budget)) - wording.length(frame)
            what = wording.description(said, spec, units, None if parts <= self.budget else 1)
        return wording.compose(wording.say(key, what=what, **values), *after, budget=self.budget)

    def domain(self, name: str) -> Domain | None:
        """None for the domain of an old post, if it has been switched off."""
        return self.market.reader.domains.get(name)
