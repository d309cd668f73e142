"""Make sense of one cell: a phone that a spreadsheet took for a number, a date in any usual form."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from dateutil import parser

from extraction.normalise import ascii_digits, visible
from gateway.common import phones
from gateway.flow.inbox import storable

FORMULA_START = tuple("=+-@\t\r")
_SHORT_DATE = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-]\d{2,4}\b")
_EXCEL_EPOCH = date(1899, 12, 30)
_UNLIKE_DEFAULTS = datetime.combine(date(2000, 1, 1), time()), datetime.combine(date(2004, 3, 2), time())
_IN_ENGLISH = {
    "كانون الثاني|يناير": "Jan", "شباط|فبراير": "Feb", "اذار|مارس": "Mar", "نيسان|ابريل": "Apr", "ايار|مايو": "May",
    "حزيران|يونيو": "Jun", "تموز|يوليو": "Jul", "اب|اغسطس": "Aug", "ايلول|سبتمبر": "Sep", "تشرين الاول|اكتوبر": "Oct",
    "تشرين الثاني|نوفمبر": "Nov", "كانون الاول|ديسمبر": "Dec", "ص": "AM", "م": "PM",
}  # fmt: skip


def _plain(cell: object) -> str:
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else "" if cell is None else cell)
    return visible(ascii_digits(text)).strip()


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
    day_first, month_first = any(first > 12 for first, _ in pairs), any(second > 12 for _, second in pairs)
    return day_first if day_first != month_first else all(first == second for first, second in pairs) or None


def date_in(cell: object, zone: tzinfo, day_first: bool) -> datetime | None:
    if not (text := _plain(cell)):
        return None
    moment = None
    if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text):
        moment = datetime.combine(_EXCEL_EPOCH, time()) + timedelta(float(text.replace(",", ".")))
    elif re.fullmatch(r"[12]\d{9}", text):
        moment = datetime.fromtimestamp(int(text), UTC)
    elif (short := _SHORT_DATE.match(text)) and int(short[2 if day_first else 1]) > 12:
        raise ValueError(f"{text[:30]!r} does not have the {'day' if day_first else 'month'} first; see --dates")
    else:
        with suppress(ValueError, OverflowError):
            moment = _written_date(text, day_first)
    if moment is None or not 1990 < moment.year < 2200:
        raise ValueError(f"{text[:30]!r} is not a date; write it as 2026-01-31")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def _written_date(text: str, day_first: bool) -> datetime | None:
    """None unless the text gives a year, a month and a day."""
    text = re.sub("[أإآ]", "ا", text)
    for arabic, english in _IN_ENGLISH.items():
        text = re.sub(rf"(?<![^\W\d])(?:{arabic})\b", f" {english} ", text)
    order = day_first and not re.match(r"\d{4}", text)
    one, other = (parser.parse(text, dayfirst=order, default=default) for default in _UNLIKE_DEFAULTS)
    return one if one.isoformat() == other.isoformat() else None
