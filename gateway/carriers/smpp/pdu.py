"""SMPP 3.4 on the wire: frames, and the bodies that a client writes and reads. smpp34 is the codec of messages."""

import asyncio
import re
import struct
from enum import IntEnum
from typing import NamedTuple

import smpp34

from gateway.carriers.base import BadRequest
from gateway.carriers.smpp.settings import SmppSettings

LARGEST = 66 * 1024
"""Bytes in a PDU: room for the largest message_payload and the fields around it."""
LAST_SEQUENCE = 0x7FFFFFFF
RESPONSE = 0x80000000
HEADER = struct.Struct(">4I")

_VERSION = 0x34
_ADDRESSED = rb"[^\0]*\0(?:..[^\0]*\0){2}"
"""service_type, then the TON, NPI and address of the source and of the destination."""
_DELIVER_SM = re.compile(_ADDRESSED + rb"...(?:[^\0]*\0){2}....(.)", re.DOTALL)
_DATA_SM = re.compile(b"(" + _ADDRESSED + b".)(.)(.)", re.DOTALL)


class Command(IntEnum):
    BIND_RECEIVER = 0x01
    BIND_TRANSMITTER = 0x02
    SUBMIT_SM = 0x04
    DELIVER_SM = 0x05
    UNBIND = 0x06
    BIND_TRANSCEIVER = 0x09
    ENQUIRE_LINK = 0x15
    ALERT_NOTIFICATION = 0x102
    DATA_SM = 0x103
    GENERIC_NACK = RESPONSE


class Tag(IntEnum):
    """Of an optional parameter (TLV)."""

    RECEIPTED_MESSAGE_ID = 0x001E
    SAR_MSG_REF_NUM = 0x020C
    SAR_TOTAL_SEGMENTS = 0x020E
    SAR_SEGMENT_SEQNUM = 0x020F
    MESSAGE_PAYLOAD = 0x0424
    MESSAGE_STATE = 0x0427


class Pdu(NamedTuple):
    command: int
    status: int
    sequence: int
    body: bytes = b""

    def encode(self) -> bytes:
        return HEADER.pack(HEADER.size + len(self.body), self.command, self.status, self.sequence) + self.body

    def response(self, status: int = 0, body: bytes = b"") -> "Pdu":
        return Pdu(self.command | RESPONSE, status, self.sequence, body)


class Delivery(NamedTuple):
    """What matters of a deliver_sm or a data_sm."""

    source: str
    source_ton: int
    esm_class: int
    data_coding: int
    data: bytes
    options: dict[int, bytes]


class BadFrame(Exception):
    """A length that cannot be right. Nothing after it can be read, as nothing else marks where a PDU starts."""


async def read(stream: asyncio.StreamReader) -> Pdu:
    length, command, status, sequence = HEADER.unpack(await stream.readexactly(HEADER.size))
    if not HEADER.size <= length <= LARGEST:
        raise BadFrame(f"a PDU's length is not between {HEADER.size} and {LARGEST} bytes")
    return Pdu(command, status, sequence, await stream.readexactly(length - HEADER.size))


def bind_body(settings: SmppSettings) -> bytes:
    login = f"{settings.system_id}\0{settings.password.get_secret_value()}\0{settings.system_type}\0".encode()
    return (
        login + bytes([_VERSION, settings.address_ton, settings.address_npi]) + f"{settings.address_range}\0".encode()
    )


def text_of(value: bytes) -> str:
    """A string up to its NUL, which peers sometimes leave out."""
    return value.partition(b"\0")[0].decode("latin-1")


def delivery(pdu: Pdu) -> Delivery:
    """Read a deliver_sm or a data_sm, or raise BadRequest."""
    body = _as_deliver_sm(pdu.body) if pdu.command == Command.DATA_SM else pdu.body
    try:
        message = smpp34.decode(Pdu(Command.DELIVER_SM, 0, 1, body).encode())
    except smpp34.SmppError:
        message = None
    if not isinstance(message, smpp34.DeliverSm) or not (fixed := _DELIVER_SM.match(body)):
        raise BadRequest("body: cut short")
    options = [(tlv.tag, tlv.value) for tlv in message.tlvs]
    # smpp34 drops a truncated TLV without a word, and it may be the text. Only padding may be left over.
    if any(body[fixed.end() + ord(fixed[1]) + sum(4 + len(value) for _, value in options) :]):
        raise BadRequest("optional parameter: cut short")
    by_tag = dict(options)
    data = by_tag.get(Tag.MESSAGE_PAYLOAD) or message.short_message
    return Delivery(message.source_addr, message.source_addr_ton, message.esm_class, message.data_coding, data, by_tag)


def _as_deliver_sm(body: bytes) -> bytes:
    """smpp34 does not read data_sm, which is a deliver_sm less some fields. Put those in, empty."""
    if not (fixed := _DATA_SM.match(body)):
        raise BadRequest("body: cut short")
    through_esm_class, registered_delivery, data_coding = fixed.groups()
    return through_esm_class + bytes(4) + registered_delivery + bytes(1) + data_coding + bytes(2) + body[fixed.end() :]
