"""Write ads to CSV, xlsx or JSON Lines, so that a spreadsheet shows them as they are and they import again."""

import asyncio
import csv
import io
import re
from collections.abc import AsyncIterator
from datetime import datetime
from typing import BinaryIO

import orjson
from asyncpg import Record

from gateway.common import phones
from gateway.conversation.replies import Thing
from gateway.conversation.state import Language
from gateway.conversation.word import things
from gateway.process.core import Core
from gateway.transfer import masking, posts
from gateway.transfer.cells import FORMULA_START
from matcher import details
from matcher.post import Content
from schema.sql import load_queries

COLUMNS = ("phone", "text", "date", "amendments", "state", "expires", "domain", "understood", "fields")
_LEFT_TO_RIGHT_MARK = "\u200e"
_SQL = load_queries(__file__)

Cells = list[str | datetime]


async def rows(core: Core, ended: bool, simulated: bool, masked: bool = False) -> AsyncIterator[Cells]:
    """`masked` hides every phone number, in the texts too."""
    after = 0
    while found := await _SQL["ads"].rows(
        core.database, after=after, ended=ended, simulated=simulated, now=core.clock()
    ):
        for ad in found:
            yield _cells(core, ad, masked)
        after = found[-1]["id"]


def _cells(core: Core, ad: Record, masked: bool) -> Cells:
    market, content = core.settings.market, Content.from_row(ad)
    speaker = core.speakers.of(Language.ARABIC, core.dictionary.reader)

    def local(at: datetime) -> datetime:
        return at.astimezone(market.timezone).replace(tzinfo=None, microsecond=0)

    def shown(text: str) -> str:
        return masking.masked_text(text, market.region) if masked else text

    phone = phones.dialled(ad["owner"], market.region)
    return [
        masking.masked_number(phone) if masked else phone,
        shown(content.texts[0]),
        local(ad["posted_at"]),
        shown("\n".join(" ".join(amendment.split()) for amendment in content.texts[1:])),
        ad["state"],
        local(ad["expires_at"]),
        ad["domain"],
        shown(things.description(speaker, Thing(ad["domain"], details.from_json(ad["details"])), 200)),
        posts.written(content.overrides),
    ]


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
            for column, width in zip("ABCDEFGHI", (14, 60, 20, 20, 10, 20, 10, 40, 40), strict=True):
                sheet.column_dimensions[column].width = width
            sheet.append(COLUMNS)
            continue
        row = [WriteOnlyCell(sheet, _printable(cell) if isinstance(cell, str) else cell) for cell in cells]
        for cell in row:
            cell.data_type = "d" if cell.data_type == "d" else "s"  # or a text that starts with = is a formula
        sheet.append(row)
        count += 1
    await asyncio.to_thread(book.save, file)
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
