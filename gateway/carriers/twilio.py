"""The `twilio` carrier: Twilio Programmable Messaging. See docs/hosted-carriers.md."""

import base64
import hmac
import re
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlencode

from pydantic import Field

from gateway.carriers.base import (
    Acknowledgement,
    Answer,
    BadRequest,
    Carrier,
    CarrierSettings,
    Event,
    Failure,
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
    Balance,
    Code,
    Credential,
    Payload,
    Refusal,
    Text,
    answered,
    basic,
    credit,
    form,
    read,
)

_REDELIVER = "#rc=3&rp=ct,rt,5xx"
"""Without this suffix on a URL, Twilio gives up at our first 5xx. It neither sends nor signs the suffix."""
_CREDENTIALS = "account_sid or auth_token"
_DIGESTS = {"HMAC_SHA1": "sha1", "HMAC_SHA256": "sha256"}
_FAILED = ("failed", "undelivered", "canceled")
_ERRORS = {
    "20003": Refusal(Failure.ACCOUNT, f"wrong {_CREDENTIALS}, or the account is not active"),
    "20429": Refusal(Failure.THROTTLE, "too many requests"),
    "21211": Refusal(Failure.PERMANENT, "not a valid number"),
    "21212": Refusal(Failure.ACCOUNT, "sender is not a valid number"),
    "21408": Refusal(Failure.PERMANENT, "the account may not send to this region"),
    "21606": Refusal(Failure.ACCOUNT, "sender is not a number of this account that can send SMS"),
    "21610": Refusal(Failure.PERMANENT, "the recipient opted out"),
    "21612": Refusal(Failure.PERMANENT, "no route from this sender"),
    "21614": Refusal(Failure.PERMANENT, "not a mobile number"),
    "21617": Refusal(Failure.PERMANENT, "the text is too long"),
    "30001": Refusal(Failure.THROTTLE, "the queue is full"),
    "30002": Refusal(Failure.ACCOUNT, "the account is suspended"),
    "30003": Refusal(Failure.RETRY, "the phone is unreachable"),
    "30004": Refusal(Failure.PERMANENT, "blocked"),
    "30005": Refusal(Failure.PERMANENT, "no such phone"),
    "30006": Refusal(Failure.PERMANENT, "a landline"),
    "30007": Refusal(Failure.PERMANENT, "filtered"),
    "30008": Refusal(Failure.RETRY, "cause unknown"),
}


class TwilioSettings(CarrierSettings):
    account_sid: str = Field(pattern="^AC[0-9a-fA-F]{32}$")
    auth_token: Credential
    shared_key: Credential | None = None
    """Signs the webhooks that a Webhook Rule matches, in place of the auth token."""
    api_url: ApiUrl = "https://api.twilio.com"


class _Message(Payload):
    id: str = Field(alias="MessageSid", min_length=1)
    sender: str = Field(alias="From", min_length=1)
    text: Text = Field(alias="Body")


class _Status(Payload):
    id: str = Field(alias="MessageSid", min_length=1)
    status: Code = Field(alias="MessageStatus")
    code: str = Field(alias="ErrorCode", default="")


class _Created(Payload):
    sid: str = Field(min_length=1)
    status: Code
    error_code: Code | None = None


class _Error(Payload):
    code: Code


class _Account(Payload):
    status: Code
    type: str = ""


