"""From a study's spec to the specs of its jobs."""

import copy
import hashlib
import itertools
import json
from typing import Any

from pydantic import BaseModel, ValidationError

from fitting.errors import InvalidInput, ReportedError
from fitting.features import Fold
from fitting.specs.faults import field_faults
from fitting.specs.fit import StartSpec
from fitting.specs.problems import LinearSpec
from jobs.admission import Admission
from jobs.records.jobs import new_id
from jobs.spec import JobSpec
from jobs.studies.spec import Metric, StudySpec

_PATH_FIELD = "problem.lambda"
_USED_ONLY_WITH = {"l1_ratio": ("problem.penalty", "elastic_net"), "path": (_PATH_FIELD, "auto")}
_CLASS_METRICS: tuple[Metric, ...] = ("log_loss", "accuracy", "auc")
_REAL_METRICS: tuple[Metric, ...] = ("rmse", "r2")
_METRICS: dict[str, tuple[Metric, ...]] = {
    "binary": _CLASS_METRICS,
    "multiclass": _CLASS_METRICS,
    "count": ("poisson_deviance", *_REAL_METRICS),
    "real": _REAL_METRICS,
}


class Setting(BaseModel):
    values: dict[str, Any]
    jobs: list[str]
    """One for each repeat or fold."""
    objective: str
    """Equal for settings that minimise the same function."""


class PlanHead(BaseModel):
    """The part of a plan that is quick to read."""

    spec: dict[str, Any]
    grid: dict[str, list[Any]]
    repeats: int
    folds: int | None
    metric: Metric | None
    datasets: list[str]
    start_jobs: list[str] = []
    """Those outside the study."""

    @property
    def needs(self) -> list[str]:
        return [*self.datasets, *self.start_jobs]


class Plan(PlanHead):
    """Stored with the study."""

    settings: list[Setting]

    @property
    def jobs(self) -> list[str]:
        return [job_id for setting in self.settings for job_id in setting.jobs]


def make_plan(
    study: StudySpec, admission: Admission, max_jobs: int
) -> tuple[Plan, dict[str, JobSpec]]:
    """The plan, and each job's spec by id, a job after the one that it starts from."""
    if (count := study.job_count) > max_jobs:
        raise InvalidInput(
            f"The study has {count:,} jobs and the limit is {max_jobs:,} (IBCN_MAX_STUDY_JOBS).",
            field="grid",
        )
    # Fields that the user left unset stay so, since the grid may change their defaults.
    base = admission.with_stored_data(study.spec).model_dump(exclude_unset=True, exclude_none=True)
    settings: list[Setting] = []
    specs: dict[str, JobSpec] = {}
    for combination in itertools.product(*study.grid.values()):
        values = dict(zip(study.grid, combination, strict=True))
        spec = _admit(study, base, values, admission)
        jobs = {new_id(): _for_run(study, spec, values, run) for run in range(study.runs)}
        settings.append(Setting(values=values, jobs=list(jobs), objective=_objective_key(spec)))
        specs |= jobs
    plan = Plan(
        spec=base,
        grid=study.grid,
        repeats=study.repeats,
        folds=study.folds,
        metric=_metric(study, list(specs.values())),
        settings=settings,
        datasets=sorted({spec.dataset_id for spec in specs.values() if spec.dataset_id}),
        start_jobs=sorted({spec.start_job for spec in specs.values() if spec.start_job}),
    )
    if study.folds and _PATH_FIELD in study.grid:
        specs = _warm_started(settings, specs)
    return plan, specs


def _admit(
    study: StudySpec, base: dict[str, Any], values: dict[str, Any], admission: Admission
) -> JobSpec:
    document = copy.deepcopy(base)
    for name, value in values.items():
        _set(document, name, copy.deepcopy(value))
    _drop_idle_fields(document, values, study.grid)
    if study.folds:
        if not document.get("dataset"):
            raise InvalidInput("Cross-validation needs a dataset.", field="folds")
        _set(document, "dataset.fold", {"index": 0, "count": study.folds})
    try:
        return admission.with_stored_data(admission.resolve(_validated(document)))
    except ReportedError as error:
        error.field = _field_in_study(error.field or "", values)
        if values:
            error.detail += f" (with {_describe(values)})"
        raise


