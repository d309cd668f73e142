"""Write ads to CSV, xlsx or JSON Lines, so that a spreadsheet shows them as they are and they import again."""

import csv
import io
import re
from collections.abc import AsyncIterator
from datetime import datetime
from typing import BinaryIO

import orjson

from gateway.common import phones
from gateway.conversation.replies import Thing
from gateway.conversation.state import Language
from gateway.conversation.word import things
from gateway.process.core import Core
from gateway.transfer.cells import FORMULA_START
from matcher import details

COLUMNS = ("phone", "text", "date", "amendments", "state", "expires", "domain", "understood")
_LEFT_TO_RIGHT_MARK = "\u200e"
_ADS = """
    SELECT id, owner, texts, posted_at, expires_at, domain, details,
           CASE WHEN state = 'live' AND expires_at <= $4 THEN 'expired' ELSE state END AS state
    FROM ads WHERE id > $1 AND ($2 OR (state = 'live' AND expires_at > $4)) AND sandbox = $3 ORDER BY id LIMIT 2000
"""

Cells = list[str | datetime]


async def rows(core: Core, ended: bool, simulated: bool) -> AsyncIterator[Cells]:
    market, after = core.settings.market, 0
    while found := await core.database.fetch(_ADS, after, ended, simulated, core.clock()):
        for after, owner, (text, *amendments), posted, expires, domain, said, state in found:  # noqa: B007
            speaker = core.speakers.of(Language.ARABIC, core.dictionary.reader)
            understood = things.description(speaker, Thing(domain, details.from_json(said)), 200)
            posted, expires = (
                at.astimezone(market.timezone).replace(tzinfo=None, microsecond=0) for at in (posted, expires)
            )
            later = "\n".join(" ".join(amendment.split()) for amendment in amendments)
            yield [phones.dialled(owner, market.region), text, posted, later, state, expires, domain, understood]


async def write_csv(ads: AsyncIterator[Cells], file: BinaryIO) -> int:
    """With a byte-order mark for Excel. An invisible mark before the phone stops Excel dropping its zero."""
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    writer, count = csv.writer(text), 0
    writer.writerow(COLUMNS)
    async for phone, *cells in ads:
        safe = (f"'{cell}" if str(cell).lstrip(" \n").startswith(FORMULA_START) else cell for cell in cells)
        writer.writerow([f"{_LEFT_TO_RIGHT_MARK}{phone}", *safe])
        count += 1
    text.detach()
    return count


async def write_jsonl(ads: AsyncIterator[Cells], file: BinaryIO) -> int:
    count = 0
    async for cells in ads:
        file.write(orjson.dumps(dict(zip(COLUMNS, cells, strict=True)), option=orjson.OPT_APPEND_NEWLINE))
        count += 1
    return count


async def write_xlsx(ads: AsyncIterator[Cells], file: BinaryIO) -> int:
    from openpyxl import Workbook  # slow to import, and rarely needed
    from openpyxl.cell import WriteOnlyCell

    book, count = Workbook(write_only=True), 0
    async for cells in _with_page_breaks(ads):
        if cells is None:
            sheet = book.create_sheet()
            for column, width in zip("ABCDEFGH", (14, 60, 20, 20, 10, 20, 10, 40), strict=True):
                sheet.column_dimensions[column].width = width
            sheet.append(COLUMNS)
            continue
        row = [WriteOnlyCell(sheet, _printable(cell) if isinstance(cell, str) else cell) for cell in cells]
        for cell in row:
            cell.data_type = "d" if cell.data_type == "d" else "s"  # or a text that starts with = is a formula
        sheet.append(row)
        count += 1
    book.save(file)
    return count


def _printable(text: str) -> str:
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text)


async def _with_page_breaks(ads: AsyncIterator[Cells]) -> AsyncIterator[Cells | None]:
    """None opens a sheet: Excel's hold just over a million rows."""
    count = 0
    yield None
    async for cells in ads:
        if count and count % 1_000_000 == 0:
            yield None
        yield cells
        count += 1


WRITERS = {"csv": write_csv, "xlsx": write_xlsx, "jsonl": write_jsonl}