class TwilioCarrier(Carrier[TwilioSettings]):
    settings_type = TwilioSettings
    acknowledgement = Acknowledgement(200, "text/xml", b"<Response/>")

    def authentic(self, request: Webhook) -> bool:
        signing = request.headers.get("X-Twilio-Webhooks-Signature-Settings", "").strip()
        secret = self.settings.shared_key if signing else self.settings.auth_token
        named = re.search(r"(?:^|,)\s*algorithm\s*=\s*([^,\s]+)", signing)
        digest = _DIGESTS.get(named[1].upper() if named else "HMAC_SHA1")
        if not (secret and digest):
            return False
        try:
            fields = "".join(name + value for name, value in sorted(set(form(request.body))))
        except BadRequest:
            return False
        key, given = secret.get_secret_value().encode(), request.headers.get("X-Twilio-Signature")
        signed = ((url + fields).encode(errors="surrogatepass") for url in _spellings(request.url))
        return any(same_secret(given, base64.b64encode(hmac.digest(key, data, digest)).decode()) for data in signed)

    def parse(self, request: Webhook) -> Sequence[Event]:
        fields = dict(form(request.body or request.query))
        if request.route == "inbound":
            message = read(_Message, fields)
            return [Inbound(message.id, message.sender, message.text)]
        receipt = read(_Status, fields)
        if receipt.status in _FAILED:
            return [Receipt(receipt.id, delivered=False, error=_describe(receipt.status, receipt.code))]
        return [Receipt(receipt.id, delivered=True)] if receipt.status in ("delivered", "read") else []

    async def send(self, message: Outbound) -> Sequence[str]:
        origin = "MessagingServiceSid" if re.fullmatch("MG[0-9a-fA-F]{32}", message.sender) else "From"
        fields = {origin: message.sender, "To": message.recipient, "Body": message.text}
        if url := self.link.url("status"):
            fields["StatusCallback"] = url + _REDELIVER
        answer = await self._call("/Messages.json", urlencode(fields).encode())
        _raise_refusal(answer)
        created = answered(_Created, answer, _CREDENTIALS)
        if created.status in _FAILED:
            code = created.error_code or ""
            failure = _ERRORS[code].failure if code in _ERRORS else Failure.PERMANENT
            raise SendError(failure, _describe(created.status, code))
        return [created.sid]

    async def check(self) -> str:
        answer = await self._call(".json")
        _raise_refusal(answer)
        account = answered(_Account, answer, _CREDENTIALS)
        if account.status != "active":
            raise SendError(Failure.ACCOUNT, f"the account is {account.status}")
        found = ["the account is active"]
        if account.type == "Trial":
            found.append("as a trial it reaches verified numbers only")
        with suppress(BadRequest):  # a subaccount has no balance of its own
            balance = read(Balance, (await self._call("/Balance.json")).body)
            found.append(credit(balance.balance, balance.currency))
        if url := self.link.url("inbound"):
            found.append(f"the number's webhook should be {url}{_REDELIVER}")
        else:
            found.append("public_url is not set, so no receipts are asked for")
        return "; ".join(found)

    async def _call(self, path: str, body: bytes | None = None) -> Answer:
        sid = self.settings.account_sid
        headers = {"Authorization": basic(sid, self.settings.auth_token)} | ({"Content-Type": FORM} if body else {})
        url = f"{self.settings.api_url}/2010-04-01/Accounts/{sid}{path}"
        return await self.link.call("POST" if body else "GET", url, headers=headers, body=body)


def _spellings(url: str) -> list[str]:
    """Twilio signs a URL sometimes with its port and sometimes without."""
    if not (found := re.fullmatch(r"(https?)://(\[[^]/]*\]|[^/:]*)(:[0-9]+)?(/.*)", url)):
        return [url]
    scheme, host, port, rest = found.groups()
    port = port or (":443" if scheme == "https" else ":80")
    return [f"{scheme}://{host}{rest}", f"{scheme}://{host}{port}{rest}"]


def _describe(what: str, code: str) -> str:
    meaning = f" ({_ERRORS[code].meaning})" if code in _ERRORS else ""
    return f"{what}: error {code}{meaning}" if code else what


def _raise_refusal(answer: Answer) -> None:
    """A code that we know outranks the HTTP status. Any other is only shown."""
    if answer.status < 400:
        return
    with suppress(BadRequest):
        code = read(_Error, answer.body).code
        detail = _describe(f"HTTP {answer.status}", code)
        if code in _ERRORS:
            raise SendError(_ERRORS[code].failure, detail, wait=answer.retry_after)
        if answer.status == 400:
            raise SendError(Failure.PERMANENT, detail)
