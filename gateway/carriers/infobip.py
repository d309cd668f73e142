"""The `infobip` carrier: version 3 of Infobip's SMS API. See docs/hosted-carriers.md."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple
from urllib.parse import urlencode

import orjson
import structlog
from pydantic import Field

from gateway.carriers.base import (
    LONGEST_ID,
    LONGEST_TEXT,
    Acknowledgement,
    Answer,
    BadRequest,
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
)
from gateway.carriers.payloads import (
    ApiUrl,
    Balance,
    Code,
    Credential,
    Payload,
    Text,
    WebhookSecret,
    answered,
    bears,
    credit,
    international,
    json_object,
    read,
    with_token,
)

_PENDING, _UNDELIVERABLE, _DELIVERED, _EXPIRED, _REJECTED = range(1, 6)
_AT_OPERATOR = 2
"""The id of a status that is in the delivered group, though the phone may not have the message."""
_USED_ID = "REJECTED_DUPLICATE_MESSAGE_ID"
_MOST_REMEMBERED = 10_000
_REJECTIONS = {
    "REJECTED_NOT_ENOUGH_CREDITS": Failure.ACCOUNT,
    "REJECTED_PREPAID_PACKAGE_EXPIRED": Failure.ACCOUNT,
    _USED_ID: Failure.RETRY,
    "REJECTED_SYSTEM_ERROR": Failure.RETRY,
    "REJECTED_FLOODING_FILTER": Failure.RETRY,  # a limit on one recipient, which should not pause the link
}

log = structlog.get_logger()


class InfobipSettings(CarrierSettings):
    api_url: ApiUrl
    """Each account has its own."""
    api_key: Credential
    webhook_secret: WebhookSecret
    strip_keyword: bool = False
    """On a shared number, leave out the keyword that routes a message to this account."""


class _Batch(Payload):
    results: list[object]


class _Message(Payload):
    # A result that the inbox refused would take the rest of its batch with it, so its limits are applied here.
    id: str = Field(alias="messageId", min_length=1, max_length=LONGEST_ID)
    sender: str = Field(alias="from", min_length=1, max_length=LONGEST_ID)
    text: Text | None = Field(max_length=LONGEST_TEXT)
    clean_text: Text | None = Field(alias="cleanText", default=None, max_length=LONGEST_TEXT)


class _State(Payload):
    group: int = Field(alias="groupId")
    id: int | None = None
    name: Code | None = None

    def __str__(self) -> str:
        return self.name or f"status group {self.group}"


class _Cause(Payload):
    id: int | None = None
    name: str | None = None


class _Report(Payload):
    id: str = Field(alias="messageId", min_length=1, max_length=LONGEST_ID)
    status: _State
    error: _Cause | None = None


class _Outcome(Payload):
    id: str | None = Field(alias="messageId", default=None)
    status: _State


class _Sent(Payload):
    messages: list[_Outcome] = Field(min_length=1)


class _Logs(Payload):
    results: list[_Outcome]


class _History(NamedTuple):
    """What this process knows of the earlier tries of a message."""

    spent_ids: int = 0
    """A rejection uses up its id, so the next try needs another."""
    unanswered: bool = False
    """A try under the present id may have been taken."""


class InfobipCarrier(Carrier[InfobipSettings]):
    settings_type = InfobipSettings
    acknowledgement = Acknowledgement(200)

    def __init__(self, settings: InfobipSettings, link: Link) -> None:
        super().__init__(settings, link)
        self._histories: dict[str, _History] = {}

    def authentic(self, request: Webhook) -> bool:
        return bears(request, self.settings.webhook_secret)

    def parse(self, request: Webhook) -> Sequence[Event]:
        """A bad result is logged and skipped, as it would be just as bad if Infobip delivered the batch again."""
        translate = self._message if request.route == "inbound" else _receipt
        results = read(_Batch, json_object(request.body)).results
        events, faults = [], []
        for place, result in enumerate(results):
            if not isinstance(result, dict):
                faults.append(f"results.{place}: should be an object")
                continue
            try:
                events.append(translate(result))
            except BadRequest as error:
                faults.append(f"results.{place}.{error}")
        if faults and not events:
            raise BadRequest(faults[0])
        if faults:
            log.warning("results_skipped", carrier=self.link.name, count=len(faults), error=faults[0])
        return [event for event in events if event]

    async def send(self, message: Outbound) -> Sequence[str]:
        history = self._histories.pop(message.id, _History())
        id_ = f"{message.id}.{history.spent_ids}" if history.spent_ids else message.id
        try:
            outcome = await self._post(message, id_)
        except SendError:
            self._remember(message, _History(history.spent_ids, unanswered=True))
            raise
        status = outcome.status
        if status.group in (_PENDING, _DELIVERED) or (status.name == _USED_ID and await self._was_taken(id_, history)):
            return [outcome.id or id_]
        self._remember(message, _History(history.spent_ids + 1))
        raise SendError(_REJECTIONS.get(str(status), Failure.PERMANENT), str(status))

    def _remember(self, message: Outbound, history: _History) -> None:
        self._histories[message.id] = history
        if len(self._histories) > _MOST_REMEMBERED:
            del self._histories[next(iter(self._histories))]

    async def _was_taken(self, id_: str, history: _History) -> bool:
        """Infobip knows the id, but may have rejected the try that bore it. Its log tells, if the key may read it."""
        try:
            logged = answered(
                _Logs, await self._call(f"/sms/3/logs?{urlencode({'messageId': id_})}"), "api_key"
            ).results
        except SendError:
            logged = []
        return any(entry.status.group != _REJECTED for entry in logged) if logged else history.unanswered

    async def _post(self, message: Outbound, id_: str) -> _Outcome:
        entry: dict[str, object] = {
            "sender": message.sender.removeprefix("+"),
            "destinations": [{"to": message.recipient.removeprefix("+"), "messageId": id_}],
            "content": {"text": message.text},
        }
        if url := self.link.url("status"):
            delivery = {"url": with_token(url, self.settings.webhook_secret)}
            entry["webhooks"] = {"delivery": delivery, "contentType": "application/json"}
        answer = await self._call("/sms/3/messages", orjson.dumps({"messages": [entry]}))
        return answered(_Sent, answer, "api_key").messages[0]

    async def check(self) -> str:
        answer = await self._call("/account/1/balance")
        if answer.status == 403:  # as a key that is scoped to SMS should be
            found = ["the key may not read the balance, so only `dallal send` can show that it works"]
        else:
            balance = answered(Balance, answer, "api_key")
            found = ["the key is accepted", credit(balance.balance, balance.currency)]
        if url := self.link.url("inbound"):
            found.append(f"the number should forward to {url}?token=WEBHOOK_SECRET")
        else:
            found.append("public_url is not set, so no receipts are asked for")
        return "; ".join(found)

    def _message(self, result: Mapping[str, object]) -> Event | None:
        message = read(_Message, result)
        text = message.clean_text if self.settings.strip_keyword and message.clean_text is not None else message.text
        return Inbound(message.id, international(message.sender), text or "")

    async def _call(self, path: str, body: bytes | None = None) -> Answer:
        headers = {"Authorization": f"App {self.settings.api_key.get_secret_value()}", "Accept": "application/json"}
        headers |= {"Content-Type": "application/json"} if body else {}
        return await self.link.call("POST" if body else "GET", self.settings.api_url + path, headers=headers, body=body)


def _receipt(result: Mapping[str, object]) -> Event | None:
    report = read(_Report, result)
    if report.status.group in (_UNDELIVERABLE, _EXPIRED, _REJECTED):
        cause = f": {report.error.name or report.error.id}" if report.error and report.error.id else ""
        return Receipt(report.id, delivered=False, error=f"{report.status}{cause}")
    arrived = report.status.group == _DELIVERED and report.status.id != _AT_OPERATOR
    return Receipt(report.id, delivered=True) if arrived else None
