"""The commands that show what the service holds."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ibcn.cli.command import Flag, Group, client_command
from ibcn.cli.flags import ReadingFlags
from ibcn.cli.specs import UsageError

if TYPE_CHECKING:
    from ibcn.cli.session import Session
    from ibcn.datasets import Dataset

commands = typer.Typer()
command = client_command(commands, "Browse")

_LISTED = 20
_PAGING = Group(
    "Paging",
    (
        Flag("--limit -n", "limit", int, f"List so many of the newest, not {_LISTED}."),
        Flag("--all", "all", bool, "List them all."),
        Flag("--cursor", "cursor", str, "Go on from an earlier listing.", "CURSOR"),
    ),
)
_FILTERS = Group(
    "Filters",
    (
        Flag("--status", "status", str, "Such as running.", "STATUS"),
        Flag("--problem", "problem", str, "Such as logistic.", "TYPE"),
        Flag("--dataset", "dataset", str, "Jobs on this dataset.", "ID"),
        Flag("--study", "study", str, "Jobs of this study.", "ID"),
        Flag("--name", "name", str, "Part of the name or the id.", "TEXT"),
    ),
)
Paging = Annotated[dict[str, Any], _PAGING]
OneId = Annotated[str | None, typer.Argument(metavar="ID", help="Show this one, as it is now.")]


@command
def jobs(
    session: "Session",
    job_id: OneId = None,
    *,
    filters: Annotated[dict[str, str], _FILTERS],
    paging: Paging,
) -> None:
    """List jobs, or show one."""
    from ibcn.cli import reports

    if job_id is None:
        _list(session, session.client.jobs, reports.job_list, paging | filters)
    else:
        job = session.client.job(job_id)
        session.terminal.answer(job, reports.job(job))


@command
def studies(
    session: "Session",
    study_id: OneId = None,
    *,
    paging: Paging,
    curves: Annotated[
        str | None, typer.Option(metavar="AXIS", help="Its mean curves, by iteration or seconds.")
    ] = None,
    points: Annotated[int | None, typer.Option(help="Points on each curve.")] = None,
    paths: Annotated[
        int | None, typer.Option(metavar="COUNT", help="Paths of so many largest coefficients.")
    ] = None,
) -> None:
    """List studies, or show one."""
    from ibcn.cli import reports

    if study_id is None:
        if curves or paths is not None:
            raise UsageError("Give the id of the study whose curves or paths you want.")
        _list(session, session.client.studies, reports.study_list, paging)
        return
    study = session.client.study(study_id)
    if curves:
        items = study.curves(curves, points)
        session.terminal.answer({"axis": curves, "items": items}, reports.curves(items, curves))
    elif paths is not None:
        found = study.paths(paths)
        session.terminal.answer(found, reports.paths(found))
    else:
        session.report(study, {})


@command
def datasets(session: "Session", dataset_id: OneId = None, *, paging: Paging) -> None:
    """List datasets, or show one."""
    from ibcn.cli import reports

    if dataset_id is None:
        _list(session, session.client.datasets, reports.dataset_list, paging)
    else:
        _describe(session, session.client.dataset(dataset_id))


@command
def upload(
    session: "Session",
    file: Annotated[str, typer.Argument(metavar="FILE", help="A data file, or - for stdin.")],
    *,
    reading: ReadingFlags,
) -> None:
    """Upload a file, and show what was understood."""
    _describe(session, session.upload(file, reading))


def _describe(session: "Session", dataset: "Dataset") -> None:
    from ibcn.cli import reports

    session.terminal.warn(*dataset.warnings)
    session.terminal.answer(dataset, reports.dataset(dataset))


def _list(
    session: "Session",
    fetch: Callable[..., Any],
    tabulate: Callable[[Any], Any],
    query: dict[str, Any],
) -> None:
    if query.get("limit", 1) < 1:
        raise UsageError("--limit must be at least 1.")
    found = fetch(**({} if query.pop("all", False) else {"limit": _LISTED}) | query)
    page = {"items": found, "next_cursor": found.next_cursor}
    session.terminal.answer(page, [tabulate(found)] if found else [])
    if not found:
        session.terminal.note("There are none.")
    elif found.next_cursor:
        session.terminal.note(f"For older ones, add --cursor {found.next_cursor} or --all.")
