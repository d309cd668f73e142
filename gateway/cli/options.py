"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from gateway.settings import load_settings, stray_variables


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
