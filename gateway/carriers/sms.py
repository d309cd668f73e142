"""What an SMS holds: the GSM-7 and UCS-2 alphabets, parts, and the header that ties parts together."""

import re
from typing import Literal, NamedTuple

Encoding = Literal["gsm7", "ucs2", "latin1", "utf8", "iso8859-6"]

_GSM = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_ESCAPE = 0x1B
_EXTENDED = dict(zip(b"\x0a\x14\x28\x29\x2f\x3c\x3d\x3e\x40\x65", "\f^{}\\[~]|€", strict=True))
_SEPTETS = {letter: bytes([code]) for code, letter in enumerate(_GSM) if code != _ESCAPE} | {
    letter: bytes([_ESCAPE, code]) for code, letter in _EXTENDED.items()
}
_ROOM_ALONE = {"gsm7": 160, "ucs2": 140}
_ROOM_IN_A_PART = {"gsm7": 153, "ucs2": 134}
"""Bytes of text. GSM-7 is left unpacked, a septet a byte."""
_CONCATENATION_SIZES = {0x00: 3, 0x08: 4}
"""The header elements that number a part, with a reference of one byte or of two."""
_CODECS = {"ucs2": "utf-16-be", "latin1": "latin-1", "utf8": "utf-8", "iso8859-6": "iso8859-6"}
_UTF8_ARABIC = re.compile(rb"(?:[\xd8-\xdb][\x80-\xbf]){2}|^[\xd8-\xdb][\x80-\xbf]$")
_ISO_ARABIC_WORD = re.compile(rb"(?<![A-Za-z\xc1-\xff])[\xc1-\xf2]{2,}(?![A-Za-z\xc1-\xff])")
_RECEIPT = re.compile(r"\s*id:.*\bstat: ?[a-z]", re.IGNORECASE | re.DOTALL)


class Part(NamedTuple):
    """One SMS of an outbound message."""

    data: bytes
    encoding: Literal["gsm7", "ucs2"]
    header: bytes
    """The concatenation header (UDH), empty for a message of one part."""
    position: int
    """From 1."""
    total: int


class Concatenation(NamedTuple):
    reference: int
    total: int
    position: int


class Encoded(NamedTuple):
    data: bytes
    encoding: Literal["gsm7", "ucs2"]


def encode(text: str) -> Encoded:
    """GSM-7 if every character has a place in it; otherwise UTF-16BE, with no byte-order mark."""
    try:
        return Encoded(b"".join([_SEPTETS[letter] for letter in text]), "gsm7")
    except KeyError:
        return Encoded(text.encode("utf-16-be", "replace"), "ucs2")


def decode(data: bytes, encoding: Encoding) -> str:
    """Never fails: what cannot be read becomes U+FFFD."""
    if encoding != "gsm7":
        return data.decode(_CODECS[encoding], "replace")
    letters, escaped = [], False
    for code in data:
        if code != _ESCAPE:
            plain = _GSM[code] if code < len(_GSM) else "\ufffd"
            letters.append(_EXTENDED.get(code, plain) if escaped else plain)
        escaped = code == _ESCAPE
    return "".join(letters)


def recognise(data: bytes) -> Encoding | None:
    """The encoding that these bytes plainly have, whatever they were marked as. None for what may be Latin text."""
    first_bytes = data[::2]  # in UCS-2 they are 0x06 for Arabic, and 0 for digits and spaces
    if data and len(data) % 2 == 0 and 2 * (first_bytes.count(0x06) + first_bytes.count(0)) > len(first_bytes):
        return "ucs2"
    if _UTF8_ARABIC.search(data):
        return "utf8"
    return "iso8859-6" if _ISO_ARABIC_WORD.search(data) else None


def read_text(data: bytes, marked: Encoding) -> str:
    """Decode a message from a phone. Networks pass Arabic on under the mark of an alphabet that has none."""
    return decode(data, marked if marked == "ucs2" else recognise(data) or marked)


def is_receipt(text: str) -> bool:
    """Whether a text is a network's delivery receipt. Some are marked as messages, and a reply would cause another."""
    return bool(_RECEIPT.match(text))


def split(text: str, reference: int = 0) -> list[Part]:
    """Cut a text into parts, never inside a surrogate pair or a GSM escape."""
    data, encoding = encode(text)
    if len(data) <= _ROOM_ALONE[encoding]:
        return [Part(data, encoding, b"", 1, 1)]
    pieces, at = [], 0
    while at < len(data):
        piece = data[at : at + _ROOM_IN_A_PART[encoding]]
        if encoding == "ucs2" and 0xD8 <= piece[-2] <= 0xDB:
            piece = piece[:-2]
        elif encoding == "gsm7" and piece[-1] == _ESCAPE:
            piece = piece[:-1]
        pieces.append(piece)
        at += len(piece)
    total = len(pieces)
    return [
        Part(piece, encoding, bytes([5, 0, 3, reference % 256, total, position]), position, total)
        for position, piece in enumerate(pieces, 1)
    ]


def read_header(data: bytes) -> tuple[Concatenation | None, bytes]:
    """Take the user data header off `data`. Return its concatenation element, if it has a sound one, and the rest."""
    if not data or data[0] >= len(data):
        raise ValueError("the user data header is longer than the message")
    header, rest = data[1 : data[0] + 1], data[data[0] + 1 :]
    found = None
    while len(header) >= 2:
        kind, size = header[:2]
        value, header = header[2 : 2 + size], header[2 + size :]
        if len(value) == size == _CONCATENATION_SIZES.get(kind):
            element = Concatenation(reference=int.from_bytes(value[:-2]), total=value[-2], position=value[-1])
            found = element if 1 <= element.position <= element.total else found
    return found, rest
