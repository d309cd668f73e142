"""The `kannel` carrier: smsbox calls us by get-url and dlr-url, and we call its sendsms. See deploy/kannel.conf."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote_to_bytes, urlencode

from pydantic import Field, SecretStr, field_validator

from gateway.carriers import sms
from gateway.carriers.base import (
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
from gateway.carriers.payloads import HttpUrl

# Bits of dlr-mask, and of the event that a receipt reports.
_DELIVERED, _UNDELIVERED, _REFUSED = 1, 2, 16
_CHARSETS: dict[bytes, sms.Encoding] = {b"UTF-8": "utf8", b"UTF-16BE": "ucs2", b"ISO-8859-1": "latin1"}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\ufffd]")
_CAUSE = re.compile(rb"\bstat: ?[A-Z]{1,12}\b|\berr: ?\w{1,4}\b|(?<=^NACK/)0x[0-9a-f]{8}\b", re.IGNORECASE)
_PHRASE = re.compile(rb"[A-Za-z ,.()/-]{1,80}")
_SMSC = re.compile(r"^ +(\S*)\[\S*\] .*?\((online|[a-z-]+)[ ,]", re.MULTILINE)

_Fields = Mapping[str, bytes]


class _Smsc(NamedTuple):
    """A line of bearerbox's status page."""

    name: str
    state: str


class KannelSettings(CarrierSettings):
    send_url: HttpUrl = "http://127.0.0.1:13013/cgi-bin/sendsms"
    username: str = Field(default="dallal", min_length=1)
    password: SecretStr = Field(min_length=1)
    token: SecretStr
    """Kannel signs nothing, so its calls carry this in their query."""
    smsc: str | None = Field(default=None, min_length=1)
    """The smsc-id to send by, where Kannel has several."""
    status_url: SecretStr | None = None
    """bearerbox's status.txt with its password, by which `check` sees the links to the network."""

    @field_validator("send_url")
    @classmethod
    def _bare(cls, url: str) -> str:
        if re.search("[?#@]", url):
            raise ValueError("should hold no query and no login: set username and password instead")
        return url

    @field_validator("token")
    @classmethod
    def _needs_no_escape(cls, token: SecretStr) -> SecretStr:
        """Kannel would read a percent-escape in a URL as one of its own."""
        if not re.fullmatch(r"[A-Za-z0-9_-]{16,200}", token.get_secret_value()):
            raise ValueError("should be 16 to 200 letters, digits, - or _, such as `openssl rand -hex 24` prints")
        return token

    @field_validator("status_url")
    @classmethod
    def _status_page(cls, url: SecretStr | None) -> SecretStr | None:
        """The same port has commands, such as shutdown, that a check must never call."""
        if url and not re.fullmatch(r"https?://[\w.:\[\]/-]+/status\.txt(\?[!-~]*)?", url.get_secret_value()):
            raise ValueError("should look like http://127.0.0.1:13000/status.txt?password=...")
        return url


class KannelCarrier(Carrier[KannelSettings]):
    settings_type = KannelSettings
    sends_parts = True  # Kannel's own splitter cuts an emoji in half, and asks a receipt for the first part alone

    def authentic(self, request: Webhook) -> bool:
        return same_secret(_fields(request.query).get("token", b"").decode("latin-1"), self.settings.token)

    def parse(self, request: Webhook) -> Sequence[Event]:
        fields = _fields(request.query)
        if request.route == "status":
            return _receipts(fields)
        message = _message(fields)
        return [] if isinstance(message, Inbound) and sms.is_receipt(message.text) else [message]

    async def send(self, message: Outbound) -> Sequence[str]:
        if (part := message.part) is None:
            raise SendError(Failure.PERMANENT, "Kannel is given one part at a time")
        fields: dict[str, str | bytes] = {"from": message.sender, "to": message.recipient}
        # With no charset Kannel recodes nothing: it takes coding 2 as UTF-16BE and coding 0 as UTF-8.
        if part.encoding == "ucs2":
            fields |= {"coding": "2", "text": part.data}
        else:
            fields |= {"coding": "0", "text": sms.decode(part.data, part.encoding)}
        if part.header:
            fields["udh"] = part.header
        if self.settings.smsc:
            fields["smsc"] = self.settings.smsc
        id_ = f"{message.id}.{part.position}"  # sendsms returns no id of its own
        if url := self.link.url("status"):
            ours = f"{url}?{urlencode({'token': self.settings.token.get_secret_value(), 'id': id_})}"
            fields["dlr-url"] = ours.replace("%", "%%") + "&event=%d&reply=%A"
            fields["dlr-mask"] = str(_DELIVERED | _UNDELIVERED | _REFUSED)
        answer = await self._sendsms(fields)
        if answer.status != 202:
            raise _refusal(answer)
        return [id_] if url else []

    async def check(self) -> str:
        """sendsms tests the login before it misses the recipient, so a request with none sends nothing."""
        answer = await self._sendsms({})
        if answer.status != 400:
            raise _refusal(answer)
        if b"receiver" not in answer.body:
            raise SendError(Failure.ACCOUNT, "send_url answers, but not as Kannel's sendsms does")
        receipts = "receipts are asked for" if self.link.url("status") else "public_url is not set, so no receipts"
        return f"smsbox accepts the password; {await self._network()}; {receipts}"

    async def _sendsms(self, fields: Mapping[str, str | bytes]) -> Answer:
        login = {"username": self.settings.username, "password": self.settings.password.get_secret_value()}
        return await self.link.call("GET", f"{self.settings.send_url}?{urlencode(login | {**fields}, quote_via=quote)}")

    async def _network(self) -> str:
        """sendsms takes messages even while no SMSC is connected. Only bearerbox tells."""
        if not self.settings.status_url:
            return "status_url is not set, so its link to the network is unchecked"
        try:
            page = (await self.link.call("GET", self.settings.status_url.get_secret_value())).body.decode("latin-1")
        except SendError as error:
            raise SendError(error.failure, f"status_url: {error}") from None
        if page.startswith("Denied"):
            raise SendError(Failure.ACCOUNT, "status_url: bearerbox refuses the password")
        if "SMSC connections" not in page:
            raise SendError(Failure.ACCOUNT, "status_url answers, but not as bearerbox does")
        every = [_Smsc(*found) for found in _SMSC.findall(page.partition("SMSC connections")[2])]
        links = [link for link in every if link.name == self.settings.smsc] or every
        states = ", ".join(f"smsc {link.name or 'with no id'} is {link.state}" for link in links)
        if not any(link.state == "online" for link in links):
            raise SendError(Failure.RETRY, f"Kannel has no link to the network: {states or 'it lists no smsc'}")
        return states


