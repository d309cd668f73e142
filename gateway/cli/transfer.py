"""Move data in and out: ads as spreadsheets, and the whole database as a backup."""

import asyncio
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

import click
from rich.console import Console
from rich.progress import Progress

from gateway.cli.options import configured, require_database
from gateway.common.errors import UsageError
from gateway.common.logs import configure_logs
from gateway.common.settings import Settings
from gateway.process.core import open_core
from gateway.store import backup as backups
from gateway.store.database import open_database
from gateway.transfer import cells, columns, exporting, rows, tables
from gateway.transfer.importing import Fate, Importer, Options, Result
from gateway.transfer.remarks import Remark, Unreadable


@contextmanager
def _written(path: Path) -> Iterator[BinaryIO]:
    """A private file that takes its name only when it is whole. A pipe or a device is written to, not replaced."""
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as stream:
                yield stream
            return
        path = path.resolve()
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".dallal-") as folder:
            with (draft := Path(folder, "draft")).open("wb") as file:
                draft.chmod(0o600)
                yield cast(BinaryIO, file)
            draft.replace(path)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror or error}") from None


@click.command("import")
@click.argument("file", type=Path)
@click.option("--dry-run", is_flag=True, help="Report what would happen, and store nothing.")
@click.option("--notify", is_flag=True, help="Tell waiting searchers of these ads, and remind their sellers.")
@click.option("--dates", type=click.Choice(["dmy", "mdy"]), help="How to read 01/02/2026, if the file does not show.")
@click.option("--phone", metavar="NUMBER", help="The seller of the rows that give no number.")
@click.option("--column", "mappings", metavar="HEADING=FIELD", multiple=True, help="Say what a column holds.")
@click.option("--update", is_flag=True, help="Change prices, renew what is still listed, and end what is marked sold.")
@click.option("--end-missing", is_flag=True, help="End these sellers' imported ads that the file no longer has.")
@configured
def import_ads(
    settings: Settings, file: Path, dates: str | None, phone: str | None, mappings: Sequence[str], **switches: bool
) -> None:
    """Load ads from xlsx, CSV or JSON Lines: a phone, and a text or columns such as make, model, year and price."""
    configure_logs("error")
    try:
        seller = cells.phones_in(phone, settings.market.region)[0] if phone else None
    except Unreadable as error:
        raise UsageError(f"--phone: {error}") from None
    table = _read(file, mappings, has_phone=seller is not None)
    day_first = dates == "dmy" if dates else cells.day_comes_first(row.value("date") for row in table.rows)
    for note in [*(note.words() for note in table.notes), *([Remark("day_first")] if day_first is None else [])]:
        click.echo(f"Note: {note}", err=True)
    fates, notes = asyncio.run(_load(settings, table, Options(seller, day_first is not False, **switches)))
    summary = _summary(fates, settings)
    click.echo(f"Dry run, nothing stored: {summary}" if switches["dry_run"] else summary)
    for remark in notes:
        click.echo(f"Note: {remark}")
    sys.exit(bool(fates[Fate.BAD] or table.faults))


def _read(file: Path, mappings: Sequence[str], has_phone: bool) -> rows.Table:
    try:
        sheets = tables.read_sheets(file.read_bytes())
    except (OSError, Unreadable) as error:
        raise UsageError(f"{file}: {error.strerror if isinstance(error, OSError) else error}") from None
    for heading, _, field in (mapping.rpartition("=") for mapping in mappings):
        if field and field not in columns.FIELDS:
            raise UsageError(f"--column: {field!r} is not one of {', '.join(columns.FIELDS)}")
        named = [c for sheet in sheets for c in sheet.columns if c.heading.lower() == heading.strip().lower()]
        if not named:
            raise UsageError(f"--column: {file} has no column {heading!r}")
        for column in named:
            column.field = field or None
    table = rows.read_table(sheets, has_phone)
    if table.faults and not table.rows:
        raise UsageError(f"{file}: " + "\n".join(note.words() for note in table.notes))
    return table


