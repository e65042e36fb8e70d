"""How the largest coefficients change over a study's grid."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from fitting.results import Result
from fitting.schema import ResponseModel
from jobs.store import Store
from jobs.studies.plan import Plan, Setting

# A feature outside a run's largest few thousand counts as zero in it, which bounds the memory.
_KEPT_A_RUN, _KEPT_IN_ALL = 5000, 1_000_000


class PathPoint(ResponseModel):
    settings: dict[str, Any]
    coefficients: list[float] | None
    """The mean over the setting's runs, for each of `feature_names`. Null before any result."""


class Paths(ResponseModel):
    feature_names: list[str]
    items: list[PathPoint]


def coefficient_paths(store: Store, plan: Plan, features: int) -> Paths:
    kept = max(features, min(_KEPT_A_RUN, _KEPT_IN_ALL // len(plan.jobs)))
    means = [_mean_coefficients(store, setting, kept) for setting in plan.settings]
    peak: defaultdict[str, float] = defaultdict(float)
    for mean in means:
        for name, value in mean.items():
            peak[name] = max(peak[name], abs(value))
    names = heapq.nlargest(features, peak, key=peak.__getitem__)
    items = [
        PathPoint(
            settings=setting.values,
            coefficients=[mean.get(name, 0.0) for name in names] if mean else None,
        )
        for setting, mean in zip(plan.settings, means, strict=True)
    ]
    return Paths(feature_names=names, items=items)


def _mean_coefficients(store: Store, setting: Setting, kept: int) -> dict[str, float]:
    jobs = [job for job in store.jobs.many(setting.jobs) if job.status == "succeeded"]
    mean: defaultdict[str, float] = defaultdict(float)
    for job in jobs:
        for name, value in _largest(store.jobs.saved(job).result(), kept):
            mean[name] += value / len(jobs)
    return dict(mean)


def _largest(result: Result, kept: int) -> Iterator[tuple[str, float]]:
    matrix = np.atleast_2d(np.array(result.coefficients, dtype=float))
    for position in np.argsort(-np.abs(matrix), axis=None)[:kept].tolist():
        row, feature = divmod(position, matrix.shape[1])
        suffix = f" [{result.classes[row]}]" if len(matrix) > 1 and result.classes else ""
        yield result.feature_names[feature] + suffix, float(matrix[row, feature])