def _fields(query: str) -> _Fields:
    """As bytes: the usual parsers assume UTF-8, and would destroy UCS-2."""
    pairs = (pair.partition("=") for pair in query.replace("+", " ").split("&"))
    return {name: unquote_to_bytes(value.encode(errors="replace")) for name, _, value in pairs}


def _required(fields: _Fields, name: str) -> str:
    if not (value := fields.get(name, b"").decode(errors="replace").strip()):
        raise BadRequest(f"{name}: missing")
    return value


def _message(fields: _Fields) -> Inbound | Fragment:
    id_, sender = _required(fields, "id"), _required(fields, "from")
    if (data := fields.get("text")) is None:
        raise BadRequest("text: missing")
    encoding = _encoding(fields, data)
    try:
        piece, _ = sms.read_header(fields.get("udh") or b"\0")
    except ValueError:
        raise BadRequest("udh: shorter than its first byte says") from None
    if piece and piece.total > 1:
        return Fragment(id_, sender, str(piece.reference), piece.total, piece.position, data, encoding)
    return Inbound(id_, sender, sms.read_text(data, encoding))


def _encoding(fields: _Fields, data: bytes) -> sms.Encoding:
    coding, charset = fields.get("coding"), fields.get("charset", b"").upper()
    if coding == b"2":
        return "ucs2"
    if coding == b"1":
        # Marked 8-BIT, as some links mark whatever has a header. Read as UTF-8, UCS-2 is full of control characters.
        return "ucs2" if len(data) % 2 == 0 and _CONTROL.search(data.decode(errors="replace")) else "utf8"
    if coding not in (b"0", b"-1"):  # -1: the link did not say
        raise BadRequest("coding: should be 0, 1 or 2")
    if charset and charset not in _CHARSETS:
        raise BadRequest("charset: should be UTF-8, UTF-16BE or ISO-8859-1")
    return _CHARSETS.get(charset, "utf8")


def _receipts(fields: _Fields) -> list[Receipt]:
    id_, number = _required(fields, "id"), _required(fields, "event")
    if not re.fullmatch("[0-9]{1,3}", number):
        raise BadRequest("event: should be a number, such as 1 for delivered")
    if (event := int(number)) & (_UNDELIVERED | _REFUSED):
        # Only the codes are kept: the rest of the network's reply may quote the number and the text.
        codes = _CAUSE.findall(fields.get("reply", b"").lower().partition(b"text:")[0])
        what = "refused by the network" if event & _REFUSED else "undelivered"
        return [Receipt(id_, delivered=False, error=" ".join([what, *map(bytes.decode, codes[:2])]))]
    return [Receipt(id_, delivered=True)] if event & _DELIVERED else []


def _refusal(answer: Answer) -> SendError:
    """Kannel explains itself in a plain phrase. Any other body may quote the URL, and with it the password."""
    phrase = body.decode() if _PHRASE.fullmatch(body := answer.body.strip()) else ""
    if phrase.startswith("Not routable"):  # a 403 that is about this number, not about the login
        return SendError(Failure.PERMANENT, "Kannel has no smsc that may send to this number")
    if answer.status == 403:
        return SendError(Failure.ACCOUNT, "Kannel refuses the username, the password or this host's address")
    if answer.status == 404 or answer.status < 400:
        detail = f"send_url answers HTTP {answer.status}, not as Kannel's sendsms does"
        return SendError(Failure.ACCOUNT, detail, maybe_sent=answer.status < 300)
    return SendError.from_status(answer.status, phrase, answer.retry_after)
