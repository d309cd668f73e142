"""Moves: what a text asks the service to do. `understand` makes them, and `act` has one handler for each."""

from dataclasses import dataclass
from typing import NamedTuple

from gateway.conversation.sayings import Say
from gateway.conversation.state import Language, Question
from matcher.ads import Ad
from matcher.post import Post
from matcher.review import ReportKind
from matcher.search import Order
from matcher.waiting import Search


class Line(NamedTuple):
    """Someone else's ad that this person was shown."""

    number: int | None
    """None for the ad of a notification."""
    ad: Ad


class Move:
    __slots__ = ()


# Selling


@dataclass(frozen=True)
class Publish(Move):
    posts: tuple[Post, ...]
    left_out: int = 0
    """Things in the text past the limit of one message."""
    may_ask: bool = True
    """Whether an ad with no make or place may wait for the answer to a question."""


@dataclass(frozen=True)
class AskToPublish(Move):
    posts: tuple[Post, ...]
    wants_privacy: bool = False
    """The sender asked that their number be kept out, which cannot be done."""


@dataclass(frozen=True)
class AskSellOrBuy(Move):
    post: Post


@dataclass(frozen=True)
class Amend(Move):
    ad: Ad
    post: Post
    """The ad as it is to be."""
    resent: Post | None = None
    """The text by itself, where it could also be another ad."""


@dataclass(frozen=True)
class ConfirmPrice(Move):
    ad: Ad


@dataclass(frozen=True)
class MakeSecondAd(Move):
    """The text that was taken for an earlier ad sent again is an ad of its own."""


@dataclass(frozen=True)
class EndAds(Move):
    ads: tuple[Ad, ...]
    sold: bool


@dataclass(frozen=True)
class RenewAds(Move):
    ads: tuple[Ad, ...]


@dataclass(frozen=True)
class ListAds(Move):
    pass


# Buying


@dataclass(frozen=True)
class Find(Move):
    post: Post
    order: Order | None = None
    priced_only: bool = False
    words: tuple[str, ...] = ()
    """Its words that the reader made nothing of, which ads may hold."""
    refines: bool = False
    """It takes the place of the last search."""
    may_ask: bool = True
    """Whether a vague search may get a question in place of its many answers."""


@dataclass(frozen=True)
class ShowMore(Move):
    pass


@dataclass(frozen=True)
class FindCheaper(Move):
    post: Post
    than: float | None
    """The lowest price that they have seen, as prices are compared."""


@dataclass(frozen=True)
class OpenLines(Move):
    lines: tuple[Line, ...]
    unanswered: bool = False
    """They asked what its details do not tell."""


@dataclass(frozen=True)
class AskAboutLines(Move):
    lines: tuple[Line, ...]
    topics: tuple[str, ...]
    """Labels such as `mil`, and concepts such as `fea:furnished`. With none, only whether it is still on offer."""
    understood: bool = True
    """False for a question that no ad's details can answer."""


@dataclass(frozen=True)
class ReferToSeller(Move):
    """For a bid, or other words that only the seller can answer."""

    lines: tuple[Line, ...]


@dataclass(frozen=True)
class ReportLine(Move):
    line: Line
    kind: ReportKind


@dataclass(frozen=True)
class KeepSearching(Move):
    post: Post


@dataclass(frozen=True)
class CancelSearches(Move):
    searches: tuple[Search, ...]


@dataclass(frozen=True)
class ListSearches(Move):
    pass


# Prices


@dataclass(frozen=True)
class TellGoingPrice(Move):
    post: Post
    per: str | None = None


@dataclass(frozen=True)
class JudgePrice(Move):
    ad: Ad


# Anyone


@dataclass(frozen=True)
class Ask(Move):
    """Put a question, with the ads or searches that it is about."""

    say: Say
    question: Question
    about: tuple[Ad | Search | Line | Post, ...] = ()


@dataclass(frozen=True)
class Tell(Move):
    """Give a fixed answer, and change nothing."""

    say: Say
    number: int | None = None
    domain: str | None = None
    """Whose examples the answer shows."""


@dataclass(frozen=True)
class NotUnderstood(Move):
    hint: Say
    domain: str | None = None


@dataclass(frozen=True)
class Ignore(Move):
    """An automatic reply, or chat that is not meant for the service. It costs no message."""


@dataclass(frozen=True)
class Undo(Move):
    pass


@dataclass(frozen=True)
class SetNotifications(Move):
    on: bool


@dataclass(frozen=True)
class SetLanguage(Move):
    language: Language


@dataclass(frozen=True)
class CallOperator(Move):
    say: Say = Say.OPERATOR_CALLED


@dataclass(frozen=True)
class Erase(Move):
    pass
