"""Make sense of one cell: a phone that a spreadsheet took for a number, a date in any usual form."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from dateutil import parser

from extraction.normalise import ascii_digits
from gateway import phones
from gateway.flow.inbox import storable

FORMULA_START = tuple("=+-@\t\r")
_SHORT_DATE = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-]\d{2,4}\b")
_EXCEL_EPOCH = date(1899, 12, 30)


def _plain(cell: object) -> str:
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else "" if cell is None else cell)
    return re.sub("[\u061c\u200b-\u200f\u202a-\u202e\ufeff]", "", ascii_digits(text)).strip()


def phone_in(cell: object, region: str) -> str:
    text = _plain(cell).strip("'=\"")
    if re.fullmatch(r"\d[.,]\d+E\+?\d+", text, re.IGNORECASE):
        raise ValueError(f"a spreadsheet rounded the phone to {text}; format that column as text and save again")
    if not (number := phones.normalise(re.sub(r"[.,]0+$|,(?=\d{3})", "", text), region)):
        raise ValueError(f"{text[:30]!r} is not a phone number" if text else "the phone is missing")
    return number


def text_in(cell: object) -> str:
    if not isinstance(cell, str) or not (text := storable(cell).strip()):
        raise ValueError("the text is missing")
    return text[1:] if text[0] == "'" and text[1:].startswith(FORMULA_START) else text


def day_comes_first(cells: Iterable[object]) -> bool | None:
    """What the file's own dates show about 01/02/2026; None if it has such dates and they could be either."""
    pairs = [(int(found[1]), int(found[2])) for cell in cells if (found := _SHORT_DATE.match(_plain(cell)))]
    if any(first > 12 for first, _ in pairs) or all(first == second for first, second in pairs):
        return True
    return False if any(second > 12 for _, second in pairs) else None


def date_in(cell: object, zone: tzinfo, day_first: bool) -> datetime | None:
    if not (text := _plain(cell)):
        return None
    moment = None
    if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text):
        moment = datetime.combine(_EXCEL_EPOCH, time()) + timedelta(float(text.replace(",", ".")))
    elif re.fullmatch(r"[12]\d{9}", text):
        moment = datetime.fromtimestamp(int(text), UTC)
    elif len(text) >= 6:
        with suppress(ValueError, OverflowError):
            text = re.sub(r"(?<=\d) ?([صم])$", lambda half: " AM" if half[1] == "ص" else " PM", text)
            moment = parser.parse(text, dayfirst=day_first and not re.match(r"\d{4}", text))
    if moment is None or not 1990 < moment.year < 2200:
        raise ValueError(f"{text[:30]!r} is not a date; write it as 2026-01-31")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
