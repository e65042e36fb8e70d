"""A row of figures for each setting of a study, and the best of them."""

from collections.abc import Iterable
from math import sqrt
from statistics import fmean, stdev
from typing import Any

from fitting.results import Outcome
from fitting.schema import ResponseModel
from jobs.records.hashes import JobRecord
from jobs.studies.plan import Plan, Setting
from jobs.studies.spec import Metric

_HIGHER_IS_BETTER = ("accuracy", "auc", "r2")


class Row(ResponseModel):
    """Means over the setting's jobs that have succeeded; null while there is none."""

    settings: dict[str, Any]
    jobs: list[str]
    succeeded: int
    converged: int
    objective: float | None
    gradient_norm: float | None
    iterations: float | None
    solve_seconds: float | None
    validation: dict[str, float | None] | None
    """With folds: each metric's mean on the held-out rows."""
    score: float | None
    """With folds: the mean of the study's metric, once every fold has given it."""
    score_std: float | None
    """Its standard deviation over the folds."""


def summary_rows(plan: Plan, jobs: Iterable[JobRecord]) -> list[Row]:
    outcomes = {job.id: job.outcome for job in jobs if job.status == "succeeded" and job.outcome}
    return [_row(setting, outcomes, plan.metric) for setting in plan.settings]


def best_row(rows: list[Row], plan: Plan) -> Row | None:
    sign = -1 if plan.metric in _HIGHER_IS_BETTER else 1
    scored = [row for row in rows if row.score is not None]
    return min(scored, key=lambda row: sign * (row.score or 0.0), default=None)


def _row(setting: Setting, succeeded: dict[str, Outcome], metric: Metric | None) -> Row:
    outcomes = [succeeded[job_id] for job_id in setting.jobs if job_id in succeeded]
    scores, weights = _fold_scores(outcomes, metric or "")
    is_scored = len(scores) == len(setting.jobs)
    return Row(
        settings=setting.values,
        jobs=setting.jobs,
        succeeded=len(outcomes),
        converged=sum(outcome.termination == "converged" for outcome in outcomes),
        objective=_mean([outcome.objective for outcome in outcomes]),
        gradient_norm=_mean([outcome.gradient_norm for outcome in outcomes]),
        iterations=_mean([outcome.iterations for outcome in outcomes]),
        solve_seconds=_mean([outcome.solve_seconds for outcome in outcomes]),
        validation=_mean_metrics(outcomes),
        score=fmean(scores, weights) if is_scored else None,
        score_std=_deviation(scores, weights) if is_scored and len(scores) > 1 else None,
    )


def _fold_scores(outcomes: list[Outcome], metric: str) -> tuple[list[float], list[float] | None]:
    """The metric of the folds that have it, and their shares of the weight if these differ."""
    found = [
        (score, outcome.validation_weight or 1.0)
        for outcome in outcomes
        if (score := (outcome.validation or {}).get(metric)) is not None
    ]
    scores, weights = [score for score, _ in found], [weight for _, weight in found]
    total = sum(weights)
    return scores, [weight / total for weight in weights] if len(set(weights)) > 1 else None


def _deviation(scores: list[float], shares: list[float] | None) -> float:
    if shares is None:
        return stdev(scores)
    mean, count = fmean(scores, shares), len(scores)
    squares = [(score - mean) * (score - mean) for score in scores]
    return sqrt(fmean(squares, shares) * count / (count - 1))


def _mean_metrics(outcomes: list[Outcome]) -> dict[str, float | None] | None:
    means: dict[str, float | None] = {}
    for name in next((outcome.validation for outcome in outcomes if outcome.validation), {}):
        scores, shares = _fold_scores(outcomes, name)
        means[name] = _mean([*scores]) if shares is None else fmean(scores, shares)
    return means or None


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(value / len(known) for value in known) if known else None
