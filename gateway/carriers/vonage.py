"""The `vonage` carrier: the Vonage SMS API, not its Messages API. See docs/hosted-carriers.md."""

import hashlib
import hmac
import json
import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, Self
from urllib.parse import urlencode

from pydantic import Field, SecretStr, model_validator

from gateway.carriers import sms
from gateway.carriers.base import (
    Acknowledgement,
    Answer,
    BadRequest,
    Carrier,
    CarrierSettings,
    Event,
    Failure,
    Fragment,
    Inbound,
    Outbound,
    Receipt,
    SendError,
    Webhook,
    same_secret,
)
from gateway.carriers.payloads import (
    FORM,
    ApiUrl,
    Code,
    Credential,
    Payload,
    Refusal,
    WebhookSecret,
    answered,
    basic,
    bears,
    credit,
    international,
    json_object,
    raw_form,
    read,
    utf8,
    with_token,
)

_OLDEST = 25 * 3600
"""Seconds for which a signature holds. Vonage retries for 24 hours, and may not sign afresh."""
_SKEW = 300
_LONGEST_CALLBACK = 100
_CREDENTIALS = "api_key or api_secret"
_FAILED = ("expired", "failed", "rejected")
_GRAVEST_FIRST = (Failure.ACCOUNT, Failure.PERMANENT, Failure.THROTTLE, Failure.RETRY)
_STATUSES = {
    "1": Refusal(Failure.THROTTLE, "throttled"),
    "2": Refusal(Failure.PERMANENT, "a parameter is missing"),
    "3": Refusal(Failure.PERMANENT, "a parameter is not valid"),
    "4": Refusal(Failure.ACCOUNT, f"wrong {_CREDENTIALS}"),
    "5": Refusal(Failure.RETRY, "an error at Vonage"),
    "6": Refusal(Failure.PERMANENT, "it cannot be routed"),
    "7": Refusal(Failure.PERMANENT, "the number is barred"),
    "8": Refusal(Failure.ACCOUNT, "the account is suspended"),
    "9": Refusal(Failure.ACCOUNT, "no credit"),
    "10": Refusal(Failure.THROTTLE, "too many connections"),
    "11": Refusal(Failure.ACCOUNT, "the account may not use the SMS API"),
    "12": Refusal(Failure.PERMANENT, "the text is too long"),
    "14": Refusal(Failure.ACCOUNT, "the account demands signed requests"),
    "15": Refusal(Failure.PERMANENT, "the sender is not allowed there"),
    "22": Refusal(Failure.PERMANENT, "unknown network"),
    "23": Refusal(Failure.PERMANENT, "the receipt URL is refused"),
    "29": Refusal(Failure.PERMANENT, "a demo account reaches listed numbers only"),
    "33": Refusal(Failure.PERMANENT, "the number is out of service"),
}
_UNLISTED = Refusal(Failure.PERMANENT, "refused")


class VonageSettings(CarrierSettings):
    api_key: str = Field(pattern="^[A-Za-z0-9]+$")
    api_secret: Credential
    signature_secret: Credential | None = None
    signature_method: Literal["md5-hash", "md5-hmac", "sha1-hmac", "sha256-hmac", "sha512-hmac"] = "md5-hash"
    webhook_secret: WebhookSecret | None = None
    """For an account whose webhooks are not signed."""
    api_url: ApiUrl = "https://rest.nexmo.com"

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if (self.signature_secret is None) == (self.webhook_secret is None):
            raise ValueError("set one of signature_secret and, if Vonage does not sign your webhooks, webhook_secret")
        return self


class _Message(Payload):
    id: str = Field(alias="messageId", min_length=1)
    sender: str = Field(alias="msisdn", min_length=1)
    reference: str = Field(alias="concat-ref", default="")
    total: int | None = Field(alias="concat-total", default=None)
    position: int | None = Field(alias="concat-part", default=None)


class _Place(NamedTuple):
    """Of one part in a long message."""

    reference: str
    total: int
    position: int


class _Status(Payload):
    id: str = Field(alias="messageId", min_length=1)
    status: Code
    code: str = Field(alias="err-code", default="0")


class _Part(Payload):
    status: Code
    id: str | None = Field(alias="message-id", default=None)


class _Sent(Payload):
    messages: list[_Part] = Field(min_length=1)


class _Balance(Payload):
    value: float


