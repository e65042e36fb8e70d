"""What people see of a job, a study, a dataset or a prediction."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ibcn.cli.terminal import Line, Report, Table, status_style
from ibcn.cli.text import pairs, shown
from ibcn.datasets import Column, Dataset
from ibcn.jobs import Job
from ibcn.results import Incumbent, Point, Prediction, Result
from ibcn.studies import Curve, Paths, Row, Study

_COEFFICIENTS = 20
PREDICTIONS = 10
_COLUMNS = 50
_VALUES = 5
_BOUNDS = 4
_SPARSE_PENALTIES = ("l1", "elastic_net")
_GAP = Line("")


def job(job: Job) -> Report:
    yield _headline("Job", job)
    latest, step = job.latest, job.path_progress
    yield from _facts(
        problem=job.spec["problem"]["type"],
        age=_age(job.created_at),
        path=step and f"{step.done:,} of {step.total:,} values of lambda",
        iteration=latest and latest.iteration,
        objective=latest and _precise(latest.objective),
        **{_norm_name(job): latest and latest.gradient_norm},
        outcome=job.outcome and job.outcome.message,
        error=job.error,
        held_up=job.held_up,
    )


def result(job: Job, result: Result) -> Report:
    yield _headline("Job", job)
    yield Line(f"{result.termination}: {result.message}", "" if result.converged else "yellow")
    yield _GAP
    problem, count = job.spec["problem"], len(result.feature_names)
    kept = None if result.support is None else f"{len(result.support):,} of {count:,}"
    is_sparse = problem.get("penalty") in _SPARSE_PENALTIES
    yield from _facts(
        **_choice(result, problem.get("path") or {}),
        **{"non-zeros": kept if is_sparse else None},
        active_bounds=_active_bounds(result.active_bounds),
        objective=_precise(result.objective),
        **{_norm_name(job): result.gradient_norm},
        iterations=f"{result.iterations:,} in {result.solve_seconds:.3g} s",
        classes=result.classes and ", ".join(map(str, result.classes)),
        support=None if is_sparse else kept,
        validation=result.validation and pairs(result.validation),
        rows_dropped=result.rows_dropped or None,
        values_imputed=result.values_imputed or None,
    )
    yield from _coefficients(result, result.classes, result.standard_errors)


def incumbent(job: Job, point: Incumbent) -> Report:
    yield from _facts(
        iteration=point.iteration,
        objective=_precise(point.objective),
        **{_norm_name(job): point.gradient_norm},
    )
    yield from _coefficients(point, None, None)


def prediction(answer: Prediction, rows: int, *, with_rows: bool) -> Report:
    """`answer` lists the first of the `rows`."""
    metrics = {name: shown(value) or "undefined" for name, value in (answer.metrics or {}).items()}
    yield Table([("rows", rows), *metrics.items()])
    if not with_rows:
        return
    columns = {"prediction": answer.predictions}
    if answer.probabilities is not None and answer.classes:
        titles = (f"probability_{label}" for label in answer.classes)
        columns |= dict(zip(titles, answer.probabilities.T, strict=True))
    yield _GAP
    yield Table([*zip(*(column.tolist() for column in columns.values()), strict=True)], [*columns])
    if rows > PREDICTIONS:
        yield Line(f"The first {PREDICTIONS} rows. --output FILE saves them all.", "dim")


def shape(dataset: Dataset) -> str:
    form = f"{dataset.format}, sparse" if dataset.sparse else dataset.format
    return f"{dataset.rows:,} x {dataset.column_count:,} ({form})"


def dataset(dataset: Dataset) -> Report:
    yield Line(f"Dataset {dataset.id}", "bold")
    yield from _facts(file=dataset.filename, shape=shape(dataset), target=dataset.default_target)
    yield _GAP
    rows = [(c.position, c.name, c.type, c.missing, _contents(c)) for c in dataset.columns]
    yield Table(rows[:_COLUMNS], ["position", "column", "type", "missing", "values"])
    if dataset.column_count > _COLUMNS:
        yield Line(f"The first {_COLUMNS} of {dataset.column_count:,} columns.", "dim")


def study(study: Study) -> Report:
    yield _headline("Study", study)
    yield _GAP
    figures = [study.metric, "std"] if study.metric else ["objective", "|g|"]
    header = [*map(_short, study.grid), "converged", *figures, "iterations", "seconds"]
    yield Table([_summary_row(row, study) for row in study.summary], header)
    if best := study.best:
        yield _GAP
        yield Line(f"Best: {pairs({**best.settings, study.metric or '': best.score})}", "bold")
        if best.job:
            yield Line(f"Refitted on all rows as job {best.job}")
    if study.progress.failed:
        yield Line(f"`ibcn jobs --study {study.id} --status failed` lists the failures.", "red")


def curves(items: Sequence[Curve], axis: str) -> Report:
    rows = [
        (*curve.settings.values(), *point)
        for curve in items
        for point in np.column_stack([curve.x, curve.objective_error, curve.gradient_norm]).tolist()
    ]
    yield Table(rows, [*map(_short, items[0].settings), axis, "objective error", "|g|"])


def paths(paths: Paths) -> Report:
    points = [point for point in paths.items if point.coefficients is not None]
    titles = [pairs({_short(k): v for k, v in point.settings.items()}) for point in points]
    by_feature = np.transpose([np.asarray(point.coefficients) for point in points]).tolist()
    rows = [(name, *row) for name, row in zip(paths.feature_names, by_feature, strict=True)]
    yield Table(rows, ["feature", *titles])


def job_list(jobs: Sequence[Job]) -> Table:
    header = ["id", "status", "problem", "objective", "age", "name"]
    rows = [
        (
            job.id,
            job.status,
            job.spec["problem"]["type"],
            job.latest and job.latest.objective,
            _age(job.created_at),
            job.name,
        )
        for job in jobs
    ]
    return Table(rows, header)


def dataset_list(datasets: Sequence[Dataset]) -> Table:
    rows = [(d.id, d.rows, d.column_count, _age(d.created_at), d.filename) for d in datasets]
    return Table(rows, ["id", "rows", "columns", "age", "file"])


def study_list(studies: Sequence[Study]) -> Table:
    rows = [
        (s.id, s.status, f"{s.progress.finished}/{s.progress.total}", _age(s.created_at), s.name)
        for s in studies
    ]
    return Table(rows, ["id", "status", "jobs", "age", "name"])


def _headline(kind: str, work: Job | Study) -> Line:
    name = f" ({work.name})" if work.name else ""
    return Line(f"{kind} {work.id}{name} {work.status}", f"bold {status_style(work.status)}")


def _facts(**facts: object) -> Report:
    yield Table(
        [(name.replace("_", " "), fact) for name, fact in facts.items() if fact is not None]
    )


def _norm_name(job: Job) -> str:
    problem = job.spec["problem"]
    has_kinks = problem.get("penalty") in _SPARSE_PENALTIES or problem.get("bounds")
    return "subgradient norm" if has_kinks else "gradient norm"


def _choice(result: Result, asked: dict[str, Any]) -> dict[str, str]:
    path, chosen = result.path, result.lambda_
    if path is None or chosen is None:
        return {}
    count = len(path.lambda_)
    if path.metric is None or path.best is None:
        return {"lambda": f"{chosen:.6g}, the last of {count:,} values, not cross-validated"}
    rule = "the best" if chosen == path.best else "within one standard error of the best"
    at = np.abs(path.lambda_ - chosen).argmin()
    folds = f" over {asked['folds']} folds" if "folds" in asked else ""
    return {
        "lambda": f"{chosen:.6g}, {rule} of {count:,} values",
        f"held-out {path.metric}": f"{path.score[at]:.6g} +/- {path.score_error[at]:.2g}{folds}",
    }


def _active_bounds(active: dict[str, str] | None) -> str | None:
    if active is None:
        return None
    if len(active) <= _BOUNDS:
        return ", ".join(f"{name} ({end})" for name, end in active.items()) or "none"
    counts = ", ".join(f"{count:,} {end}" for end, count in Counter(active.values()).items())
    return f"{counts}; --json names them"


def _coefficients(
    point: Point, classes: Sequence[object] | None, errors: dict[str, float | None] | None
) -> Report:
    matrix = np.atleast_2d(point.coefficients) + 0.0  # Turns -0 into 0.
    sizes = np.abs(matrix).max(axis=0)
    count, nonzeros = len(sizes), int(np.count_nonzero(sizes))
    listed = count if count <= _COEFFICIENTS else min(nonzeros, _COEFFICIENTS)
    positions = np.sort(np.argsort(-sizes, kind="stable")[:listed])
    rows = [[point.feature_names[at], *matrix[:, at].tolist()] for at in positions]
    header = ["feature", "coefficient"]
    if point.variables is not None:
        header = ["variable", "value"]
        rows = [[name, _precise(value)] for name, value in rows]
    elif point.coefficients.ndim == 2:
        header = ["feature", *map(str, classes or range(len(matrix)))]
    if errors:
        header.append("standard error")
        rows = [[*row, errors.get(row[0])] for row in rows]
    if point.intercept is not None and np.any(point.intercept):
        rows.append(["(intercept)", *np.atleast_1d(point.intercept).tolist()])
    yield _GAP
    if rows:
        yield Table(rows, header)
    if listed < nonzeros:
        among = f"{count:,}" if nonzeros == count else f"{nonzeros:,} non-zeros"
        yield Line(f"The largest {listed} of {among}. --save-solution FILE has all.", "dim")
    elif listed < count:
        yield Line(f"{'The other' if listed else 'All'} {count - listed:,} are zero.", "dim")


def _summary_row(row: Row, study: Study) -> list[object]:
    figures = [row.score, row.score_std] if study.metric else [row.objective, row.gradient_norm]
    seconds = row.solve_seconds and float(f"{row.solve_seconds:.3g}")
    converged = f"{row.converged}/{len(row.jobs)}"
    return [*row.settings.values(), converged, *figures, row.iterations, seconds]


def _contents(column: Column) -> str:
    if column.values is not None and len(column.values) <= _VALUES:
        return ", ".join(map(str, column.values))
    if column.min is not None:
        return f"{shown(column.min)} to {shown(column.max)}"
    return f"{column.distinct:,} different" if column.distinct else ""


def _short(field: str) -> str:
    return field.rpartition(".")[2]


def _precise(value: float | None) -> str | None:
    return None if value is None else f"{value:.10g}"


def _age(moment: datetime) -> str:
    seconds = max((datetime.now(UTC) - moment).total_seconds(), 0)
    for unit, length in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= length:
            return f"{seconds // length:.0f} {unit}"
    return f"{seconds:.0f} s"
