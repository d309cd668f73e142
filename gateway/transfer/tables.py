"""Read a file, as people and spreadsheets save it, into sheets of records under settled columns."""

import csv
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from extraction.files import decode
from gateway.transfer import cells, columns
from gateway.transfer.columns import Column
from gateway.transfer.remarks import Remark, Unreadable

_DELIMITERS = ",;\t|،؛"
_ROWS_ABOVE_HEADER, _SAMPLE = 30, 200
_MOST_COLUMNS = 100
_LINES_OF_A_CELL = 200


class Record(NamedTuple):
    line: int
    cells: Sequence[object]
    problem: Remark | None = None
    struck: bool = False
    """Its text is struck through."""

    @property
    def filled(self) -> int:
        return sum(bool(cells.plain(cell)) for cell in self.cells)


@dataclass
class Sheet:
    name: str
    """Empty for a file that has no sheets."""
    columns: list[Column]
    records: list[Record]
    hidden: bool = False
    delimiter: str | None = None


class _Header(NamedTuple):
    known: int
    """How many fields its headings name."""
    at: int
    """Its place among the records; -1 where a phone and a text lead with no header."""


def read_sheets(data: bytes, most_rows: int | None = None) -> list[Sheet]:
    """The kind of file is told by its content, not its name."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("old_format")
    if data.startswith(b"PK\x03\x04"):
        sheets = _workbook(data, most_rows)
    else:
        text = re.sub(r"\r\n?", "\n", decode(data)).rstrip("\x1a")
        sheets = [_json(text) if re.match(r'\s*(\{|\[\s*[{\]])|[^\n]*\n\s*\{"', text) else _delimited(text)]
    _within(most_rows, sum(len(sheet.records) for sheet in sheets))
    return sheets


def _within(most_rows: int | None, rows: int) -> None:
    if most_rows and rows > most_rows:
        raise Unreadable("too_many_rows", most=most_rows)


def _find_header(top: Sequence[Record]) -> _Header:
    """The row that names most fields. Failing that, the first row of a table, for an operator to map."""
    named = [set(columns.by_headings(record.cells[:_MOST_COLUMNS])) - {None} for record in top]
    headers = [_Header(len(fields), at) for at, fields in enumerate(named) if fields & columns.GOODS or len(fields) > 1]
    best = max(headers, key=lambda header: header.known, default=None)
    first = next((record.cells for record in top if record.filled), ())
    if (not best or best.known < 2) and len(first) > 1 and cells.looks_like_phone(first[0]):
        return _Header(1, -1)
    return best or _Header(0, next((at for at, record in enumerate(top) if record.filled > 1), 0))


def _sheet(name: str, header: Record | None, records: Iterable[Record], delimiter: str | None = None) -> Sheet:
    headings = [cells.plain(cell) for cell in header.cells[:_MOST_COLUMNS]] if header else []
    while headings and not headings[-1]:
        headings.pop()
    kept = [r for r in records if r.problem or (r.filled and not (headings and _repeats(headings, r)))]
    sample = [record.cells for record in kept[:_SAMPLE]]
    if not delimiter:  # a workbook's cells past its last heading are columns too
        headings += [""] * (max((len(record.cells) for record in kept), default=0) - len(headings))
    if header:
        return Sheet(name, columns.settle(headings, sample), kept, delimiter=delimiter)
    fields = ["phone", "text", "date", *[None] * (len(headings) - 3)]
    return Sheet(name, [Column("", field) for field in fields], kept, delimiter=delimiter)


def _repeats(headings: Sequence[str], record: Record) -> bool:
    """Whether it is the header again, as at the top of each printed page."""
    return [cells.plain(cell).lower() for cell in record.cells[: len(headings)]] == [h.lower() for h in headings]


def _workbook(data: bytes, most_rows: int | None) -> list[Sheet]:
    from openpyxl import load_workbook  # slow to import, and rarely needed

    sheets = []
    try:
        for page in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            page.reset_dimensions()
            records = []
            for line, row in enumerate(page.iter_rows(), 1):
                if filled := [cell for cell in row[:_MOST_COLUMNS] if cell.value is not None]:
                    struck = 2 * sum(bool(cell.font and cell.font.strike) for cell in filled) > len(filled)
                    records.append(Record(line, [cell.value for cell in row[:_MOST_COLUMNS]], struck=struck))
                    _within(most_rows, len(records) - _ROWS_ABOVE_HEADER)
            at = _find_header(records[:_ROWS_ABOVE_HEADER]).at
            sheets.append(_sheet(page.title, records[at] if records and at >= 0 else None, records[at + 1 :]))
            sheets[-1].hidden = page.sheet_state != "visible"
    except Unreadable:
        raise
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise Unreadable("broken_workbook", error=error) from None
    return sheets


def _json(text: str) -> Sheet:
    try:
        whole = json.loads(text)
        lines = [json.dumps(item) for item in (whole if isinstance(whole, list) else [whole])]
    except (ValueError, RecursionError):
        lines = text.split("\n")
    keys: dict[str, None] = {}
    records = []
    for line, data in enumerate(lines, 1):
        try:
            if data.strip():
                item = json.loads(data.lstrip("\ufeff"))
                keys.update(dict.fromkeys(item.keys()))
                record = Record(line, [item.get(key) for key in islice(keys, _MOST_COLUMNS)])
                records.append(record if record.filled else Record(line, (), Remark("no_phone")))
        except (ValueError, AttributeError, RecursionError):
            records.append(Record(line, (), Remark("not_json")))
    return _sheet("", Record(0, list(keys)), records)


def _delimited(text: str) -> Sheet:
    lines = text.replace("\x00", "\ufffd").split("\n")
    tops = {
        delimiter: [Record(0, _split(line, delimiter)) for line in lines[:_ROWS_ABOVE_HEADER]]
        for delimiter in _DELIMITERS
    }
    headers = {delimiter: _find_header(top) for delimiter, top in tops.items()}
    delimiter = max(headers, key=lambda d: (headers[d].known, 0 if headers[d].known else tops[d][headers[d].at].filled))
    at = headers[delimiter].at
    header = tops[delimiter][at] if at >= 0 else None
    fields = columns.by_headings(header.cells) if header else ["phone", "text"]
    return _sheet("", header, _records(lines, at + 1, delimiter, fields), delimiter)


def _records(lines: Sequence[str], at: int, delimiter: str, fields: Sequence[str | None]) -> Iterator[Record]:
    def is_a_row(line: str) -> bool:
        row = _split(line, delimiter)
        if "phone" not in fields:
            return len(row) >= max(3, len(fields))
        return len(row) > max(1, fields.index("phone")) and cells.looks_like_phone(row[fields.index("phone")])

    while at < len(lines):
        found, taken = _record(lines[at : at + _LINES_OF_A_CELL] if '"' in lines[at] else [lines[at]], delimiter)
        # A quote that is never closed would swallow the rows after it.
        if found is None or any(map(is_a_row, lines[at + 1 : at + taken])):
            yield Record(at + 1, (), Remark("open_quote"))
            taken = 1
        else:
            yield Record(at + 1, found)
        at += taken


def _split(line: str, delimiter: str) -> list[str]:
    return _record([line], delimiter)[0] or []


def _record(lines: Sequence[str], delimiter: str) -> tuple[list[str] | None, int]:
    """The first record of these lines and how many it takes; None if it runs past them."""
    padded = f'{delimiter} "' in lines[0]
    reader = csv.reader([*(line + "\n" for line in lines), "\n"], delimiter=delimiter, skipinitialspace=padded)
    try:
        found = next(reader)
    except csv.Error:
        return None, 1
    return (found, reader.line_num) if reader.line_num <= len(lines) else (None, 1)
