"""Read a file of ads, as people and spreadsheets save it, into rows of phone, text and date."""

import csv
import json
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from extraction.files import Source
from extraction.normalise import ascii_digits, folded_words
from extraction.spelling import bare
from gateway.common.errors import UsageError

_HEADINGS = {
    "phone": "phone, phone number, mobile, mobile number, tel, telephone, msisdn, sender, from, seller, number, "
    "هاتف, رقم الهاتف, تلفون, رقم التلفون, موبايل, رقم الموبايل, جوال, رقم الجوال, خلوي, المرسل, رقم",
    "text": "text, ad, ad text, message, body, description, نص, النص, نص الاعلان, اعلان, رسالة, وصف, تفاصيل",
    "date": "date, posted, posted at, posted on, post date, ad date, published, date posted, "
    "created, created at, timestamp, تاريخ, تاريخ الاعلان, تاريخ النشر",
    "amendments": "amendments",
    "title": "title, عنوان الاعلان",
}
_DELIMITERS = ",;\t|،؛"
_ROWS_ABOVE_HEADER = 30
_PHONE_LIKE = re.compile(r"\W*(\d\W{0,2}){8,15}")
_DATE_LIKE = re.compile(r"\s*\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}\b")
_EXPORTED = {"state", "expires", "domain", "understood"}
_NO_HEADER = "found no header with a phone and a text column (such as phone,text,date or الهاتف,النص,التاريخ)"


Note = Callable[[str], None]


class Row(NamedTuple):
    line: int
    phone: object = None
    text: object = None
    date: object = None
    amendments: object = None
    problem: str | None = None


def _key(heading: object) -> str:
    return "".join(map(bare, folded_words(str(heading or ""))))


_FIELDS = {
    _key(heading): (field, rank) for field, names in _HEADINGS.items() for rank, heading in enumerate(names.split(","))
}


def _columns(cells: Iterable[object]) -> dict[str, int]:
    """Where each field stands in a header. Of two likely headings («رقم», «الهاتف») the plainer wins."""
    known = sorted(((_FIELDS[key], at) for at, key in enumerate(map(_key, cells)) if key in _FIELDS), reverse=True)
    columns = {field: at for (field, _), at in known}
    return columns if "text" in columns or "title" not in columns else {"text": columns.pop("title"), **columns}


def _note_unused(headings: Iterable[object], columns: dict[str, int], note: Note) -> None:
    unused = [str(h) for at, h in enumerate(headings) if h and at not in columns.values() and h not in _EXPORTED]
    if unused:
        undated = "" if "date" in columns else "; no column is known as the date, so the ads are dated today"
        note(f"these columns are not read: {', '.join(unused)}{undated}")


def _is_phone(cells: Sequence[object], at: int) -> bool:
    return at < len(cells) and bool(_PHONE_LIKE.fullmatch(ascii_digits(str(cells[at]))))


def _layout(top: Sequence[Sequence[object]], note: Note) -> tuple[int, dict[str, int], int] | None:
    """How many rows come before the data, its columns and its width. With no header, a phone and a text lead."""
    for number, cells in enumerate(top, 1):
        if {"phone", "text"} <= (columns := _columns(cells)).keys():
            _note_unused(cells, columns, note)
            return number, columns, max(at for at, cell in enumerate(cells, 1) if cell)
    first = next((cells for cells in top if any(cells)), ())
    return (0, {"phone": 0, "text": 1, "date": 2}, 3) if len(first) > 1 and _is_phone(first, 0) else None


def _row(line: int, cells: Sequence[object], columns: dict[str, int]) -> Iterator[Row]:
    if any(str(cell).strip() for cell in cells if cell is not None) and _columns(cells[:20]) != columns:
        found = {field: cells[at] for field, at in columns.items() if at < len(cells)}
        text = found.get("text")
        if title := found.get("title"):
            text = f"{title}\n{text or ''}"
        yield Row(line, found.get("phone"), text, found.get("date"), found.get("amendments"))


