"""The `android` carrier: a phone that runs SMS Gateway for Android, directly or by a server. See docs/android.md."""

import hashlib
import hmac
import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Literal
from urllib.parse import urlsplit

import orjson
from pydantic import AliasChoices, AwareDatetime, Field, RootModel, SecretStr

from gateway.carriers.base import (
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
    ApiUrl,
    Model,
    Payload,
    Text,
    answered,
    basic,
    is_recent,
    json_object,
    read,
    require_success,
)
from gateway.common.phones import scrub

_RECEIVED, _DELIVERED, _FAILED = "sms:received", "sms:delivered", "sms:failed"
_EVENTS = (_RECEIVED, _DELIVERED, _FAILED)
_QUEUED, _KNOWN_ID = 202, 409
_CREDENTIALS = "username or password"
_CALLABLE = re.compile(r"https://|http://127\.0\.0\.1[:/]")
"""The only URLs that the app will call."""
_LONGEST_ABSENCE = timedelta(hours=1)


class AndroidSettings(CarrierSettings):
    window: int = Field(default=4, ge=1, le=1000)

    url: ApiUrl
    """The app's local server, or the base of a server's API."""
    username: str = Field(min_length=1)
    password: SecretStr = Field(min_length=1)
    signing_key: SecretStr = Field(min_length=1)
    mode: Literal["local", "server"] | None = None
    """With None, a `url` that has a path is a server's."""
    sim_number: int | None = Field(default=None, ge=1, le=3)
    device_id: str | None = Field(default=None, min_length=1)
    """Which phone, where a server's account has several."""

    @property
    def through_server(self) -> bool:
        return self.mode == "server" if self.mode else bool(urlsplit(self.url).path)


class _Envelope(Payload):
    event: str
    device_id: str | None = Field(alias="deviceId", default=None)


class _Message(Payload):
    hash: str = Field(alias="messageId", default="")
    sender: str = Field(validation_alias=AliasChoices("sender", "phoneNumber"), min_length=1)
    text: Text = Field(alias="message")
    received_at: str = Field(alias="receivedAt", default="")
    sim_number: int | None = Field(alias="simNumber", default=None)


class _Received(Payload):
    payload: _Message


class _Fate(Payload):
    id: str = Field(alias="messageId", min_length=1)
    reason: Text | None = None


class _Reported(Payload):
    payload: _Fate


class _Registration(Payload):
    url: str
    event: str
    device_id: str | None = Field(alias="deviceId", default=None)


class _Device(Payload):
    id: str
    last_seen: AwareDatetime = Field(alias="lastSeen")


class _QueueSettings(Payload):
    processing_order: str | None = None


class _AppSettings(Payload):
    messages: _QueueSettings


