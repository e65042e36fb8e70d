"""The commands that start work."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ibcn.cli.command import client_command
from ibcn.cli.flags import PathFlags, ProblemFlags, ReadingFlags, SavingFlags, SolvingFlags
from ibcn.cli.specs import Document, UsageError, apply_flags, grid_of, read_spec, set_field

if TYPE_CHECKING:
    from ibcn.cli.session import Session
    from ibcn.jobs import Job
    from ibcn.studies import Study

commands = typer.Typer()
command = client_command(commands, "Solve")

Source = Annotated[
    str | None,
    typer.Argument(
        metavar="FILE", help="A data file, - for stdin, a dataset's id, or a spec named *.json."
    ),
]
Wait = Annotated[bool, typer.Option(help="Watch it to the end, or just print its id.")]
IdempotencyKey = Annotated[
    str | None, typer.Option(metavar="TEXT", help="A repeat with this key starts nothing new.")
]


@command
def submit(
    session: "Session",
    file: Source = None,
    *,
    problem: ProblemFlags,
    path: PathFlags,
    solving: SolvingFlags,
    reading: ReadingFlags,
    files: SavingFlags,
    wait: Wait = True,
    validate_only: Annotated[
        bool, typer.Option("--validate-only", help="Check the spec and print it in full.")
    ] = False,
    idempotency_key: IdempotencyKey = None,
) -> None:
    """Upload a file, solve a problem on it, and print the result."""
    from ibcn.cli.saving import check_files

    if files and (validate_only or not wait):
        raise UsageError("There is nothing to save before the end. Use `ibcn result` then.")
    spec, file = _base_document(file, solving)
    apply_flags(spec, problem | path | solving)
    if path and spec["problem"].get("lambda") != "auto":
        raise UsageError("--folds, --count, --choose and --min-ratio go with --lambda auto.")
    check_files(spec, files)
    _add_data(session, spec, file, reading)
    if validate_only:
        print(json.dumps(session.client.validate(spec), indent=2))
        return
    job = session.client.submit(spec, idempotency_key=idempotency_key)
    _see_through(session, job, files if wait else None)


@command
def study(
    session: "Session",
    file: Source = None,
    *,
    problem: ProblemFlags,
    solving: SolvingFlags,
    reading: ReadingFlags,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=A,B,...", help="Values to try, as in lambda=0.1,1. Repeat it."),
    ] = None,
    repeats: Annotated[int | None, typer.Option(help="Seeds for each setting.")] = None,
    folds: Annotated[int | None, typer.Option(help="Cross-validate, and refit the best.")] = None,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="What names the best, such as auc.")
    ] = None,
    wait: Wait = True,
    idempotency_key: IdempotencyKey = None,
) -> None:
    """Run a job for every setting of a grid, and compare them."""
    document, file = _base_document(file, solving)
    request: Document = document if isinstance(document.get("spec"), dict) else {"spec": document}
    given = {
        "name": solving.pop("name", None),
        "repeats": repeats,
        "folds": folds,
        "metric": metric,
    }
    request |= {name: value for name, value in given.items() if value is not None}
    if grid:
        earlier = request.get("grid")
        request["grid"] = (earlier if isinstance(earlier, dict) else {}) | grid_of(grid)
    apply_flags(request["spec"], problem | solving)
    _add_data(session, request["spec"], file, reading)
    request["idempotency_key"] = idempotency_key
    _see_through(session, session.client.submit_study(**request), {} if wait else None)


@command
def predict(
    session: "Session",
    job_id: Annotated[str, typer.Argument(metavar="JOB", help="Or a study, for its best refit.")],
    file: Annotated[str, typer.Argument(metavar="FILE", help="Or -, or a dataset's id.")],
    *,
    reading: ReadingFlags,
    target: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The true values, if not named as in training."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save every row as CSV; - prints it."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN,...", help="Columns of FILE, such as an id, for --output."),
    ] = None,
    probabilities: Annotated[bool, typer.Option(help="Those of each class.")] = True,
) -> None:
    """Apply a job's model to other data, with metrics if that has labels."""
    from ibcn.cli import reports

    if columns and not output:
        raise UsageError("--columns go into the CSV, so give --output too.")
    is_printed = str(output) == "-"
    if is_printed and session.terminal.as_json:
        raise UsageError("Choose one of --json and --output -, since both print.")
    job = session.model_job(job_id)
    dataset = session.dataset(file, reading, job)
    prediction = job.predict(
        dataset,
        target=target,
        probabilities=probabilities,
        limit=sys.maxsize if session.terminal.as_json else reports.PREDICTIONS,
        output=sys.stdout.buffer if is_printed else output,
        columns=_column_names(columns or [], {column.name for column in dataset.columns}),
    )
    session.terminal.warn(*prediction.warnings)
    if not is_printed:
        report = reports.prediction(
            prediction, prediction.rows or dataset.rows, with_rows=not output
        )
        session.terminal.answer(prediction, report)


def _column_names(given: list[str], known: set[str]) -> list[str]:
    """A comma separates names, unless it is part of one."""
    return [name for text in given for name in ([text] if text in known else text.split(","))]


def _base_document(file: str | None, solving: Document) -> tuple[Document, str | None]:
    """The spec to which flags apply, and the data file if there is one."""
    spec_file = solving.pop("spec_file", None)
    if spec_file is None and file and file.lower().endswith(".json"):
        return read_spec(Path(file)), None
    return read_spec(spec_file), file


def _add_data(session: "Session", spec: Document, file: str | None, reading: Document) -> None:
    if file is None:
        if reading:
            raise UsageError("Flags for reading go with a data file, and none is given.")
        return
    set_field(spec, "dataset.id", session.dataset(file, reading).id)
    for other_source in ("inline", "generate"):
        spec["dataset"].pop(other_source, None)


def _see_through(session: "Session", work: "Job | Study", files: dict[str, Any] | None) -> None:
    """Without `files`, do not wait."""
    from ibcn.cli.terminal import Line

    if files is None:
        session.terminal.answer(work, [Line(work.id)])
        return
    session.terminal.note(f"{type(work).__name__} {work.id} submitted")
    session.finish(work, files)
