"""One run of a client command. Importing this loads the client, so commands do so only to run."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from ibcn.cli import bars, reports, saving
from ibcn.cli.terminal import Terminal
from ibcn.client import Client
from ibcn.datasets import Dataset, is_dataset_id
from ibcn.errors import ApiError, Busy, IBCNError, JobFailed, NotFound, Unreachable
from ibcn.jobs import Job
from ibcn.studies import Study

_FAILED, _REFUSED, _CANCELLED, _AWAY = 1, 2, 3, 4
_EXIT_CODES = {"failed": _FAILED, "cancelled": _CANCELLED}


class Session:
    def __init__(self, client: Client, terminal: Terminal) -> None:
        self.client = client
        self.terminal = terminal

    def upload(self, file: str, options: Mapping[str, Any], job: Job | None = None) -> Dataset:
        with bars.uploading(self.terminal, Path(file).name) as on_progress:
            data = sys.stdin.buffer if file == "-" else file
            return (job or self.client).upload(data, on_progress=on_progress, **options)

    def dataset(
        self, file_or_id: str, options: Mapping[str, Any], job: Job | None = None
    ) -> Dataset:
        """With `job`, a file is read as that job's training data was."""
        if is_dataset_id(file_or_id):
            if options:
                raise IBCNError("Flags for reading go with a file, not with a dataset's id.")
            return self.client.dataset(file_or_id)
        dataset = self.upload(file_or_id, options, job)
        self.terminal.note(f"Dataset {dataset.id}: {reports.shape(dataset)}")
        return dataset

    def work(self, work_id: str) -> Job | Study:
        for find in (self.client.job, self.client.study):
            try:
                return find(work_id)
            except NotFound:
                continue
        detail = f"There is no job or study {work_id!r}. `ibcn jobs` and `ibcn studies` list them."
        raise NotFound({"status": 404, "detail": detail})

    def model_job(self, work_id: str) -> Job:
        """The job itself or a study's refit, once it has ended."""
        work = self.work(work_id)
        self.watch(work)
        if isinstance(work, Job):
            return work
        if work.best and work.best.job:
            return self.client.job(work.best.job)
        raise IBCNError("Only a study with --folds has a best model. Give one of its jobs.")

    def watch(self, work: Job | Study) -> None:
        try:
            bars.watch(self.terminal, work)
        except KeyboardInterrupt:
            self.terminal.note(f"It goes on: `ibcn watch {work.id}` or `ibcn cancel {work.id}`.")
            raise

    def report(self, work: Job | Study, files: Mapping[str, Path]) -> None:
        if isinstance(work, Study):
            if files:
                raise IBCNError("Files are saved from one job: give a job's id, not the study's.")
            self.terminal.answer(work, reports.study(work))
            return
        head = {"id": work.id, "status": work.status, "name": work.name, "error": work.error}
        result = work.result() if work.outcome else None
        saving.save_files(work, files)
        if result is None:
            self.terminal.answer(head, reports.job(work))
        else:
            self.terminal.warn(*result.warnings)
            self.terminal.answer(result, reports.result(work, result), **head)

    def finish(self, work: Job | Study, files: Mapping[str, Path]) -> None:
        """Follow it to its end, print the outcome, and exit with the code that mirrors it."""
        self.watch(work)
        self.report(work, files)
        raise typer.Exit(_EXIT_CODES.get(work.status, 0))


@contextmanager
def open_session(
    flags: Mapping[str, str],
    url: str | None = None,
    api_key: str | None = None,
    as_json: bool = False,
) -> Iterator[Session]:
    """`flags` names the flag that sets each field, so that an error can point to it."""
    terminal = Terminal(as_json)
    logging.getLogger("ibcn").handlers = [terminal.log_handler()]
    try:
        with Client(url, api_key=api_key) as client:
            yield Session(client, terminal)
    except BrokenPipeError:
        raise  # Typer ends quietly when the reader, such as head, has gone.
    except (IBCNError, OSError, UnicodeError, typer.TyperException) as error:
        message = _explain(error, flags)
        terminal.error(message)
        if as_json:
            problem = {"problem": error.problem} if isinstance(error, ApiError) else {}
            print(json.dumps({"error": message, **problem}))
        raise typer.Exit(_exit_code(error)) from None


def _explain(error: Exception, flags: Mapping[str, str]) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if not isinstance(error, ApiError):
        return str(error)
    if error.status == 401:
        return f"{error} (--api-key or IBCN_API_KEY)"
    place = (error.field or "").removeprefix("spec.") + "."
    names = next((names for field, names in flags.items() if place.startswith(f"{field}.")), None)
    return f"{error} ({names.split()[0]})" if names else str(error)


def _exit_code(error: Exception) -> int:
    if isinstance(error, Unreachable | Busy) or getattr(error, "status", 0) >= 500:
        return _AWAY
    return _FAILED if isinstance(error, JobFailed) else _REFUSED
