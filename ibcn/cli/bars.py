"""Progress on stderr: a bar on a terminal, and a line now and then in a log."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.table import Column

from ibcn.cli.terminal import Terminal
from ibcn.cli.text import plain
from ibcn.datasets import OnProgress
from ibcn.jobs import Job
from ibcn.results import LambdaPath, PathProgress
from ibcn.studies import Study

_REFRESH_SECONDS = 0.2
_SECONDS_A_LINE = 2.0


@contextmanager
def uploading(terminal: Terminal, name: str) -> Iterator[OnProgress]:
    columns = (_description(), progress.BarColumn(24), progress.DownloadColumn())
    with _bar(terminal, *columns, progress.TransferSpeedColumn()) as bar:
        task = bar.add_task(f"Uploading {plain(name)}", total=None)

        def on_progress(sent: int, total: int) -> None:
            doing = "Uploading" if sent < total else "Reading"
            # One byte short, the bar keeps spinning while the service reads the file.
            done = min(sent, total - 1)
            bar.update(task, completed=done, total=total, description=f"{doing} {plain(name)}")

        yield on_progress


def watch(terminal: Terminal, work: Job | Study) -> None:
    """Only the newest state is fetched, so a million iterations cost no more than ten."""
    if work.has_ended:
        return
    logged_at = time.monotonic()
    with _bar(terminal, progress.BarColumn(14), _description()) as bar:
        task = bar.add_task(work.status, total=1)
        while True:
            text, share = _job_state(work) if isinstance(work, Job) else _study_state(work)
            bar.update(task, description=text, completed=share)
            if bar.disable and (work.has_ended or time.monotonic() - logged_at > _SECONDS_A_LINE):
                terminal.note(text)
                logged_at = time.monotonic()
            if work.has_ended:
                return
            work.refresh(wait=_REFRESH_SECONDS if isinstance(work, Job) else 5 * _REFRESH_SECONDS)


def _job_state(job: Job) -> tuple[str, float]:
    """In words, and as the share of the way to whichever stop is nearest."""
    latest, stop = job.latest, job.spec["stop"]
    if job.status == "queued":
        return f"queued, {job.held_up or 'waiting for a worker'}", 0
    if job.path_progress:
        return _path_state(job.path_progress, job.path, latest.seconds if latest else 0)
    if latest is None:
        return job.status if job.has_ended else "setting up", 0
    parts = [f"iteration {latest.iteration:,}"]
    shares = [
        latest.iteration / max(stop["max_iterations"], 1),
        latest.seconds / stop["max_seconds"],
    ]
    if latest.objective is not None:
        parts.append(f"f {latest.objective:.8g}")
    # Cyclic and random selection measure the gradient only now and then.
    norm = latest.gradient_norm
    if norm is None and job.sparkline:
        norm = job.sparkline[-1]
    if norm is not None:
        parts.append(f"|g| {norm:.2e}")
        if norm and job.sparkline and job.sparkline[0] > stop["gradient_norm"] > 0:
            first = math.log(job.sparkline[0])
            shares.append((first - math.log(norm)) / (first - math.log(stop["gradient_norm"])))
    return "  ".join([*parts, f"{latest.seconds:.1f} s"]), min(max(shares), 1)


def _path_state(step: PathProgress, path: LambdaPath | None, seconds: float) -> tuple[str, float]:
    """The refit counts as one more value."""
    parts = [f"lambda {step.done:,} of {step.total:,}"]
    if step.stage == "refit":
        parts.append("refit")
    elif path and path.nonzeros.size:
        parts.append(f"{path.nonzeros[-1]:,} non-zero")
    if path and path.best is not None:
        parts.append(f"best {path.best:.3g}")
    return "  ".join([*parts, f"{seconds:.1f} s"]), step.done / (step.total + 1)


def _study_state(study: Study) -> tuple[str, float]:
    counts = study.progress
    failures = f", {counts.failed:,} failed" if counts.failed else ""
    text = f"{counts.finished:,} of {counts.total:,} jobs ended{failures}"
    return text, counts.finished / counts.total


def _description() -> progress.TextColumn:
    one_line = Column(no_wrap=True, overflow="ellipsis")
    return progress.TextColumn("{task.description}", markup=False, table_column=one_line)


def _bar(terminal: Terminal, *columns: progress.ProgressColumn) -> progress.Progress:
    return progress.Progress(
        progress.SpinnerColumn(),
        *columns,
        console=terminal.stderr,
        transient=True,
        redirect_stdout=False,
        disable=not terminal.stderr.is_interactive,
    )
