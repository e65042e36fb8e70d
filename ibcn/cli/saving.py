"""The files that commands write."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ibcn.cli.text import write_csv
from ibcn.errors import IBCNError
from ibcn.jobs import Job

_ALL_ROWS_OF_A_FIT = 100_000


def check_files(spec: Mapping[str, Any], files: Mapping[str, Path]) -> None:
    if "path" in files and spec["problem"].get("lambda") != "auto":
        raise IBCNError("Only a job with --lambda auto has a path for --save-path.")


def save_files(job: Job, files: Mapping[str, Path]) -> None:
    """A job without a result still has its progress."""
    check_files(job.spec, files)
    if path := files.get("progress"):
        job.download("progress.csv", path)
    if job.outcome is None:
        return
    if path := files.get("solution"):
        job.download("solution.npy" if path.suffix.lower() == ".npy" else "solution.csv", path)
    if path := files.get("model"):
        job.download("model.json", path)
    if path := files.get("fit"):
        fit = job.fit(_ALL_ROWS_OF_A_FIT)
        columns = [*fit.columns.values(), fit.observed, fit.fitted, fit.residuals]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        _save_csv(path, [*fit.columns, fit.target, "fitted", "residual"], rows)
    if (path := files.get("path")) and (tried := job.result().path):
        lists = (tried.lambda_, tried.nonzeros, tried.score, tried.score_error, *tried.coefficients)
        rows = zip(*(column.tolist() for column in lists), strict=True)
        _save_csv(path, ["lambda", "nonzeros", "score", "score_error", *tried.feature_names], rows)


def _save_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = ([None if _is_nan(cell) else cell for cell in row] for row in rows)
    if str(path) == "-":
        write_csv(sys.stdout, header, cells)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, header, cells)


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)
