"""Options that several commands share."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from gateway.common.errors import UsageError
from gateway.common.settings import Settings, load_settings, stray_variables


def configured(command: Callable[..., None]) -> Callable[..., None]:
    """Add --config and --data-dir, and pass the command its settings."""

    @click.option(
        "--config",
        type=Path,
        metavar="FILE",
        help="Settings file.  [default: ./dallal.toml or /etc/dallal/dallal.toml]",
    )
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


def require_database(settings: Settings, may_create: bool = False) -> None:
    """A mistyped or forgotten folder must not pass for an empty service, nor become a second database.

    With `may_create`, a folder that was named is enough. But root makes none that only a settings file names, as the
    service's own user could not open it.
    """
    if settings.database_url or (settings.data_dir / "postgres").exists():
        return
    named_here = click.get_current_context().params.get("data_dir") or os.environ.get("DALLAL_DATA_DIR")
    named_in_file = "data_dir" in settings.model_fields_set and (settings.data_dir.exists() or os.geteuid() != 0)
    if not (may_create and (named_here or named_in_file)):
        raise UsageError(
            f"there is no database in {settings.data_dir}: start `dallal serve` first, "
            "or give --config, --data-dir or DALLAL_DATABASE_URL"
        )
