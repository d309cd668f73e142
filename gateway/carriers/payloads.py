"""What HTTP carriers read and write: payloads, forms, credentials and an API's answers. A bad field is named."""

import base64
import json
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, NamedTuple, TypeVar
from urllib.parse import unquote_to_bytes

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SecretStr,
    StringConstraints,
    ValidationError,
)

from gateway.carriers.base import Answer, BadRequest, Failure, SendError, Webhook, same_secret

Model = TypeVar("Model", bound=BaseModel)
FORM = "application/x-www-form-urlencoded"
_MOST_FIELDS = 500
_CLOCK_TOLERANCE = 300
"""Seconds by which a signed timestamp may differ from our clock."""


def _api_url(url: str) -> str:
    found = re.fullmatch(r"https?://(?:[\w-]{1,63}(?:\.[\w-]{1,63})*|\[[\da-f:]+\])(?::(\d{1,5}))?(/[\w./~%-]*)?", url)
    if not (found and url.isascii() and int(found[1] or 0) < 65536):
        raise ValueError("should be https:// and then a host, with no credentials and no query")
    return url.rstrip("/")


def _credential(secret: SecretStr) -> SecretStr:
    if not re.fullmatch("[!-~]+", secret.get_secret_value()):
        raise ValueError("should not be empty, nor hold a space or a character outside ASCII")
    return secret


def _webhook_secret(secret: SecretStr) -> SecretStr:
    if not re.fullmatch("[A-Za-z0-9_-]{16,}", secret.get_secret_value()):
        raise ValueError("should be 16 or more letters, digits, - and _, such as the output of `openssl rand -hex 16`")
    return secret


def _whole(text: object) -> object:
    return re.sub("[\ud800-\udfff]", "\ufffd", text) if isinstance(text, str) else text


HttpUrl = Annotated[str, StringConstraints(pattern=r"^https?://[!-.0-~]+(/[!-~]*)?$")]
"""An http or https URL, kept as it was written."""
ApiUrl = Annotated[str, AfterValidator(_api_url)]
"""A base URL, to which a path can be added."""
Credential = Annotated[SecretStr, AfterValidator(_credential)]
"""A secret that the vendor issues. It fits in a header."""
WebhookSecret = Annotated[SecretStr, AfterValidator(_webhook_secret)]
"""A secret that the integrator makes up. It fits in a URL without escapes."""
Code = Annotated[str, StringConstraints(pattern=r"^([0-9]{1,6}|[A-Za-z_][A-Za-z0-9_]{0,59})$")]
"""A vendor's number or name for a state. Unlike its prose, which may quote a phone number, it is fit for a log."""
Text = Annotated[str, BeforeValidator(_whole)]
"""A person's words, in which half an emoji becomes U+FFFD rather than a fault."""


class Payload(BaseModel):
    """Vendors add fields unannounced, and write an id as a number or as text."""

    model_config = ConfigDict(coerce_numbers_to_str=True)


class Refusal(NamedTuple):
    """What one of a vendor's codes means."""

    failure: Failure
    meaning: str


class Balance(Payload):
    balance: float
    currency: Code


def read(model: type[Model], payload: bytes | Mapping[str, object]) -> Model:
    """`payload` is JSON, or the fields of a form."""
    try:
        return model.model_validate_json(payload) if isinstance(payload, bytes) else model.model_validate(payload)
    except ValidationError as error:
        fault = error.errors()[0]
        raise BadRequest(f"{'.'.join(map(str, fault['loc'])) or 'body'}: {fault['msg']}") from None


def form(encoded: bytes | str) -> list[tuple[str, str]]:
    """The fields of a UTF-8 form or query, in order, with repeats and blanks."""
    return [(name, utf8(value)) for name, value in raw_form(encoded)]


def raw_form(encoded: bytes | str) -> list[tuple[str, bytes]]:
    """The same with the values left as bytes, for a form that may hold what is not text."""
    data = encoded if isinstance(encoded, bytes) else encoded.encode(errors="replace")
    if data.count(b"&") >= _MOST_FIELDS:
        raise BadRequest(f"body: more than {_MOST_FIELDS} fields")
    fields = (field.partition(b"=") for field in data.replace(b"+", b" ").split(b"&") if field)
    return [(utf8(unquote_to_bytes(name)), unquote_to_bytes(value)) for name, _, value in fields]


def utf8(data: bytes) -> str:
    """Half an emoji is kept, since the next part of the message may hold the other half."""
    try:
        return data.decode(errors="surrogatepass")
    except UnicodeDecodeError:
        return data.decode(errors="replace")


def json_object(body: bytes) -> dict[str, object]:
    """Numbers stay as they were written. Unlike `read`, this refuses no body for half an emoji or a stray byte."""
    try:
        fields = json.loads(utf8(body), parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        raise BadRequest("body: not valid JSON") from None
    if not isinstance(fields, dict):
        raise BadRequest("body: should be an object")
    return fields


def international(sender: str) -> str:
    """Restore the + that a vendor leaves off an E.164 number. A short code or a name stays as it is."""
    return f"+{sender}" if re.fullmatch("[1-9][0-9]{7,14}", sender) else sender


def basic(user: str, password: SecretStr) -> str:
    """The value of an Authorization header."""
    return "Basic " + base64.b64encode(f"{user}:{password.get_secret_value()}".encode()).decode()


def is_recent(timestamp: str, now: datetime) -> bool:
    """Whether a signed Unix time is close enough to our clock for its request not to be a replay."""
    return timestamp.isdecimal() and len(timestamp) < 12 and abs(now.timestamp() - int(timestamp)) <= _CLOCK_TOLERANCE


def bears(request: Webhook, secret: SecretStr) -> bool:
    """Whether the secret is the password of the request's Basic auth, or the `token` in its URL."""
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    try:
        pair = base64.b64decode(credentials).decode() if scheme.lower() == "basic" else ""
    except ValueError:
        pair = ""
    token = re.search("(?:^|&)token=([^&]*)", request.query)
    return same_secret(pair.partition(":")[2], secret) or same_secret(token[1] if token else None, secret)


def with_token(url: str, secret: SecretStr) -> str:
    return f"{url}?token={secret.get_secret_value()}"


def answered(model: type[Model], answer: Answer, credentials: str, url: str = "api_url") -> Model:
    """Read an API's answer of success, or raise SendError."""
    require_success(answer, credentials, url)
    try:
        return read(model, answer.body)
    except BadRequest:
        detail = f"HTTP {answer.status}, but not the answer that this API gives: is {url} right?"
        raise SendError(Failure.RETRY, detail, maybe_sent=True) from None


def require_success(answer: Answer, credentials: str, url: str) -> None:
    """`credentials` and `url` name the settings to blame for a refused login and for a wrong address."""
    if answer.status == 401:
        raise SendError(Failure.ACCOUNT, f"HTTP 401: wrong {credentials}")
    if answer.status == 404 or 300 <= answer.status < 400:
        raise SendError(Failure.ACCOUNT, f"HTTP {answer.status}: {url} does not lead to this account's API")
    if answer.status >= 400:
        error = SendError.from_status(answer.status, wait=answer.retry_after)
        error.maybe_sent = answer.status == 504
        raise error


def credit(balance: float, currency: str) -> str:
    """Describe a balance for `check`, or raise SendError if it is spent."""
    amount = f"the balance is {balance:.2f} {currency}"
    if balance <= 0:
        raise SendError(Failure.ACCOUNT, f"no credit: {amount} (no fault if the account is invoiced)")
    return amount