class AndroidCarrier(Carrier[AndroidSettings]):
    settings_type = AndroidSettings

    def authentic(self, request: Webhook) -> bool:
        timestamp = request.headers.get("X-Timestamp", "")
        if not is_recent(timestamp, self.link.clock()):
            return False
        return same_secret(
            request.headers.get("X-Signature", "").lower(), self._sign(request.body + timestamp.encode())
        )

    def parse(self, request: Webhook) -> Sequence[Event]:
        """An event of no use to us is acknowledged too, or the phone would send it again for two days."""
        fields = json_object(request.body)
        envelope = read(_Envelope, fields)
        if envelope.event == _RECEIVED:
            message = read(_Received, fields).payload
            return [self._inbound(message)] if self._is_for_us(envelope, message) else []
        if envelope.event == _DELIVERED:
            return [Receipt(read(_Reported, fields).payload.id, delivered=True)]
        if envelope.event == _FAILED:
            fate = read(_Reported, fields).payload
            return [Receipt(fate.id, delivered=False, error=scrub(fate.reason or "failed"))]
        return []

    async def send(self, message: Outbound) -> Sequence[str]:
        fields = {
            "id": message.id,
            "textMessage": {"text": message.text},
            "phoneNumbers": [message.recipient],
            "withDeliveryReport": True,
            "simNumber": self.settings.sim_number,
            "deviceId": self.settings.device_id,
        }
        try:
            answer = await self._call("/messages" if self.settings.through_server else "/message", fields)
            if answer.status not in (_QUEUED, _KNOWN_ID):
                require_success(answer, _CREDENTIALS, "url")
                raise SendError(Failure.ACCOUNT, f"HTTP {answer.status}, but the app answers 202: is url right?")
        except SendError as error:
            error.maybe_sent = False  # the app knows a repeat by its id
            raise
        return [message.id]

    async def register(self) -> str:
        """A registration with the id of an earlier one replaces it, so a new public_url leaves nothing behind."""
        url = self._webhook_url()
        for event in (missing := await self._missing_events()):
            id_ = "dallal-" + hashlib.sha256(f"{self.link.name} {event}".encode()).hexdigest()[:16]
            fields = {"id": id_, "url": url, "event": event, "deviceId": self.settings.device_id}
            require_success(await self._call("/webhooks", fields), _CREDENTIALS, "url")
        return f"registered {', '.join(missing)} at {url}" if missing else f"the webhooks already lead to {url}"

    async def check(self) -> str:
        missing = await self._missing_events()
        found = ["the login is accepted"]
        if self.settings.through_server:
            found.append(await self._check_device())
        if missing:
            advice = f"run `dallal carriers register` to point them at {self._webhook_url()}"
            raise SendError(Failure.ACCOUNT, f"there is no webhook for {', '.join(missing)}: {advice}")
        found.append("the webhooks are registered")
        if not await self._sends_oldest_first():
            found.append("choose FIFO as the app's processing order, or replies may change places")
        return "; ".join([*found, "only a real SMS can show that signing_key is right"])

    def _sign(self, data: bytes) -> str:
        return hmac.digest(self.settings.signing_key.get_secret_value().encode(), data, "sha256").hex()

    def _is_for_us(self, envelope: _Envelope, message: _Message) -> bool:
        """The app reports what comes to any SIM of any phone of the account, and the others may be private."""
        sim, device = self.settings.sim_number, self.settings.device_id
        other_sim = sim and message.sim_number and message.sim_number != sim
        other_device = device and envelope.device_id and envelope.device_id != device
        return not (other_sim or other_device)

    def _inbound(self, message: _Message) -> Inbound:
        """Neither of the app's ids will do: one SMS can fire under two event ids, and messageId can be the same
        whenever a phone sends the same text. Our id outlives an erasure, so it is keyed to give no number away.
        """
        if not (message.hash or message.received_at):
            raise BadRequest("payload.receivedAt: Field required")
        facts = orjson.dumps([message.sender, message.received_at, message.hash, message.text])
        return Inbound(self._sign(facts)[:32], message.sender, message.text)

    def _webhook_url(self) -> str:
        if not (url := self.link.url("inbound")):
            raise SendError(Failure.ACCOUNT, "public_url is not set, so the phone cannot be told where to call")
        if not _CALLABLE.match(url):
            raise SendError(Failure.ACCOUNT, "public_url should start with https:// or http://127.0.0.1 for the app")
        return url

    async def _missing_events(self) -> list[str]:
        hooks = self._read(RootModel[list[_Registration]], await self._call("/webhooks")).root
        return [event for event in _EVENTS if not any(hook.event == event and self._is_ours(hook) for hook in hooks)]

    def _is_ours(self, hook: _Registration) -> bool:
        url, device = self.link.url("inbound"), self.settings.device_id
        leads_here = hook.url == url if url else hook.url.endswith(f"/carriers/{self.link.name}/inbound")
        return leads_here and (not device or hook.device_id in (None, device))

    async def _check_device(self) -> str:
        """A server takes messages even while its phone is away."""
        devices = self._read(RootModel[list[_Device]], await self._call("/devices")).root
        chosen = [device for device in devices if self.settings.device_id in (None, device.id)]
        if not devices:
            raise SendError(Failure.ACCOUNT, "no phone is signed in to this account")
        if len(chosen) != 1:  # left to itself, the server picks a phone at random for each message
            raise SendError(Failure.ACCOUNT, f"set device_id to one of {', '.join(device.id for device in devices)}")
        absence = self.link.clock() - chosen[0].last_seen
        if absence > _LONGEST_ABSENCE:
            raise SendError(
                Failure.RETRY, f"the server has not heard from the phone for {absence // timedelta(hours=1)} h"
            )
        return "the phone is in touch with the server"

    async def _sends_oldest_first(self) -> bool:
        """Older versions of the app do not show their settings."""
        try:
            return self._read(_AppSettings, await self._call("/settings")).messages.processing_order == "FIFO"
        except SendError:
            return False

    def _read(self, model: type[Model], answer: Answer) -> Model:
        return answered(model, answer, _CREDENTIALS, "url")

    async def _call(self, path: str, fields: Mapping[str, object] | None = None) -> Answer:
        url, headers = (
            self.settings.url + path,
            {"Authorization": basic(self.settings.username, self.settings.password)},
        )
        if fields is None:
            return await self.link.call("GET", url, headers=headers)
        body = orjson.dumps({name: value for name, value in fields.items() if value is not None})
        return await self.link.call("POST", url, headers=headers | {"Content-Type": "application/json"}, body=body)
