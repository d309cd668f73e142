"""Translate: a deliver_sm or a data_sm into an event, and a part of ours into a submit_sm."""

import re
from contextlib import suppress
from typing import NamedTuple

import phonenumbers
import smpp34

from gateway.carriers import sms
from gateway.carriers.base import BadRequest, Event, Failure, Fragment, Inbound, Outbound, SendError
from gateway.carriers.smpp import receipts
from gateway.carriers.smpp.pdu import HEADER, Delivery, Tag
from gateway.carriers.smpp.settings import SmppSettings

# esm_class
_TYPE, _HAS_HEADER = 0x3C, 0x40
_RECEIPT, _PHONE_ACKNOWLEDGEMENT, _INTERMEDIATE_NOTICE = 0x04, 0x08, 0x20
# Types of number, and the numbering plan of phones
_UNKNOWN, _INTERNATIONAL, _NATIONAL, _NETWORK, _ALPHANUMERIC = 0, 1, 2, 3, 5
_E164 = 1
# data_coding. From 0x10 up, these are GSM's own values, which add a message class or a waiting indicator.
_DEFAULT, _ASCII, _LATIN1, _UCS2 = 0, 1, 3, 8
_DEFAULT_CODINGS = {_DEFAULT, *range(0xC0, 0xE0), *range(0xF0, 0xF4)}
_UCS2_CODINGS = {_UCS2, *range(0xE0, 0xF0)}
_BINARY_CODINGS = {2, 4, *range(0xF4, 0xF8)}
_FLAGGED_CODINGS = {*range(0x10, 0x20), *range(0x40, 0x60)}
"""Those with a message class, or marked for deletion once read. Two of their bits name the alphabet."""
_ALPHABET_BITS = 0x0C

_SAR = Tag.SAR_MSG_REF_NUM, Tag.SAR_TOTAL_SEGMENTS, Tag.SAR_SEGMENT_SEQNUM
_LONGEST_SHORT_CODE = 8
_LARGEST_SHORT_MESSAGE = 254


class _NumberType(NamedTuple):
    ton: int
    npi: int


def event_of(delivery: Delivery, settings: SmppSettings, connection: str) -> Event | None:
    """None for what needs no record, such as word that a message is on its way."""
    kind = delivery.esm_class & _TYPE
    if kind & _RECEIPT or (not kind and receipts.is_unmarked_receipt(delivery)):
        return receipts.read(delivery, settings.receipt_ids)
    if kind & (_PHONE_ACKNOWLEDGEMENT | _INTERMEDIATE_NOTICE):  # some SMSCs mark their final receipts so
        with suppress(BadRequest):
            return receipts.read(delivery, settings.receipt_ids)
    if kind:
        return None
    sender, encoding = _sender(delivery), _encoding(delivery.data_coding, settings)
    part, data = None, delivery.data
    if delivery.esm_class & _HAS_HEADER:
        try:
            part, data = sms.read_header(data)
        except ValueError as error:
            raise BadRequest(f"short_message: {error}") from None
    if (part := part or _segment(delivery)) and part.total > 1:
        return Fragment(None, sender, str(part.reference), part.total, part.position, data, encoding)
    return Inbound(None, sender, sms.read_text(data, encoding), connection)


def _sender(delivery: Delivery) -> str:
    if not (source := delivery.source.strip()):
        raise BadRequest("source_addr: empty")
    # No country code starts with 0: such a number is as it was dialled, whatever its TON says.
    return f"+{source}" if delivery.source_ton == _INTERNATIONAL and source.isdecimal() and source[0] != "0" else source


def _encoding(coding: int, settings: SmppSettings) -> sms.Encoding:
    if coding in _FLAGGED_CODINGS:
        coding &= _ALPHABET_BITS
    if coding in _UCS2_CODINGS:
        return "ucs2"
    if coding in _DEFAULT_CODINGS:
        return settings.default_coding
    if coding in (_ASCII, _LATIN1):
        return "latin1"
    if coding not in _BINARY_CODINGS:
        raise BadRequest(f"data_coding: 0x{coding:02X} is not supported")
    if not settings.binary_coding:
        raise BadRequest(f"data_coding: 0x{coding:02X} is binary, and binary_coding is not set")
    return settings.binary_coding


def _segment(delivery: Delivery) -> sms.Concatenation | None:
    """Numbering that makes no sense is ignored, as in a header, and the text stands alone."""
    values = [delivery.options.get(tag, b"") for tag in _SAR]
    if not all(1 <= len(value) <= 4 for value in values):
        return None
    part = sms.Concatenation(*map(int.from_bytes, values))
    return part if 1 <= part.position <= part.total else None


def submit_body(message: Outbound, part: sms.Part, settings: SmppSettings) -> bytes:
    coding, data = _coded(part, settings)
    data, usual = part.header + data, _source_type(message.sender)
    fits = len(data) <= _LARGEST_SHORT_MESSAGE  # only UTF-8 can outgrow it
    options = settings.tlvs if fits else {**settings.tlvs, Tag.MESSAGE_PAYLOAD: data}
    submit = smpp34.SubmitSm(
        message.sender.removeprefix("+"),
        _destination(message.recipient, settings),
        data if fits else b"",
        service_type=settings.service_type,
        source_addr_ton=usual.ton if settings.source_ton is None else settings.source_ton,
        source_addr_npi=usual.npi if settings.source_npi is None else settings.source_npi,
        dest_addr_ton=settings.destination_ton,
        dest_addr_npi=settings.destination_npi,
        esm_class=_HAS_HEADER if part.header else 0,
        registered_delivery=int(settings.receipts),
        data_coding=coding,
        tlvs=[smpp34.Tlv(tag, value) for tag, value in options.items()],
    )
    return submit.encode()[HEADER.size :]


def _coded(part: sms.Part, settings: SmppSettings) -> tuple[int, bytes]:
    """An SMSC whose default alphabet is not GSM-7 turns it back into GSM-7 itself, so the part still fits."""
    if part.encoding == "ucs2":
        return _UCS2, part.data
    if settings.default_coding == "gsm7":
        return _DEFAULT, part.data
    return _DEFAULT, sms.decode(part.data, "gsm7").encode(settings.default_coding, "replace")


def _source_type(sender: str) -> _NumberType:
    """The usual TON and NPI for a sender of this look."""
    if not sender.removeprefix("+").isdecimal():
        return _NumberType(_ALPHANUMERIC, _UNKNOWN)
    if sender[0] != "+" and len(sender) <= _LONGEST_SHORT_CODE:
        return _NumberType(_NETWORK, _UNKNOWN)
    return _NumberType(_UNKNOWN if sender[0] == "0" else _INTERNATIONAL, _E164)


def _destination(recipient: str, settings: SmppSettings) -> str:
    if settings.destination_ton != _NATIONAL and re.fullmatch(r"\+[0-9]+", recipient):
        return recipient.removeprefix("+")
    try:
        return phonenumbers.national_significant_number(phonenumbers.parse(recipient))
    except phonenumbers.NumberParseException:
        raise SendError(Failure.PERMANENT, "the recipient is not a phone number") from None
