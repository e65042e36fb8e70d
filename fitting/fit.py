"""From a table and a spec to a result. A worker takes the same steps, and reports between them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from pydantic import BaseModel

from fitting.errors import InvalidInput
from fitting.formulations import Formulation, assess, formulate
from fitting.formulations.linear import LinearFormulation
from fitting.paths import PathRun, Reason
from fitting.results import Result
from fitting.specs.fit import FitSpec
from fitting.specs.problems import LinearSpec
from fitting.tables import Table
from solver import NumericalError, Run
from solver.problem import Saved


def fit(
    spec: FitSpec, table: Table | None = None, earlier_model: bytes | None = None
) -> tuple[Result, BaseModel]:
    """The result, and the model to export.

    What the spec names by id, the caller brings: the `table` of `dataset.id`, and the JSON of the
    model of `start.job`.
    """
    if spec.dataset and not (table := table or spec.dataset.own_table()):
        raise InvalidInput("Without the service, pass the table itself.", field="dataset.id")
    if spec.start and spec.start.job and not earlier_model:
        raise InvalidInput("Without the service, pass the model itself.", field="start.job")
    spec = spec.resolved(assess(spec, table, earlier_model).iterations)
    formulation = formulate(spec, table)
    with numerical_faults(formulation):
        run = begin(spec, formulation, earlier_model)
        for _ in run:
            pass
        return report(run, formulation)


def begin(
    spec: FitSpec,
    formulation: Formulation,
    earlier_model: bytes | None,
    *,
    snapshot: Saved | None = None,
    threads: Callable[[], int] | None = None,
    interrupted: Callable[[], bool] | None = None,
) -> Run | PathRun:
    """The run that the spec asks for, or the rest of it after a `snapshot`."""
    if isinstance(spec.problem, LinearSpec) and spec.problem.is_auto:
        assert isinstance(formulation, LinearFormulation)
        return PathRun(
            spec,
            formulation,
            earlier_model,
            snapshot=snapshot,
            threads=threads,
            interrupted=interrupted,
        )
    run = partial(
        Run,
        formulation.problem,
        spec.options(),
        spec.stop_rule(),
        seed=spec.seed,
        threads=threads,
        interrupted=interrupted,
    )
    if snapshot is None:
        return run(start=formulation.start(spec.start.x if spec.start else None, earlier_model))
    if len(snapshot["x"]) != formulation.problem.size:
        # An earlier release had other variables: every empty column, or one for each date.
        snapshot = _going_on_from(run().snapshot(), snapshot)
    elif spec.dataset and spec.dataset.weights is not None:
        snapshot = _up_to_date(snapshot, run(start=snapshot["x"]).snapshot())
    return run(snapshot=snapshot)


def report(
    run: Run | PathRun, formulation: Formulation, reason: Reason = "cancelled"
) -> tuple[Result, BaseModel]:
    """The result so far, and its model. `reason` names the end of a run that could go on."""
    if isinstance(run, PathRun):
        return run.report(reason)
    return formulation.report(run.outcome(reason))


def _up_to_date(snapshot: Saved, afresh: Saved) -> Saved:
    """Releases that prepared data without its weights left snapshots of another function."""
    rows, rows_now = (np.shape(each.get("point_eta", ())) for each in (snapshot, afresh))
    if rows == rows_now and np.isclose(snapshot["objective"], afresh["objective"], 1e-9, 0):
        return snapshot
    return _going_on_from(afresh, snapshot)


def _going_on_from(afresh: Saved, snapshot: Saved) -> Saved:
    """A new state that keeps the job's count of iterations and time."""
    return {**afresh, **{name: snapshot[name] for name in ("iteration", "seconds", "started")}}


@contextmanager
def numerical_faults(formulation: Formulation) -> Iterator[None]:
    """Put what float64 cannot evaluate in the user's terms."""
    try:
        yield
    except NumericalError as error:
        raise InvalidInput(formulation.explain(error)) from error