async def _load(settings: Settings, table: rows.Table, options: Options) -> tuple[Counter[Fate], list[Remark]]:
    fates, screen = Counter[Fate](), Console(stderr=True)
    remarked: list[Result] = []
    require_database(settings, may_create=True)
    async with open_core(settings) as core:
        importer = Importer(core, options)
        with Progress(console=screen, transient=True, disable=not screen.is_terminal) as progress:
            bar = progress.add_task("Importing", total=len(table.rows))
            async for result in importer.load(table):
                fates[result.fate] += 1
                remarked += [result] if result.remarks else []
                progress.advance(bar)
    several_sheets = len({row.sheet for row in table.rows}) > 1
    for result in sorted(remarked, key=lambda result: result.place):
        sheet, line = result.place
        where = f"sheet {sheet}, line {line}" if several_sheets else f"line {line}"
        for remark in result.remarks:
            click.echo(f"{where}: {remark}" if result.fate == Fate.BAD else f"Note: {where}: {remark}", err=True)
    return fates, importer.notes


def _summary(fates: Counter[Fate], settings: Settings) -> str:
    wording = {
        Fate.ADDED: "added",
        Fate.EXPIRED: f"stored as expired (older than {settings.ads.days:g} days)",
        Fate.REPRICED: "with a new price",
        Fate.ENDED: "ended",
        Fate.MARKED_SOLD: "marked sold and not published",
        Fate.ALREADY_THERE: "already there",
        Fate.BAD: "bad",
    }
    always = (Fate.ADDED, Fate.ALREADY_THERE, Fate.BAD)
    return ", ".join(f"{fates[fate]} {words}" for fate, words in wording.items() if fates[fate] or fate in always)


@click.command()
@click.argument("file", type=Path, default="-")
@click.option("--format", "form", type=click.Choice(list(exporting.WRITERS)), help="[default: by the name, or csv]")
@click.option("--all", "ended", is_flag=True, help="Also ads that are sold, deleted or expired.")
@click.option("--simulated", is_flag=True, help="The ads of simulated phones, in place of the real ones.")
@configured
def export(settings: Settings, file: Path, form: str | None, ended: bool, simulated: bool) -> None:
    """Write the live ads to FILE (.csv, .xlsx or .jsonl), or to standard output."""
    configure_logs("error")
    require_database(settings)
    if not (write := exporting.WRITERS.get(form or file.suffix[1:].lower() or "csv")):
        raise UsageError(f"{file}: the name should end in .csv, .xlsx or .jsonl")

    async def run(target: BinaryIO) -> int:
        async with open_core(settings) as core:
            return await write(exporting.rows(core, ended, simulated), target)

    if str(file) == "-":
        count = asyncio.run(run(sys.stdout.buffer))
    else:
        with _written(file) as target:
            count = asyncio.run(run(target))
    click.echo(f"{count} {'simulated' if simulated else 'real'} ads exported", err=str(file) == "-")


@click.command()
@click.argument("file", type=Path)
@configured
def backup(settings: Settings, file: Path) -> None:
    """Save the whole database to FILE. The service may keep running."""
    configure_logs("error")
    require_database(settings)

    async def run(target: BinaryIO) -> None:
        async with open_database(settings, schema_version=0) as database, database.connection() as db:
            await backups.back_up(db, target)

    with _written(file) as target:
        asyncio.run(run(target))
    click.echo(f"Saved to {file}")


@click.command()
@click.argument("file", type=click.File("rb"))
@click.option("--replace", is_flag=True, help="Discard what the database holds.")
@configured
def restore(settings: Settings, file: BinaryIO, replace: bool) -> None:
    """Load a backup into the configured database, embedded or not."""
    require_database(settings, may_create=True)
    configure_logs("error")

    async def run() -> None:
        async with open_database(settings, schema_version=0) as database, database.connection() as db:
            await backups.restore(db, file, replace)

    asyncio.run(run())
    click.echo("Restored")
