"""Import a spreadsheet, with a preview in which its columns can be mapped anew; and export the ads."""

import asyncio
import base64
import binascii
import tempfile
from collections import Counter
from collections.abc import Sequence
from typing import BinaryIO, cast

from aiohttp import web

from gateway.console.visit import Visit
from gateway.transfer import cells, exporting, tables
from gateway.transfer.columns import FIELDS
from gateway.transfer.importing import Fate, Importer, Options, Result
from gateway.transfer.remarks import Remark, Unreadable
from gateway.transfer.rows import read_table
from gateway.transfer.tables import Sheet

LARGEST_FILE = 2 * 1024 * 1024
LARGEST_FORM = 2 * LARGEST_FILE
"""The preview's form carries the file in base64, so that nothing is stored before the operator agrees."""
_MOST_ROWS, _ROWS_SHOWN = 5000, 200
_CHUNK = 256 * 1024
_DAY_FIRST = {"dmy": True, "mdy": False}
_CHANGES = (Fate.ADDED, Fate.REPRICED, Fate.ENDED)


async def form(visit: Visit, problem: str | None = None) -> web.Response:
    return visit.render("files", 400 if problem else 200, problem=problem, formats=exporting.WRITERS, most=_MOST_ROWS)


def _uploaded(visit: Visit) -> bytes:
    if isinstance(upload := visit.form.get("file"), web.FileField):
        with upload.file:
            return upload.file.read()
    try:
        return base64.b64decode(visit.value("data"))
    except (binascii.Error, ValueError):
        return b""


def _map_columns(visit: Visit, sheets: Sequence[Sheet]) -> None:
    for number, sheet in enumerate(sheets):
        for at, column in enumerate(sheet.columns):
            if f"column_{number}_{at}" in visit.form:
                chosen = visit.value(f"column_{number}_{at}")
                column.field = chosen if chosen in FIELDS else None


async def load(visit: Visit) -> web.Response:
    data, region = _uploaded(visit), visit.core.settings.market.region
    if not 0 < len(data) <= LARGEST_FILE:
        return await form(visit, visit.say("file_too_large" if data else "no_file"))
    try:
        sheets = await asyncio.to_thread(tables.read_sheets, data, _MOST_ROWS)
        phone = cells.phones_in(visit.value("phone"), region)[0] if visit.value("phone") else None
    except Unreadable as error:
        return await form(visit, error.remark.words(visit.language))
    _map_columns(visit, sheets)
    table = await asyncio.to_thread(read_table, sheets, phone is not None)
    shown_order = cells.day_comes_first(row.value("date") for row in table.rows)
    options = Options(
        phone=phone,
        day_first=_DAY_FIRST.get(visit.value("dates"), shown_order is not False),
        notify=bool(visit.value("notify")),
        update=bool(visit.value("update")),
        end_missing=bool(visit.value("end_missing")),
        dry_run=visit.value("action") != "import",
    )
    importer = Importer(visit.core, options)
    results = [result async for result in importer.load(table)]
    fates = Counter(result.fate for result in results)
    if not options.dry_run:
        async with visit.core.database.transaction() as db:
            changes = " ".join(f"{sign}{fates[fate]}" for sign, fate in zip("+~-", _CHANGES, strict=True))
            await visit.audit(db, "import_ads", changes)
    notes = [note.words(visit.language) for note in table.notes]
    notes += [note.words(visit.language) for note in importer.notes]
    if shown_order is None and visit.value("dates") not in _DAY_FIRST:
        notes.append(Remark("day_first").words(visit.language))
    return visit.render(
        "import",
        is_preview=options.dry_run,
        data=base64.b64encode(data).decode(),
        sheets=sheets,
        fields=FIELDS,
        plain=cells.plain,
        notes=notes,
        fates={fate: fates[fate] for fate in Fate if fates[fate]},
        results=sorted(results, key=_most_telling_first)[:_ROWS_SHOWN],
        rows=len(results),
    )


def _most_telling_first(result: Result) -> tuple[bool, bool, bool, str, int]:
    return result.fate != Fate.BAD, result.fate != Fate.ENDED, not result.remarks, *result.place


async def export(visit: Visit) -> web.StreamResponse:
    """Written to a file first, so that a fault halfway cannot pass for a whole export."""
    form = visit.choice("format", list(exporting.WRITERS))
    rows = exporting.rows(visit.core, bool(visit.value("all")), bool(visit.value("simulated")), not visit.may_change)
    with tempfile.TemporaryFile() as file:
        count = await exporting.WRITERS[form](rows, cast(BinaryIO, file))
        async with visit.core.database.transaction() as db:
            await visit.audit(db, "export_ads", count)
        headers = {"Content-Disposition": f'attachment; filename="ads.{form}"', "Cache-Control": "no-store"}
        response = web.StreamResponse(headers=headers | {"X-Content-Type-Options": "nosniff"})
        response.content_type, response.content_length = "application/octet-stream", file.tell()
        await response.prepare(visit.request)
        file.seek(0)
        while chunk := file.read(_CHUNK):
            await response.write(chunk)
    return response
