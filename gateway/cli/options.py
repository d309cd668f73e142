"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from gateway.common.errors import UsageError
from gateway.common.settings import Settings, load_settings, stray_variables


def configured(command: Callable[..., None]) -> Callable[..., None]:
    """Add --config and --data-dir, and pass the command its settings."""

    @click.option("--config", type=Path, metavar="FILE", help="Settings file.  [default: dallal.toml, if there]")
    @click.option(
        "--data-dir", type=Path, metavar="DIR", help="Folder of the embedded database.  [default: dallal-data]"
    )
    @wraps(command)
    def run(config: Path | None, **options: Any) -> None:
        flags = {name: options.pop(name, None) for name in ("data_dir", "host", "port", "roles")}
        for warning in stray_variables():
            click.echo(f"Warning: {warning}", err=True)
        command(load_settings(config, **flags | {"roles": flags["roles"] or None}), **options)

    return run


def require_database(settings: Settings) -> None:
    """For a command that only reads: a mistyped folder must not pass for an empty service."""
    if not settings.database_url and not (settings.data_dir / "postgres").exists():
        raise UsageError(f"there is no database in {settings.data_dir}; give --data-dir or set DALLAL_DATABASE_URL")
