"""The `ibcn` command."""

import io
import sys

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


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(command_line(standalone_mode=False))
    except typer.TyperException as error:
        if message := error.format_message():  # Empty when the help has been shown instead.
            typer.echo(f"Error: {plain(message)}", err=True)
        sys.exit(error.exit_code)
