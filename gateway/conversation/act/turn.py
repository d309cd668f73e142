"""What a handler is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from enum import Enum, StrEnum, auto

from gateway.common.settings import Settings
from gateway.conversation.replies import Notification, Part
from gateway.conversation.state import Change, Question, State, Topic
from matcher.transaction import Owner, Transaction


class Result(StrEnum):
    """What came of a message, as the log, the console and /metrics name it."""

    POSTED = auto()
    REPEATED = auto()
    AMENDED = auto()
    HELD = auto()
    SOLD = auto()
    DELETE = auto()
    RENEW = auto()
    MY_ADS = auto()
    EXACT = auto()
    NEAR = auto()
    NONE = auto()
    MORE = auto()
    DETAILS = auto()
    ANSWERED = auto()
    REPORTED = auto()
    KEEP = auto()
    CANCEL = auto()
    MY_SEARCHES = auto()
    PRICE = auto()
    UNDO = auto()
    ASKED = auto()
    HELP = auto()
    HUMAN = auto()
    LANGUAGE = auto()
    STOP = auto()
    START = auto()
    ERASE = auto()
    NOT_UNDERSTOOD = auto()
    REFUSED = auto()
    LIMITED = auto()
    IGNORED = auto()
    BLOCKED = auto()
    PARKED = auto()


class Effect(Enum):
    """A change to the person rather than to the market, which the worker stores."""

    STOP = auto()
    START = auto()
    CALL_OPERATOR = auto()
    ERASE = auto()


@dataclass(frozen=True, slots=True)
class Outcome:
    result: Result
    state: State
    reply: Sequence[Part] = ()
    changes: Sequence[Change] = ()
    """What «تراجع» would now undo."""
    offers: Sequence[int] = ()
    """Ads to offer to waiting searches."""
    notifications: Sequence[Notification] = ()
    effects: Sequence[Effect] = ()
    detail: Mapping[str, object] = field(default_factory=dict)
    """For the console."""


@dataclass(frozen=True, slots=True)
class Turn:
    tx: Transaction
    settings: Settings
    owner: Owner
    state: State
    stopped: bool = False
    """They have opted out of notifications."""
    dealer: bool = False

    @property
    def ad_life(self) -> timedelta:
        return timedelta(self.settings.ads.days)

    @property
    def search_life(self) -> timedelta:
        return timedelta(self.settings.searches.days)

    @property
    def today(self) -> date:
        return self.tx.now.astimezone(self.settings.market.timezone).date()

    def speaking_of(self, topic: Topic, question: Question | None = None) -> State:
        return replace(self.state, topic=topic, topic_at=self.tx.now, question=question, question_at=self.tx.now)

    def asking(self, question: Question) -> State:
        return replace(self.state, question=question, question_at=self.tx.now)