def _drop_idle_fields(
    document: dict[str, Any], values: dict[str, Any], grid: dict[str, list[Any]]
) -> None:
    """A field that some of the grid's settings use is no mistake in the others."""
    for field, (name, user) in _USED_ONLY_WITH.items():
        if user in grid.get(name, ()) and values[name] != user:
            document["problem"].pop(field, None)


def _validated(document: dict[str, Any]) -> JobSpec:
    try:
        return JobSpec.model_validate(document)
    except ValidationError as error:
        field, message = next(iter(field_faults(error.errors(), document).items()))
        raise InvalidInput(message, field=field) from error


def _set(document: Any, name: str, value: Any) -> None:
    *sections, last = name.split(".")
    for section in sections:
        document = document.setdefault(section, {})
        if not isinstance(document, dict):
            raise InvalidInput(f"{section} has no fields inside it.", field=f"grid.{name}")
    document[last] = value


def _field_in_study(field: str, values: dict[str, Any]) -> str:
    if field.startswith("dataset.fold"):
        return "folds"
    for name in values:
        if field.startswith(name) or name.startswith(f"{field}."):
            return f"grid.{name}"
    return f"spec.{field}"


def _for_run(study: StudySpec, spec: JobSpec, values: dict[str, Any], run: int) -> JobSpec:
    changes: dict[str, Any] = {}
    parts = [study.name or spec.name, _describe(values)]
    if study.folds and spec.dataset:
        # The base seed, so that every setting is judged on the same split.
        fold = Fold(index=run, count=study.folds, seed=study.spec.seed)
        changes["dataset"] = spec.dataset.model_copy(update={"fold": fold})
        parts.append(f"fold {run + 1}")
    elif study.repeats > 1:
        changes["seed"] = (spec.seed + run) % 2**63
        parts.append(f"seed {changes['seed']}")
    changes["name"] = ", ".join(filter(None, parts))[:200] or None
    return spec.model_copy(update=changes)


def _warm_started(settings: list[Setting], specs: dict[str, JobSpec]) -> dict[str, JobSpec]:
    """Within a fold, each lambda starts from the solution at the next larger one."""
    ordered: dict[str, JobSpec] = {}
    previous: dict[tuple[str, int], str] = {}
    numbers = [setting for setting in settings if setting.values[_PATH_FIELD] != "auto"]
    for setting in sorted(numbers, key=lambda setting: -setting.values[_PATH_FIELD]):
        path = json.dumps(setting.values | {_PATH_FIELD: None})
        for fold, job_id in enumerate(setting.jobs):
            spec = specs[job_id]
            if earlier := previous.get((path, fold)):
                spec = spec.model_copy(update={"start": StartSpec(job=earlier)})
            ordered[job_id], previous[path, fold] = spec, job_id
    return ordered | {job_id: spec for job_id, spec in specs.items() if job_id not in ordered}


def _metric(study: StudySpec, specs: list[JobSpec]) -> Metric | None:
    if not study.folds:
        return None
    kinds = {
        spec.problem.target_kind if isinstance(spec.problem, LinearSpec) else "real"
        for spec in specs
    }
    shared = [name for name in _METRICS[min(kinds)] if all(name in _METRICS[k] for k in kinds)]
    if not shared:
        raise InvalidInput("Classifiers and regressions have no metric in common.", field="grid")
    if study.metric and study.metric not in shared:
        raise InvalidInput(f"For this problem, use one of {', '.join(shared)}.", field="metric")
    return study.metric or shared[0]


def _objective_key(spec: JobSpec) -> str:
    return hashlib.sha256(
        spec.model_dump_json(include={"problem", "dataset"}).encode()
    ).hexdigest()[:16]


def _describe(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{name.rpartition('.')[2]} {value if isinstance(value, str) else json.dumps(value):.40}"
        for name, value in values.items()
    )
