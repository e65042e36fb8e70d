"""From a table and a spec to a result. A worker takes the same steps, and reports between them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pydantic import BaseModel

from fitting.errors import InvalidInput
from fitting.formulations import Formulation, assess, formulate
from fitting.results import Result
from fitting.specs.fit import FitSpec
from fitting.tables import Table
from solver import NumericalError, Run
from solver.problem import Saved


def fit(
    spec: FitSpec, table: Table | None = None, earlier_model: bytes | None = None
) -> tuple[Result, BaseModel]:
    """The result, and the model to export. `earlier_model` is the JSON of one to start from."""
    spec = spec.resolved(assess(spec, table, earlier_model).iterations)
    formulation = formulate(spec, table)
    with numerical_faults(formulation):
        run = begin(spec, formulation, earlier_model)
        for _ in run:
            pass
        return formulation.report(run.outcome())


def begin(
    spec: FitSpec,
    formulation: Formulation,
    earlier_model: bytes | None,
    *,
    snapshot: Saved | None = None,
    threads: Callable[[], int] | None = None,
    interrupted: Callable[[], bool] | None = None,
) -> Run:
    """The run that the spec asks for, or the rest of it after a `snapshot`."""
    given = spec.start.x if spec.start else None
    return Run(
        formulation.problem,
        spec.options(),
        spec.stop_rule(),
        seed=spec.seed,
        start=formulation.start(given, earlier_model) if snapshot is None else None,
        snapshot=snapshot,
        threads=threads,
        interrupted=interrupted,
    )


@contextmanager
def numerical_faults(formulation: Formulation) -> Iterator[None]:
    """Put what float64 cannot evaluate in the user's terms."""
    try:
        yield
    except NumericalError as error:
        raise InvalidInput(formulation.explain(error)) from error
