"""Replies as meaning. A reply is a list of these parts, and `word` turns it into the text of any language."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from gateway.conversation.sayings import Say
from matcher.ads import Ad
from matcher.details import Detail, details_of
from matcher.post import Post
from matcher.search import Order, Page
from matcher.waiting import Search


class Thing(NamedTuple):
    """What an ad or a search is about."""

    domain: str
    details: Sequence[Detail]

    @classmethod
    def of(cls, source: Post | Ad | Search) -> "Thing":
        if isinstance(source, Post):
            return cls(source.domain_name, details_of(source))
        return cls(source.domain, source.details)


class Days(NamedTuple):
    number: float


class Money(NamedTuple):
    domain: str
    price: Detail


class Phone(NamedTuple):
    address: str


Value = int | float | Days | Money | Phone | list[str]
"""What fills a placeholder. A list holds words that the person wrote."""


@dataclass(frozen=True, slots=True)
class Note:
    """One sentence."""

    say: Say
    values: Mapping[str, Value] = field(default_factory=dict)
    optional: bool = False
    """It is left out if it would cost another part."""
    domain: str | None = None
    """Whose examples it shows."""


@dataclass(frozen=True, slots=True)
class AnchorQuestion:
    """The domain's own question for an ad that names no make or place."""

    domain: str


@dataclass(frozen=True, slots=True)
class Summary:
    """A sentence around a thing, which says as much of the thing as costs no further part."""

    say: Say
    thing: Thing
    values: Mapping[str, Value] = field(default_factory=dict)


class Item(NamedTuple):
    number: int | None
    thing: Thing
    mark: Say | None = None
    is_search: bool = False
    seller: str | None = None


@dataclass(frozen=True, slots=True)
class Listing:
    title: Say
    items: Sequence[Item]


@dataclass(frozen=True, slots=True)
class Results:
    """As many of a page's ads as fit, as numbered lines."""

    search: Post
    page: Page
    first_number: int = 1
    title: Say | None = None
    """For an exact page. A near page says what it gives up."""
    promise: Say | None = None
    order: Order | None = None


@dataclass(frozen=True, slots=True)
class FullAd:
    ad: Ad
    number: int | None = None
    """Its line's number, where several ads are opened at once."""


class Answer(NamedTuple):
    """What one ad says to a question."""

    number: int | None
    ad: Ad
    details: Sequence[Detail]
    """With none, the ad does not tell."""
    verdict: Say | None = None


@dataclass(frozen=True, slots=True)
class Answers:
    answers: Sequence[Answer]


Part = Note | AnchorQuestion | Summary | Listing | Results | FullAd | Answers


class NotificationKind(StrEnum):
    MATCH = auto()
    """It closes its search."""
    UPDATE = auto()
    """For a search that stays open."""
    REMINDER = auto()
    REPORTED = auto()
    HELD = auto()
    APPROVED = auto()
    REMOVED = auto()


class Notification(NamedTuple):
    """A message that its recipient did not just ask for. It is worded when it leaves, from the ad as it then is."""

    address: str
    kind: NotificationKind
    ad_id: int
    search_id: int | None = None
