"""The `http` carrier: JSON both ways, signed as Standard Webhooks prescribes. openapi.json describes it."""

import base64
import hmac
from collections.abc import Sequence
from typing import Literal

import orjson
from pydantic import BaseModel, Field, SecretStr, field_validator

from gateway.carriers.base import (
    Carrier,
    CarrierSettings,
    Event,
    Failure,
    Inbound,
    Link,
    Outbound,
    Receipt,
    SendError,
    Webhook,
    same_secret,
)
from gateway.carriers.payloads import HttpUrl, is_recent, read

_SHORTEST_KEY = 16
_FAILED = ("failed", "undelivered", "rejected", "expired")


def _key(secret: SecretStr) -> bytes:
    text = secret.get_secret_value().removeprefix("whsec_")
    return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)


class HttpSettings(CarrierSettings):
    secret: SecretStr
    send_url: HttpUrl

    @field_validator("secret")
    @classmethod
    def _decodes(cls, secret: SecretStr) -> SecretStr:
        try:
            if len(_key(secret)) >= _SHORTEST_KEY:
                return secret
        except ValueError:
            pass
        raise ValueError("should be whsec_ and the base64 of 16 bytes or more, as from `openssl rand -base64 32`")


class _Message(BaseModel):
    id: str = Field(min_length=1)
    sender: str = Field(alias="from", min_length=1)
    to: str
    text: str


class _Status(BaseModel):
    id: str = Field(min_length=1)
    status: Literal["queued", "accepted", "sent", "delivered", "failed", "undelivered", "rejected", "expired"]


class HttpCarrier(Carrier[HttpSettings]):
    settings_type = HttpSettings

    def __init__(self, settings: HttpSettings, link: Link) -> None:
        super().__init__(settings, link)
        self._keyed = hmac.new(_key(settings.secret), digestmod="sha256")

    def authentic(self, request: Webhook) -> bool:
        id_, timestamp = request.headers.get("webhook-id"), request.headers.get("webhook-timestamp", "")
        if not id_ or not is_recent(timestamp, self.link.clock()):
            return False
        expected = self._sign(id_, timestamp, request.body)
        return any(same_secret(s, expected) for s in request.headers.get("webhook-signature", "").split())

    def parse(self, request: Webhook) -> Sequence[Event]:
        if request.route == "inbound":
            message = read(_Message, request.body)
            return [Inbound(message.id, message.sender, message.text)]
        receipt = read(_Status, request.body)
        if receipt.status in _FAILED:
            return [Receipt(receipt.id, delivered=False, error=receipt.status)]
        return [Receipt(receipt.id, delivered=True)] if receipt.status == "delivered" else []

    async def send(self, message: Outbound) -> Sequence[str]:
        body = orjson.dumps(
            {
                "id": message.id,
                "from": message.sender,
                "to": message.recipient,
                "text": message.text,
                "in_reply_to": message.in_reply_to,
            }
        )
        timestamp = str(int(self.link.clock().timestamp()))
        headers = {
            "content-type": "application/json",
            "webhook-id": message.id,
            "webhook-timestamp": timestamp,
            "webhook-signature": self._sign(message.id, timestamp, body),
        }
        try:
            answer = await self.link.call("POST", self.settings.send_url, headers=headers, body=body)
        except SendError as error:
            error.maybe_sent = False  # the receiver knows a repeat by its id
            raise
        if answer.status == 429 or answer.status >= 500:
            raise SendError.from_status(answer.status, wait=answer.retry_after)
        if answer.status >= 300:
            raise SendError(Failure.PERMANENT, f"HTTP {answer.status}")
        return [message.id]

    async def check(self) -> str:
        answer = await self.link.call("OPTIONS", self.settings.send_url)
        if answer.status in (404, 502, 503, 504):
            raise SendError(Failure.RETRY, f"send_url answers HTTP {answer.status}")
        return "send_url answers; only `dallal send` can show that it accepts the secret"

    def _sign(self, id_: str, timestamp: str, body: bytes) -> str:
        signature = self._keyed.copy()
        signature.update(f"{id_}.{timestamp}.".encode(errors="replace") + body)
        return "v1," + base64.b64encode(signature.digest()).decode()
