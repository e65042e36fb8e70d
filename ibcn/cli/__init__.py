"""The `ibcn` command."""

import io
import sys
from typing import Annotated

import typer

from ibcn.cli import browsing, following, service, submitting
from ibcn.cli.text import plain

command_line = typer.Typer(
    no_args_is_help=True,
    help="Optimization jobs, solved by IBCN.",
    epilog="Exit codes: 0 succeeded, 1 failed, 2 refused, 3 cancelled, 4 service away.",
)
for module in (submitting, following, browsing, service):
    command_line.add_typer(module.commands)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"ibcn {version('ibcn')}")
        raise typer.Exit


@command_line.callback()
def _before_any_command(
    context: typer.Context,
    url: Annotated[str | None, typer.Option(hidden=True)] = None,
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    # --url belongs to the client commands, but is as often typed before them.
    context.default_map = {context.invoked_subcommand or "": {"url": url}}


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(command_line(standalone_mode=False))
    except typer.TyperException as error:
        if message := error.format_message():  # Empty when the help has been shown instead.
            typer.echo(f"Error: {plain(message)}", err=True)
        sys.exit(error.exit_code)
