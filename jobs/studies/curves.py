"""Mean convergence curves, measured against the best objective that any run has found."""

import math
from typing import Any, Literal

import numpy as np

from fitting.schema import ResponseModel
from fitting.tables import Floats
from jobs.history import History, column
from jobs.records.hashes import JobRecord
from jobs.store import Store
from jobs.studies.plan import Plan, Setting

Axis = Literal["iteration", "seconds"]
_RECORDS_A_RUN = 20_000
_MOST_POINTS = 1_000_000


class Curve(ResponseModel):
    """A run that has ended counts with its last value from then on."""

    settings: dict[str, Any]
    runs: int
    """How many runs the mean is over."""
    best_objective: float | None
    """The lowest found by any setting with the same problem and data (and fold, then the mean)."""
    x: list[float]
    objective_error: list[float | None]
    gradient_norm: list[float | None]


class Curves(ResponseModel):
    axis: Axis
    items: list[Curve]


def mean_curves(store: Store, plan: Plan, axis: Axis, points: int) -> Curves:
    jobs = {job.id: job for job in store.jobs.many(plan.jobs) if job.latest}
    best: dict[tuple[str, int], float] = {}
    for setting in plan.settings:
        for job_id, group in _groups(plan, setting).items():
            latest = jobs[job_id].latest if job_id in jobs else None
            if latest and latest.objective is not None:
                best[group] = min(best.get(group, math.inf), latest.objective)

    points = max(2, min(points, _MOST_POINTS // len(plan.settings)))
    curves = []
    for setting in plan.settings:
        runs = [
            (jobs[job_id], best[group])
            for job_id, group in _groups(plan, setting).items()
            if job_id in jobs and group in best
        ]
        curves.append(_curve(store, setting, runs, axis, points))
    return Curves(axis=axis, items=curves)


def _groups(plan: Plan, setting: Setting) -> dict[str, tuple[str, int]]:
    """For each job, a name for the function that it minimises."""
    return {
        job_id: (setting.objective, run if plan.folds else 0)
        for run, job_id in enumerate(setting.jobs)
    }


def _curve(
    store: Store, setting: Setting, runs: list[tuple[JobRecord, float]], axis: Axis, points: int
) -> Curve:
    x = np.linspace(0, max((getattr(job.latest, axis) for job, _ in runs), default=0), points)
    x = np.unique(x.round() if axis == "iteration" else x) if runs else x[:0]
    error, norm = np.zeros((2, len(x)))
    for job, best in runs:
        run = store.histories.thinned(job, _RECORDS_A_RUN)
        error += (_held(run, axis, "objective", x) - best) / len(runs)
        norm += _held(run, axis, "gradient_norm", x) / len(runs)
    return Curve(
        settings=setting.values,
        runs=len(runs),
        best_objective=float(np.mean([best for _, best in runs])) if runs else None,
        x=x.tolist(),
        objective_error=error.clip(min=0).tolist(),
        gradient_norm=norm.tolist(),
    )


def _held(run: History, axis: Axis, name: str, x: Floats) -> Floats:
    """The latest value of `name` that the run had recorded at each x."""
    known = run[np.isfinite(column(run, name))]
    if not len(known):
        return np.full(len(x), np.nan)
    latest = np.searchsorted(column(known, axis), x, side="right") - 1
    return column(known, name)[latest.clip(min=0)]