class VonageCarrier(Carrier[VonageSettings]):
    settings_type = VonageSettings
    acknowledgement = Acknowledgement(200)

    def authentic(self, request: Webhook) -> bool:
        if secret := self.settings.signature_secret:
            return self._signed(request, secret)
        return self.settings.webhook_secret is not None and bears(request, self.settings.webhook_secret)

    def is_probe(self, request: Webhook) -> bool:
        """Before Vonage saves a webhook it calls the URL as it was typed, unsigned, and wants a 200."""
        return not request.body and bool(re.fullmatch("(token=[^&]*)?", request.query))

    def parse(self, request: Webhook) -> Sequence[Event]:
        fields = _fields(request)
        if request.route == "inbound":
            return _messages(fields)
        receipt = read(_Status, _as_text(fields))
        if receipt.status in _FAILED:
            cause = "" if receipt.code in ("", "0") else f": err-code {receipt.code}"
            return [Receipt(receipt.id, delivered=False, error=receipt.status + cause)]
        return [Receipt(receipt.id, delivered=True)] if receipt.status == "delivered" else []

    async def send(self, message: Outbound) -> Sequence[str]:
        fields = {
            "from": message.sender.removeprefix("+"),
            "to": message.recipient.removeprefix("+"),
            "text": message.text,
            "type": "text" if sms.encode(message.text).encoding == "gsm7" else "unicode",
            "client-ref": message.id,
        }
        if url := self._callback():
            fields["callback"] = url
        parts = answered(_Sent, await self._call("/sms/json", urlencode(fields).encode()), _CREDENTIALS).messages
        if any(part.status != "0" for part in parts):
            raise _refusal(parts)
        return [part.id for part in parts if part.id]

    async def check(self) -> str:
        balance = answered(_Balance, await self._call("/account/get-balance"), _CREDENTIALS)
        found = ["the key is accepted", credit(balance.value, "EUR")]
        if url := self.link.url("inbound"):
            token = "?token=WEBHOOK_SECRET" if self.settings.webhook_secret else ""
            found.append(f"the inbound webhook should be {url}{token}")
        if not self._callback():
            why = f"the receipt URL is over {_LONGEST_CALLBACK} characters" if url else "public_url is not set"
            found.append(f"{why}, so receipts come only if the dashboard has their URL")
        return "; ".join(found)

    def _signed(self, request: Webhook, secret: SecretStr) -> bool:
        try:
            fields = _fields(request)
        except BadRequest:
            return False
        given, timestamp = utf8(fields.pop("sig", b"")).lower(), fields.get("timestamp", b"")
        if not re.fullmatch(b"[0-9]{1,11}", timestamp):
            return False
        signed = b"".join(
            f"&{name}=".encode(errors="surrogatepass") + re.sub(b"[&=]", b"_", value)
            for name, value in sorted(fields.items())
        )
        key = secret.get_secret_value().encode()
        digest, _, scheme = self.settings.signature_method.partition("-")
        expected = hmac.new(key, signed, digest) if scheme == "hmac" else hashlib.md5(signed + key)
        fresh = -_SKEW <= self.link.clock().timestamp() - int(timestamp) <= _OLDEST
        return fresh and same_secret(given, expected.hexdigest())

    def _callback(self) -> str | None:
        """Vonage would refuse every message that came with too long a URL."""
        url, secret = self.link.url("status"), self.settings.webhook_secret
        if url and secret:
            url = with_token(url, secret)
        return url if url and len(url) <= _LONGEST_CALLBACK else None

    async def _call(self, path: str, body: bytes | None = None) -> Answer:
        headers = {"Authorization": basic(self.settings.api_key, self.settings.api_secret)}
        headers |= {"Content-Type": FORM} if body else {}
        return await self.link.call("POST" if body else "GET", self.settings.api_url + path, headers=headers, body=body)


def _fields(request: Webhook) -> dict[str, bytes]:
    """From the query, a form or JSON, but never from two: what is read is exactly what is signed."""
    if not request.body.lstrip().startswith(b"{"):
        return dict(raw_form(request.body or request.query))
    fields = json_object(request.body)
    if any(isinstance(value, dict | list) for value in fields.values()):
        raise BadRequest("body: has nested fields, as from the Messages API; set the account to the SMS API")
    texts = {name: value if isinstance(value, str) else json.dumps(value) for name, value in fields.items()}
    return {name: text.encode(errors="surrogatepass") for name, text in texts.items()}


def _as_text(fields: Mapping[str, bytes]) -> dict[str, str]:
    return {name: utf8(value) for name, value in fields.items()}


def _messages(fields: Mapping[str, bytes]) -> list[Event]:
    """A binary message that holds no text gives no event. If it were refused, Vonage would send it for a day."""
    message = read(_Message, _as_text(fields))
    sender, place = international(message.sender), _place(message, fields)
    encoding: sms.Encoding | None = "ucs2"
    if fields.get("type") == b"binary":
        data = _unhex(fields.get("data", b""))
        encoding = sms.recognise(data) or ("utf8" if re.fullmatch(rb"[ -~\s]+", data) else None)
    elif "text" in fields:
        data = utf8(fields["text"]).encode("utf-16-be", "surrogatepass")
    else:
        raise BadRequest("text: Field required")
    if encoding is None:
        return []
    if place is None:
        return [Inbound(message.id, sender, sms.decode(data, encoding))]
    return [Fragment(message.id, sender, place.reference, place.total, place.position, data, encoding)]


def _place(message: _Message, fields: Mapping[str, bytes]) -> _Place | None:
    if message.reference and message.total is not None and message.position is not None:
        return _Place(message.reference, message.total, message.position)
    try:
        found, _ = sms.read_header(_unhex(fields.get("udh", b"")))
    except ValueError:
        return None
    return _Place(str(found.reference), found.total, found.position) if found else None


def _unhex(value: bytes) -> bytes:
    """Binary fields are taken in hexadecimal or as they are."""
    return bytes.fromhex(value.decode()) if re.fullmatch(b"([0-9A-Fa-f]{2})+", value) else value


def _refusal(parts: Sequence[_Part]) -> SendError:
    """Vonage cannot be given one part again, and a phone cannot join a message that lacks one.

    So a message of which only some parts were taken has failed, and any retry sends it whole. The ids of those parts
    are dropped, as their receipts say nothing of the message.
    """
    refused = [part.status for part in parts if part.status != "0"]
    status = min(refused, key=lambda code: _GRAVEST_FIRST.index(_STATUSES.get(code, _UNLISTED).failure))
    refusal = _STATUSES.get(status, _UNLISTED)
    taken = len(parts) - len(refused)
    share = f"; {taken} of {len(parts)} parts were taken" if taken else ""
    return SendError(refusal.failure, f"status {status} ({refusal.meaning}){share}", maybe_sent=bool(taken))
