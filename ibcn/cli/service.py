"""The commands that run the service. They alone load the server's packages, and only when run."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from jobs.settings import Settings

commands = typer.Typer()
_PANEL = "Run the service"

Host = Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(help="Port to listen on.", show_default="8000")]
DataDir = Annotated[Path | None, typer.Option(help="Where data is kept.", show_default="ibcn-data")]
Workers = Annotated[
    int | None, typer.Option(help="Jobs to run at once.", show_default="one a core")
]


@commands.command(rich_help_panel=_PANEL)
def serve(
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    workers: Workers = None,
    example: Annotated[
        bool, typer.Option("--example", help="Run a sample job if there is none yet.")
    ] = False,
) -> None:
    """Run Valkey, a worker and the API together."""
    with _settings(host=host, port=port, data_dir=data_dir, workers=workers) as settings:
        with _loading():
            from app.launcher.serve import serve
        serve(settings, example=example)


@commands.command(rich_help_panel=_PANEL)
def api(host: Host = None, port: Port = None, data_dir: DataDir = None) -> None:
    """Run the API and dashboard alone, on the Redis at IBCN_REDIS_URL."""
    with _settings(host=host, port=port, data_dir=data_dir) as settings:
        with _loading():
            from app.launcher.api_server import run_api
        run_api(settings)


@commands.command(rich_help_panel=_PANEL)
def worker(
    data_dir: DataDir = None,
    workers: Workers = None,
    check: Annotated[
        bool, typer.Option("--check", help="Start nothing; exit 0 if this host has a live worker.")
    ] = False,
) -> None:
    """Run a worker alone, on the Redis at IBCN_REDIS_URL."""
    with _settings(data_dir=data_dir, workers=workers) as settings:
        if check:
            from worker.health import is_alive_here

            raise typer.Exit(0 if is_alive_here(settings) else 1)
        with _loading():
            from worker.main import run_worker
        run_worker(settings)


@contextmanager
def _settings(**flags: object) -> Iterator["Settings"]:
    _put_working_folder_last()
    from jobs.errors import StartupError
    from jobs.settings import read_settings

    # Through the environment, the flags reach child processes too.
    given = {name: value for name, value in flags.items() if value is not None}
    os.environ.update({f"IBCN_{name.upper()}": str(value) for name, value in given.items()})
    try:
        yield read_settings()
    except StartupError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None


@contextmanager
def _loading() -> Iterator[None]:
    """Modules stay for good, so looking for garbage among them only slows the start."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _put_working_folder_last() -> None:
    """`python -m ibcn` puts it first, where a user's app.py or solver.py would hide ours."""
    sys.path.sort(key=lambda entry: Path(entry).resolve() == Path.cwd())
    os.environ["PYTHONSAFEPATH"] = "1"
