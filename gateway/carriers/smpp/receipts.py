"""Delivery receipts, and the one form that an id takes in them and in the answer to a submit."""

import re

from gateway.carriers import sms
from gateway.carriers.base import BadRequest, Receipt
from gateway.carriers.smpp.pdu import Delivery, Tag, text_of
from gateway.carriers.smpp.settings import IdForm

_STATES = dict(enumerate(["ENROUTE", "DELIVRD", "EXPIRED", "DELETED", "UNDELIV", "ACCEPTD", "UNKNOWN", "REJECTD"], 1))
_DELIVERED = ("DELIVRD", "DELIVERED")
_FAILED = ("EXPIRE", "DELETE", "UNDELIV", "REJECT", "FAIL")
_UNDECIDED = ("ENROUTE", "ACCEPT", "UNKNOWN", "BUFFER")
"""Stems, since some SMSCs spell the states out."""

_QUOTE = re.compile(r"\btext:", re.IGNORECASE)
_FIELD = re.compile(
    r"\b(id|stat|err):[ ]?(?!(?:id|sub|dlvrd|stat|err|(?:submit|done)[ _]?date):)([!-~]+)", re.IGNORECASE | re.ASCII
)


def canonical(id_: str, form: IdForm = "same") -> str:
    """Lower case, with no spaces or leading zeros. An id in another `form` is put in the base that submits use."""
    id_ = "".join(id_.split()).lower()
    if form == "decimal" and re.fullmatch("[0-9]{1,64}", id_):
        return f"{int(id_):x}"
    if form == "hex" and re.fullmatch("[0-9a-f]{1,64}", id_):
        return str(int(id_, 16))
    return id_.lstrip("0") or id_[:1]


def is_unmarked_receipt(delivery: Delivery) -> bool:
    """Whether a delivery whose esm_class calls it a message is a receipt all the same."""
    options = delivery.options
    has_id, has_state = any(options.get(Tag.RECEIPTED_MESSAGE_ID, b"")), any(options.get(Tag.MESSAGE_STATE, b""))
    if not (has_id or has_state):
        return sms.is_receipt(_text(delivery.data))
    fields = _fields(delivery.data)
    return (has_id or "id" in fields) and (has_state or "stat" in fields)


def read(delivery: Delivery, form: IdForm) -> Receipt | None:
    """None for a state that is not a fate. The TLVs are believed before the text."""
    fields, options = _fields(delivery.data), delivery.options
    id_ = text_of(options.get(Tag.RECEIPTED_MESSAGE_ID, b"")).strip() or fields.get("id")
    state = _STATES.get(int.from_bytes(options.get(Tag.MESSAGE_STATE, b""))) or fields.get("stat", "").upper()
    if not id_:
        raise BadRequest("receipt: no id")
    if state.startswith(_UNDECIDED):
        return None
    if state in _DELIVERED:
        return Receipt(canonical(id_, form), delivered=True)
    if not state.startswith(_FAILED):
        raise BadRequest("receipt: no known stat")
    code = fields.get("err", "")
    return Receipt(canonical(id_, form), False, state[:20] + (f" err:{code[:7]}" if code.strip("0") else ""))


def _text(data: bytes) -> str:
    """A receipt's data_coding is often that of the message it tells of, so the bytes decide how it is read."""
    return data.decode("utf-16-be" if data.startswith(b"\0") else "latin-1", "replace")


def _fields(data: bytes) -> dict[str, str]:
    own = _QUOTE.split(_text(data), 1)[0]  # what follows quotes our message, which may quote anyone
    return {name.lower(): value for name, value in reversed(_FIELD.findall(own))}
