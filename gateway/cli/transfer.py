"""Move data in and out: ads as spreadsheets, and the whole database as a backup."""

import asyncio
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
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
from gateway.transfer import cells, exporting, tables
from gateway.transfer.importing import Importer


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
@configured
def import_ads(settings: Settings, file: Path, dry_run: bool, notify: bool, dates: str | None) -> None:
    """Load ads (phone, text, optional date) from CSV, xlsx or JSON Lines."""
    configure_logs("error")
    rows = tables.read_rows(file, lambda note: click.echo(f"Note: {note}", err=True))
    day_first = dates == "dmy" if dates else cells.day_comes_first(row.date for row in rows)
    if day_first is None:
        click.echo(
            "Note: dates such as 01/02 are read with the day first; --dates mdy reads the month first.", err=True
        )

    async def load() -> Counter[str]:
        fates, screen = Counter[str](), Console(stderr=True)
        async with open_core(settings) as core:
            with Progress(console=screen, transient=True, disable=not screen.is_terminal) as progress:
                bar = progress.add_task("Importing", total=len(rows))
                async for result in Importer(core, day_first is not False, notify, dry_run).load(rows):
                    fates[result.fate] += 1
                    progress.advance(bar)
                    if result.problem:
                        print(f"line {result.line}: {result.problem}", file=sys.stderr)
        return fates

    fates = asyncio.run(load())
    old = f", {fates['expired']} stored as expired (older than {settings.ads.days:g} days)" if fates["expired"] else ""
    summary = f"{fates['added']} added{old}, {fates['already there']} already there, {fates['bad']} bad"
    click.echo(f"Dry run, nothing stored: {summary}" if dry_run else summary)
    sys.exit(bool(fates["bad"]))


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
    configure_logs("error")

    async def run() -> None:
        async with open_database(settings, schema_version=0) as database, database.connection() as db:
            await backups.restore(db, file, replace)

    asyncio.run(run())
    click.echo("Restored")
