"""From sheets to rows whose cells are known by their field, with a word on each sheet and column that is not read."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from extraction.normalise import words
from gateway.transfer import cells, columns
from gateway.transfer.remarks import Remark, Unreadable
from gateway.transfer.tables import Record, Sheet

_DATE_LIKE = re.compile(r"\s*\d{1,4}[/.-]\d{1,2}[/.-]\d{1,4}\b")
_FREE_TEXT = ("text", "notes", "title")


class Cell(NamedTuple):
    field: str | None
    heading: str
    value: object


@dataclass(frozen=True)
class Row:
    sheet: str
    line: int
    cells: Sequence[Cell] = ()
    """Those that are not empty."""
    problem: Remark | None = None
    sold: bool = False

    def values(self, field: str) -> list[object]:
        return [cell.value for cell in self.cells if cell.field == field]

    def value(self, field: str) -> object:
        return next(iter(self.values(field)), None)


class SheetNote(NamedTuple):
    sheet: str
    remark: Remark
    is_fault: bool = False
    """The sheet seems to hold ads, and none of them is loaded."""

    def words(self, language: str = "en") -> str:
        where = Remark("in_sheet", sheet=self.sheet).words(language) if self.sheet else ""
        return where + self.remark.words(language)


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    notes: list[SheetNote] = field(default_factory=list)

    @property
    def faults(self) -> list[SheetNote]:
        return [note for note in self.notes if note.is_fault]


def read_table(sheets: Sequence[Sheet], has_phone: bool = False) -> Table:
    """`has_phone` says that there is a number for the rows that give none."""
    table = Table()
    for sheet in sheets:
        if refusal := _why_not_read(sheet, has_phone, alone=len(sheets) == 1):
            table.notes.append(refusal)
            continue
        table.notes += _unread_columns(sheet)
        for row in (_row(sheet, record) for record in sheet.records):
            if row.cells and columns.phrase_of(row.cells[0].value) in columns.TOTAL:
                table.notes.append(SheetNote(sheet.name, Remark("total_row", line=row.line)))
            else:
                table.rows.append(row)
    return table


def _why_not_read(sheet: Sheet, has_phone: bool, alone: bool) -> SheetNote | None:
    fields = {column.field for column in sheet.columns}
    if sheet.hidden:
        return SheetNote(sheet.name, Remark("hidden_sheet"))
    if columns.phrase_of(sheet.name) in columns.SOLD:
        return SheetNote(sheet.name, Remark("sold_sheet"))
    if not fields & columns.GOODS:
        holds_a_table = alone or any(record.filled > 1 for record in sheet.records)
        return SheetNote(sheet.name, Remark("no_header" if holds_a_table else "no_table"), holds_a_table)
    if "phone" not in fields and not has_phone:
        return SheetNote(sheet.name, Remark("no_phone_column"), is_fault=True)
    return None


def _unread_columns(sheet: Sheet) -> Iterator[SheetNote]:
    def is_used(at: int) -> bool:
        return any(at < len(record.cells) and cells.plain(record.cells[at]) for record in sheet.records)

    unread = [
        column.heading or f"#{at + 1}"
        for at, column in enumerate(sheet.columns)
        if column.field is None and (column.heading or is_used(at))
    ]
    if unread:
        dated = any(column.field == "date" for column in sheet.columns)
        key = "unread_columns" if dated else "unread_columns_undated"
        yield SheetNote(sheet.name, Remark(key, columns=", ".join(unread)))


def _row(sheet: Sheet, record: Record) -> Row:
    try:
        values = _fitted(sheet, list(record.cells))
    except Unreadable as error:
        return Row(sheet.name, record.line, problem=error.remark)
    pairs = zip(sheet.columns, values, strict=False)
    filled = [Cell(column.field, column.heading, value) for column, value in pairs if cells.plain(value)]
    unmarked = [_without_sold_mark(cell) for cell in filled]
    sold = record.struck or unmarked != filled
    return Row(sheet.name, record.line, [cell for cell in unmarked if cell.value != ""], record.problem, sold)


def _fitted(sheet: Sheet, values: list[object]) -> list[object]:
    """Cells past the header's width come of an unquoted comma in the text, unless one of them is a date."""
    while len(values) > len(sheet.columns) and not cells.plain(values[-1]):
        values.pop()
    extra, fields = len(values) - len(sheet.columns), [column.field for column in sheet.columns]
    if extra <= 0 or not sheet.delimiter:
        return values
    first = next((fields.index(name) for name in _FREE_TEXT if name in fields), None)
    # Beside a column of numbers, the comma may as well be that of 5,200.
    if first is None or any(name and columns.FIELDS[name].number for name in fields):
        raise Unreadable("extra_cells")
    pieces = [str(value) for value in values[first : first + extra + 1]]
    if any(map(_DATE_LIKE.match, pieces[1:])):
        raise Unreadable("extra_cells")
    return [*values[:first], sheet.delimiter.join(pieces), *values[first + extra + 1 :]]


def _without_sold_mark(cell: Cell) -> Cell:
    """What is left is the row as it was before the sale, by which its ad is found."""
    text = cells.plain(cell.value)
    found = words(text)
    phrase = tuple(columns.without_article(word.text) for word in found)
    if cell.field == "sold":
        return cell if phrase in columns.NO | columns.AVAILABLE or text == "-" else cell._replace(value="")
    if cell.field == "status" and phrase in columns.ENDED:
        return cell._replace(value="")
    denied = any((word,) in columns.NO for word in phrase[-3:-1])  # «غير مباعة»
    for mark in sorted(columns.SOLD, key=len, reverse=True):
        if phrase[: len(mark)] == mark:
            return cell._replace(value=text[found[len(mark) - 1].end :].strip())
        if phrase[-len(mark) :] == mark and not denied:
            return cell._replace(value=text[: found[-len(mark)].start].strip())
    return cell
