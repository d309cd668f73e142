"""Make sense of one cell: a phone that a spreadsheet took for a number, a date in any usual form."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import phonenumbers
from dateutil import parser

from extraction.normalise import ascii_digits, visible
from gateway.common import phones
from gateway.flow.inbox import storable
from gateway.transfer.remarks import Unreadable

FORMULA_START = tuple("=+-@\t\r")
_PHONE_LIKE = re.compile(r"\W*(\d\W{0,2}){8,15}|\d[.,]\d+[Ee]")
_GROUPED = re.compile(r"(?P<whole>[1-9]\d{0,2}(?P<gap>[\s,.،'’])\d{3}((?P=gap)\d{3})*)(?P<fraction>[.,]\d{1,2})?")
_NUMBER = re.compile(r"-?\d{1,12}([.,]\d+)?([Ee][+-]?\d{1,2})?")
_SHORT_DATE = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-]\d{2,4}\b")
_EXCEL_EPOCH = date(1899, 12, 30)
_UNLIKE_DEFAULTS = datetime.combine(date(2000, 1, 1), time()), datetime.combine(date(2004, 3, 2), time())
_IN_ENGLISH = {
    "كانون الثاني|يناير": "Jan", "شباط|فبراير": "Feb", "اذار|مارس": "Mar", "نيسان|ابريل": "Apr", "ايار|مايو": "May",
    "حزيران|يونيو": "Jun", "تموز|يوليو": "Jul", "اب|اغسطس": "Aug", "ايلول|سبتمبر": "Sep", "تشرين الاول|اكتوبر": "Oct",
    "تشرين الثاني|نوفمبر": "Nov", "كانون الاول|ديسمبر": "Dec", "ص": "AM", "م": "PM",
}  # fmt: skip


def plain(cell: object) -> str:
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else "" if cell is None else cell)
    return visible(ascii_digits(storable(text))).strip()


def looks_like_phone(cell: object) -> bool:
    return bool(_PHONE_LIKE.match(plain(cell)))


def is_dialled_phone(text: str) -> bool:
    """With its zero or its plus, so that it can be no price, date or reference."""
    return bool(re.fullmatch(r"[0+](\d ?){8,14}", text))


def phones_in(cell: object, region: str) -> list[str]:
    """Each number in the cell, the mobiles first."""
    if not (text := plain(cell).strip("'=\"")):
        raise Unreadable("no_phone")
    if re.fullmatch(r"\d[.,]\d+E\+?\d+", text, re.IGNORECASE):
        raise Unreadable("rounded_phone", text=text)
    if number := phones.normalise(re.sub(r"[.,]0+$|,(?=\d{3})", "", text), region):
        return [number]
    pieces = re.split(r"[^\d +().-]+| - |(?<=\d{9})[ -]+", text[:200])
    if not (numbers := [number for piece in pieces if (number := phones.normalise(piece.strip(), region))]):
        raise Unreadable("bad_phone", text=text[:30])
    return sorted(dict.fromkeys(numbers), key=is_landline)


def is_landline(number: str) -> bool:
    return phonenumbers.number_type(phonenumbers.parse(number)) == phonenumbers.PhoneNumberType.FIXED_LINE


def text_in(cell: object) -> str:
    """Without the apostrophe that an export puts before a formula."""
    text = storable(cell).strip() if isinstance(cell, str) else plain(cell)
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_START) else text


def number_in(cell: object) -> float | None:
    """None unless the cell holds a number and nothing else. A point or a comma before three digits marks thousands."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return round(cell, 2)
    text = plain(cell)
    if grouped := _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", grouped["whole"]) + (grouped["fraction"] or "")
    return round(float(text.replace(",", ".")), 2) if _NUMBER.fullmatch(text) else None


def day_comes_first(cells: Iterable[object]) -> bool | None:
    """What the file's own dates show about 01/02/2026; None if it has such dates and they could be either."""
    pairs = [(int(found[1]), int(found[2])) for cell in cells if (found := _SHORT_DATE.match(plain(cell)))]
    day_first, month_first = any(first > 12 for first, _ in pairs), any(second > 12 for _, second in pairs)
    return day_first if day_first != month_first else all(first == second for first, second in pairs) or None


def date_in(cell: object, zone: tzinfo, day_first: bool) -> datetime | None:
    if not (text := plain(cell)):
        return None
    moment = None
    if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text):
        moment = datetime.combine(_EXCEL_EPOCH, time()) + timedelta(float(text.replace(",", ".")))
    elif re.fullmatch(r"[12]\d{9}", text):
        moment = datetime.fromtimestamp(int(text), UTC)
    elif (short := _SHORT_DATE.match(text)) and int(short[2 if day_first else 1]) > 12:
        raise Unreadable("not_day_first" if day_first else "not_month_first", text=text[:30])
    else:
        with suppress(ValueError, OverflowError):
            moment = _written_date(text, day_first)
    if moment is None or not 1990 < moment.year < 2200:
        raise Unreadable("bad_date", text=text[:30])
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def _written_date(text: str, day_first: bool) -> datetime | None:
    """None unless the text gives a year, a month and a day."""
    text = re.sub("[أإآ]", "ا", text)
    for arabic, english in _IN_ENGLISH.items():
        text = re.sub(rf"(?<![^\W\d])(?:{arabic})\b", f" {english} ", text)
    order = day_first and not re.match(r"\d{4}", text)
    one, other = (parser.parse(text, dayfirst=order, default=default) for default in _UNLIKE_DEFAULTS)
    return one if one.isoformat() == other.isoformat() else None