def read_rows(path: Path, note: Note) -> list[Row]:
    """The kind of file is told by its content, not its name."""
    try:
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    if magic == b"\xd0\xcf\x11\xe0":
        raise UsageError(f"{path}: this is the old .xls format, or it has a password; save it as .xlsx or CSV")
    if magic == b"PK\x03\x04":
        return list(_workbook(path, note))
    text = Source.read(path).text.rstrip("\x1a")
    return list(
        _json(text, note) if re.match(r'\s*(\{|\[\s*[{\]])|[^\n]*\n\s*\{"', text) else _delimited(path, text, note)
    )


def _workbook(path: Path, note: Note) -> Iterator[Row]:
    from openpyxl import load_workbook  # slow to import, and rarely needed

    found = False
    try:
        with path.open("rb") as file:
            for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows = sheet.iter_rows(values_only=True)
                top = list(islice(rows, _ROWS_ABOVE_HEADER))
                if layout := _layout(top, note):
                    found = True
                    for line, cells in islice(enumerate(chain(top, rows), 1), layout[0], None):
                        yield from _row(line, cells, layout[1])
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError) as error:
        raise UsageError(f"{path}: not a readable .xlsx file ({error})") from None
    if not found:
        raise UsageError(f"{path}: {_NO_HEADER}")


def _json(text: str, note: Note) -> Iterator[Row]:
    try:
        whole = json.loads(text)
        lines = [json.dumps(item) for item in (whole if isinstance(whole, list) else [whole])]
    except (ValueError, RecursionError):
        lines = text.split("\n")
    noted = False
    for line, data in enumerate(lines, 1):
        try:
            if data.strip():
                item = json.loads(data.lstrip("\ufeff"))
                if not noted:
                    noted = True
                    _note_unused(item.keys(), _columns(item), note)
                yield from list(_row(line, list(item.values()), _columns(item))) or [Row(line)]
        except (ValueError, AttributeError, RecursionError):
            yield Row(line, problem='not a JSON object such as {"phone": "…", "text": "…"}')


def _delimited(path: Path, text: str, note: Note) -> Iterator[Row]:
    lines = text.replace("\x00", "\ufffd").split("\n")
    for delimiter in _DELIMITERS:
        top = [_record(lines[at : at + 1], delimiter)[0] or [] for at in range(min(len(lines), _ROWS_ABOVE_HEADER))]
        if layout := _layout(top, note):
            break
    else:
        raise UsageError(f"{path}: {_NO_HEADER}")
    at, columns, width = layout
    while at < len(lines):
        cells, taken = _record(lines[at : at + 200] if '"' in lines[at] else [lines[at]], delimiter)
        # A quote that is never closed would swallow the rows after it.
        swallowed = (_record([line], delimiter)[0] or [] for line in lines[at + 1 : at + taken])
        if cells is None or any(len(row) > 1 and _is_phone(row, columns["phone"]) for row in swallowed):
            yield Row(at + 1, problem="a quotation mark is never closed")
            taken = 1
        else:
            yield from _fitted(at + 1, cells, columns, width, delimiter)
        at += taken


def _fitted(line: int, cells: list[str], columns: dict[str, int], width: int, delimiter: str) -> Iterator[Row]:
    """Cells past the header's width come of an unquoted comma in the text, unless one of them is a date."""
    while len(cells) > width and not cells[-1].strip():
        cells.pop()
    first, extra = columns["text"], max(0, len(cells) - width)
    pieces = cells[first : first + extra + 1]
    if any(map(_DATE_LIKE.match, pieces[1:])):
        yield Row(line, problem="the row has more cells than the header")
    else:
        yield from _row(line, [*cells[:first], delimiter.join(pieces), *cells[first + extra + 1 :]], columns)


def _record(lines: Sequence[str], delimiter: str) -> tuple[list[str] | None, int]:
    """The first record of these lines and how many it takes; None if it runs past them."""
    padded = f'{delimiter} "' in lines[0]
    reader = csv.reader([*(line + "\n" for line in lines), "\n"], delimiter=delimiter, skipinitialspace=padded)
    try:
        cells = next(reader)
    except csv.Error:
        return None, 1
    return (cells, reader.line_num) if reader.line_num <= len(lines) else (None, 1)
