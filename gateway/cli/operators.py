"""Add the console's operators, and set their passwords and rights."""

import asyncio
import re
import sys

import click

from gateway.cli.options import configured, require_database
from gateway.common.errors import UsageError
from gateway.common.logs import configure_logs
from gateway.common.settings import Settings
from gateway.console import accounts
from gateway.process.core import open_core


@click.command()
@click.argument("name", default=accounts.FIRST_OPERATOR)
@click.option("--ask", is_flag=True, help="Type a password of your own, or pipe it in.")
@click.option("--remove", is_flag=True, help="Remove the operator.")
@click.option(
    "--read-only/--full-access",
    default=None,
    help="Whether they may only look, with numbers masked.  [default: as before; full access for a new operator]",
)
@configured
def password(settings: Settings, name: str, ask: bool, remove: bool, read_only: bool | None) -> None:
    """Give the console operator NAME (default admin) a new password, adding them if need be."""
    configure_logs("error")
    require_database(settings, may_create=True)
    if not re.fullmatch(r"[\w.@-]{1,60}", name):
        raise UsageError("an operator's name has letters, digits and . @ - _")
    chosen = _typed_password() if ask else accounts.new_password()
    if len(chosen) < accounts.SHORTEST_PASSWORD:
        raise UsageError(f"a password needs {accounts.SHORTEST_PASSWORD} characters or more")

    async def change() -> None:
        async with open_core(settings) as core, core.database.transaction() as db:
            if not remove:
                await accounts.set_password(db, name, chosen, read_only)
            elif not await accounts.remove(db, name):
                raise UsageError(f"there is no operator {name!r}")
            actions = {None: "password", True: "made_read_only", False: "given_full_access"}
            await accounts.audit(
                db, core.clock(), "command line", "remove_operator" if remove else actions[read_only], name
            )

    asyncio.run(change())
    click.echo(f"Removed {name}" if remove else "Changed" if ask else f"Log in as {name} with password: {chosen}")


def _typed_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().strip()
    return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))
