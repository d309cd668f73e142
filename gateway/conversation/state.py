"""What is remembered of one person's conversation. It is stored as JSON in `people.memory`."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum, auto
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from gateway.conversation.kinds import Kind
from matcher.post import Content
from matcher.search import Order

RECENT = timedelta(hours=24)
"""How long a fragment or an answer still belongs to what was said before it."""
_FORMAT = 2


class Language(StrEnum):
    ARABIC = "ar"
    ENGLISH = "en"


class Topic(StrEnum):
    AD = auto()
    SEARCH = auto()


class Errand(StrEnum):
    """What is to be done with one of a person's own ads or searches."""

    SOLD = auto()
    DELETE = auto()
    RENEW = auto()
    CANCEL = auto()


# The question that our last reply asked, or the list that it showed.


@dataclass(frozen=True, slots=True)
class AskedSellOrBuy:
    draft: str
    tag: Literal["sell_or_buy"] = "sell_or_buy"


@dataclass(frozen=True, slots=True)
class AskedToPublish:
    drafts: tuple[Content, ...]
    tag: Literal["publish"] = "publish"


@dataclass(frozen=True, slots=True)
class AskedAnchor:
    """For the make or the place: of the draft, or else of the last ad."""

    draft: str | None = None
    tag: Literal["anchor"] = "anchor"


@dataclass(frozen=True, slots=True)
class AskedPrice:
    """For the last ad's price, which it lacks or which is doubted."""

    tag: Literal["price"] = "price"


@dataclass(frozen=True, slots=True)
class AskedWhich:
    """Which of their own ads or searches."""

    errand: Errand
    tag: Literal["which"] = "which"


@dataclass(frozen=True, slots=True)
class AskedAbout:
    """Whether the text was of this kind, or which ad or line it was about. The answer has it understood again."""

    kind: Kind
    text: str
    tag: Literal["about"] = "about"


@dataclass(frozen=True, slots=True)
class AskedWhose:
    """Whether it is their own ad that is sold, or one that they were shown."""

    tag: Literal["whose"] = "whose"


@dataclass(frozen=True, slots=True)
class AskedToNarrow:
    tag: Literal["narrow"] = "narrow"


@dataclass(frozen=True, slots=True)
class Listed:
    topic: Topic
    tag: Literal["listed"] = "listed"


Question = Annotated[
    AskedSellOrBuy
    | AskedToPublish
    | AskedAnchor
    | AskedPrice
    | AskedWhich
    | AskedAbout
    | AskedWhose
    | AskedToNarrow
    | Listed,
    Field(discriminator="tag"),
]


@dataclass(frozen=True, slots=True)
class LastSearch:
    content: Content
    asked_at: datetime
    shown: tuple[int, ...] = ()
    """The ads listed for it, in the order of their line numbers."""
    page_start: int = 0
    """How many of those came before the latest page."""
    opened: int | None = None
    """The ad that was last spoken of by itself."""
    waiting: int | None = None
    """The number under which it waits."""
    order: Order | None = None
    priced_only: bool = False


# What a message changed, with all that is needed to undo it.


@dataclass(frozen=True, slots=True)
class Published:
    ad_ids: tuple[int, ...]
    tag: Literal["published"] = "published"


@dataclass(frozen=True, slots=True)
class Amended:
    ad_id: int
    before: Content
    price_doubted: bool
    resent: Content | None = None
    """The text that was taken for this ad again, and may be another ad."""
    tag: Literal["amended"] = "amended"


@dataclass(frozen=True, slots=True)
class Ended:
    ad_ids: tuple[int, ...]
    tag: Literal["ended"] = "ended"


@dataclass(frozen=True, slots=True)
class Renewed:
    ad_id: int
    expired_at: datetime
    tag: Literal["renewed"] = "renewed"


@dataclass(frozen=True, slots=True)
class Searched:
    waiting: int | None = None
    replaced: Content | None = None
    """The search that this one narrowed or changed."""
    tag: Literal["searched"] = "searched"


@dataclass(frozen=True, slots=True)
class Cancelled:
    content: Content
    keep: bool
    tag: Literal["cancelled"] = "cancelled"


@dataclass(frozen=True, slots=True)
class Reported:
    ad_id: int
    tag: Literal["reported"] = "reported"


@dataclass(frozen=True, slots=True)
class Muted:
    stopped: bool
    tag: Literal["muted"] = "muted"


Change = Annotated[
    Published | Amended | Ended | Renewed | Searched | Cancelled | Reported | Muted, Field(discriminator="tag")
]


@dataclass(frozen=True, slots=True)
class NumbersSeen:
    """The sellers whose numbers this person got on one day, as checksums."""

    day: date
    sellers: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class State:
    language: Language | None = None
    language_chosen: bool = False
    """They asked for this language, so it no longer follows what they write."""
    topic: Topic | None = None
    topic_at: datetime | None = None
    ad_id: int | None = None
    """Their ad that was last spoken of."""
    search: LastSearch | None = None
    question: Question | None = None
    question_at: datetime | None = None
    changes: tuple[Change, ...] = ()
    """Made by their last message that changed anything."""
    hidden: tuple[int, ...] = ()
    """The ads that they reported."""
    seen: NumbersSeen | None = None
    small_talk: int = 0
    """How many of their last messages in a row were only chat or thanks."""

    def topic_at_time(self, now: datetime) -> Topic | None:
        """What a fragment would be about: the last ad or search, if it is recent."""
        return self.topic if self.topic_at and now - self.topic_at < RECENT else None

    def question_at_time(self, now: datetime) -> Question | None:
        return self.question if self.question_at is None or now - self.question_at < RECENT else None

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = _ADAPTER.dump_python(self, mode="json", exclude_none=True)
        return stored | {"format": _FORMAT}

    @classmethod
    def from_json(cls, stored: dict[str, Any] | None) -> "State":
        if not stored:
            return cls()
        return _ADAPTER.validate_python(stored) if "format" in stored else _from_release_1(stored)


_ADAPTER = TypeAdapter(State)


def _from_release_1(memory: dict[str, Any]) -> State:
    def moment(key: str) -> datetime:
        return datetime.fromtimestamp(memory.get(key, 0), UTC)

    questions: dict[str, Question] = {
        "intent": AskedSellOrBuy(memory.get("draft", "")),
        "anchor": AskedAnchor(memory.get("draft")),
        "my_ads": Listed(Topic.AD),
        "my_searches": Listed(Topic.SEARCH),
        "delete_ad": AskedWhich(Errand.DELETE),
        **{errand.value: AskedWhich(errand) for errand in Errand},
    }
    search = None
    if texts := memory.get("search"):
        shown = tuple(memory.get("shown", ()))
        search = LastSearch(Content(tuple(texts)), moment("asked_at"), shown, waiting=memory.get("waiting"))
    return State(
        language=Language.ARABIC,
        topic=Topic(memory["topic"]) if "topic" in memory else None,
        topic_at=moment("at"),
        ad_id=memory.get("ad"),
        search=search,
        question=questions.get(memory.get("question", "")),
        changes=(Ended(tuple(memory["ended"])),) if memory.get("ended") else (),
    )
