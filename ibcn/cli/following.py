"""The commands that act on one job or study."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from ibcn.cli.command import client_command
from ibcn.cli.flags import SavingFlags
from ibcn.cli.specs import UsageError
from ibcn.errors import NotFound

if TYPE_CHECKING:
    from ibcn.cli.session import Session

commands = typer.Typer()
command = client_command(commands, "Follow")

WorkId = Annotated[str, typer.Argument(metavar="ID", help="A job or a study.")]


@command
def watch(session: "Session", work_id: WorkId) -> None:
    """Show live progress to the end, then the result. Ctrl-C leaves it running."""
    session.finish(session.work(work_id), {})


@command
def result(
    session: "Session",
    work_id: WorkId,
    *,
    files: SavingFlags,
    incumbent: Annotated[
        bool, typer.Option("--incumbent", help="Do not wait: print the best point so far.")
    ] = False,
) -> None:
    """Print the result, once there is one, and save its files."""
    from ibcn.cli import reports

    if not incumbent:
        session.finish(session.work(work_id), files)
    elif files:
        raise UsageError("Files are saved from the final result. Leave out --incumbent.")
    else:
        job = session.client.job(work_id)
        point = job.incumbent()
        session.terminal.answer(point, reports.incumbent(job, point), id=job.id, status=job.status)


@command
def cancel(session: "Session", work_id: WorkId) -> None:
    """Stop it. A running job keeps its best point as the result."""
    work = session.work(work_id).cancel()
    session.watch(work)
    session.report(work, {})


@command
def delete(
    session: "Session",
    resource_id: Annotated[str, typer.Argument(metavar="ID", help="A job, study or dataset.")],
) -> None:
    """Delete an ended job, an ended study with its jobs, or a dataset."""
    from ibcn.cli.terminal import Line

    for find in (session.client.job, session.client.study, session.client.dataset):
        with suppress(NotFound):
            found = find(resource_id)
            found.delete()
            kind = type(found).__name__.lower()
            report = [Line(f"Deleted {kind} {found.id}")]
            session.terminal.answer({"id": found.id, "deleted": kind}, report)
            return
    raise UsageError(f"There is no job, study or dataset {resource_id!r}.")
