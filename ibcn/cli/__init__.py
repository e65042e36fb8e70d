"""The `ibcn` command."""

import typer

from ibcn.cli import service

command_line = typer.Typer(no_args_is_help=True, help="Optimization jobs, solved by IBCN.")
command_line.add_typer(service.commands)


def main() -> None:
    command_line()
