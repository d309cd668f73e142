"""The `dallal` command. Each module here holds a few commands, and is imported only when one is run."""

import os
import signal
import sys
from importlib import import_module
from typing import Any

import click

from extraction.files import DataError
from gateway.common.errors import UsageError

_COMMANDS = {
    "serve": "running",
    "status": "running",
    "password": "operators",
    "chat": "phone",
    "demo": "phone",
    "extract": "language",
    "corpus": "language",
    "lexicon": "language",
    "carriers": "links",
    "send": "sending",
    "import": "transfer",
    "export": "transfer",
    "backup": "transfer",
    "restore": "transfer",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"{__name__}.{_COMMANDS[cmd_name]}")
        return next(c for c in vars(module).values() if isinstance(c, click.Command) and c.name == cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        for number in (signal.SIGTERM, signal.SIGHUP):  # unwind as for Ctrl-C, so that the embedded database stops
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))
        try:
            return super().invoke(ctx)
        except (UsageError, DataError) as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)


@click.group(cls=_Commands)
@click.version_option(package_name="dallal")
def main() -> None:
    """Dallal: classified ads over SMS, in Arabic as people really type it."""
