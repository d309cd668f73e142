"""The carrier interface. A carrier only translates: the gateway stores, joins, splits, paces and retries."""

import hmac
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar, Generic, Literal, NamedTuple, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict, Field, SecretStr

from gateway.carriers.sms import Encoding, Part
from gateway.common.clock import Clock

Route = Literal["inbound", "status"]

LONGEST_TEXT = 10_000
LONGEST_ID = 200
"""Also of a sender. The gateway refuses an event past either limit."""


@dataclass(frozen=True, slots=True)
class Inbound:
    """A whole message from a phone."""

    id: str | None
    """The carrier's id, by which a redelivery is known. With None it is guessed from sender, text and time."""
    sender: str
    """International with a +, or as it is dialled in the market."""
    text: str
    connection: str = ""
    """With no id: names the connection, as a text that comes again on a new one is a redelivery for longer."""


@dataclass(frozen=True, slots=True)
class Fragment:
    """One part of a long message from a phone, still as bytes, since a character may lie across two parts."""

    id: str | None
    sender: str
    reference: str
    total: int
    position: int
    """From 1."""
    data: bytes
    encoding: Encoding


@dataclass(frozen=True, slots=True)
class Receipt:
    """The final fate of what `send` returned this id for. States on the way there are not reported."""

    provider_id: str
    delivered: bool
    error: str | None = None


Event = Inbound | Fragment | Receipt


@dataclass(frozen=True, slots=True)
class Outbound:
    id: str
    """Ours, and the same on every retry."""
    sender: str
    recipient: str
    """E.164."""
    text: str
    """The whole message."""
    in_reply_to: str | None = None
    part: Part | None = None
    """The part to send now, for a carrier with `sends_parts`."""


@dataclass(frozen=True, slots=True)
class Webhook:
    """A request to /carriers/NAME/inbound or /carriers/NAME/status."""

    route: Route
    method: str
    url: str
    """As the carrier called it, in front of any proxy, with its query."""
    query: str
    """Still percent-encoded."""
    headers: Mapping[str, str]
    """Found whatever their case."""
    body: bytes


class Acknowledgement(NamedTuple):
    status: int = 202
    content_type: str = "text/plain"
    body: bytes = b""


class Failure(StrEnum):
    RETRY = "retry"
    """This message may pass later."""
    THROTTLE = "throttle"
    """The carrier asks us to slow down: the link pauses, and the attempt is not counted."""
    PERMANENT = "permanent"
    """This message will never pass."""
    ACCOUNT = "account"
    """No message will pass until someone mends the credentials or the credit: the link pauses and shows it."""


class SendError(Exception):
    """A send failed. `detail` is shown and logged, so it holds no secret and no phone number."""

    def __init__(self, failure: Failure, detail: str, *, maybe_sent: bool = False, wait: float | None = None) -> None:
        super().__init__(detail)
        self.failure = failure
        self.maybe_sent = maybe_sent
        """The phone may have got it, and would get a retry too. Few such retries are made."""
        self.wait = wait
        """Seconds that the carrier asked us to wait."""

    @classmethod
    def from_status(cls, status: int, detail: str = "", wait: float | None = None) -> "SendError":
        """What an HTTP status usually means."""
        if status in (401, 402, 403):
            failure = Failure.ACCOUNT
        elif status == 429:
            failure = Failure.THROTTLE
        else:
            failure = Failure.PERMANENT if 400 <= status < 500 and status != 408 else Failure.RETRY
        return cls(failure, f"HTTP {status} {detail}".strip(), wait=wait)


class BadRequest(ValueError):
    """What the carrier sent is malformed or past a limit. The message names the field."""


class Unavailable(Exception):
    """The gateway could not commit. The carrier should be asked to deliver again later."""


class Answer(NamedTuple):
    status: int
    body: bytes
    retry_after: float | None


class Link(Protocol):
    """What the gateway does for a carrier."""

    name: str
    clock: Clock

    async def deliver(self, event: Event) -> None:
        """Return once the event is committed, or raise Unavailable or BadRequest. Webhooks need not call it."""

    async def call(
        self,
        method: str,
        url: str,
        *,
        headers: Mapping[str, str] | None = None,
        body: bytes | None = None,
    ) -> Answer:
        """Make an HTTP request, with `url` sent as written. Raise SendError if no answer comes."""

    def url(self, route: Route) -> str | None:
        """Where the carrier reaches one of its routes, if `public_url` is set."""

    def report(self, healthy: bool, detail: str = "") -> None:
        """Say how a held connection stands, for the console and the metrics."""


class CarrierSettings(BaseModel):
    """The keys of every [carriers.NAME] table. A carrier's subclass adds its own, with secrets as SecretStr."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    kind: str
    sender: str = Field(min_length=1)
    """Our number or short code."""
    parts_per_second: float | None = Field(default=None, gt=0)
    window: int = Field(default=64, ge=1, le=1000)
    """Messages on their way at once, in each process."""
    timeout: float = Field(default=15, gt=0)
    max_attempts: int = Field(default=120, ge=1, le=30_000)


S = TypeVar("S", bound=CarrierSettings)


class Carrier(ABC, Generic[S]):
    settings_type: ClassVar[type[CarrierSettings]]
    sends_parts: ClassVar[bool] = False
    """`send` is called for each part in turn, not once for the whole text."""
    holds_connection: ClassVar[bool] = False
    """`run` and `send` are called in one process at a time; another takes over when that one dies."""
    acknowledgement: ClassVar[Acknowledgement] = Acknowledgement()

    def __init__(self, settings: S, link: Link) -> None:
        self.settings = settings
        self.link = link

    @abstractmethod
    async def send(self, message: Outbound) -> Sequence[str]:
        """Hand over one message. Return the ids that its receipts will carry, or raise SendError."""

    @abstractmethod
    async def check(self) -> str:
        """Test the link without sending an SMS. Say what was found to work, or raise SendError."""

    def authentic(self, request: Webhook) -> bool:
        """Whether the request is the carrier's. Unless overridden, its routes are closed."""
        return False

    def is_probe(self, request: Webhook) -> bool:
        """Whether the request only asks if the route exists. It is acknowledged unauthenticated, and never parsed."""
        return False

    def parse(self, request: Webhook) -> Sequence[Event]:
        """Translate an authentic request, or raise BadRequest."""
        return ()

    async def register(self) -> str | None:
        """Tell the carrier where its webhooks go. Say what was done, or raise SendError. None if it cannot be told."""
        return None

    async def run(self) -> None:
        """With `holds_connection`: keep the connection up, reconnecting as needed, until cancelled."""


def same_secret(given: str | None, expected: str | SecretStr) -> bool:
    """Compare in constant time."""
    secret = expected.get_secret_value() if isinstance(expected, SecretStr) else expected
    return bool(given and secret) and hmac.compare_digest((given or "").encode(errors="replace"), secret.encode())
