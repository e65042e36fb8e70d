"""Which formulation serves which spec."""

import solver
from fitting.errors import InvalidInput
from fitting.formulations.base import Assessment, Formulation
from fitting.formulations.formulas import CurveFormulation, formulate_expression
from fitting.formulations.linear import LinearFormulation, assess_linear, check_earlier_model
from fitting.specs.fit import FitSpec
from fitting.specs.problems import CurveFitSpec, ExpressionSpec, LinearSpec
from fitting.tables import Table

# In a chained function, Newton-type methods settle one variable after another.
_ITERATIONS_PER_VARIABLE = 5


def formulate(spec: FitSpec, table: Table | None) -> Formulation:
    problem = spec.problem
    if isinstance(problem, ExpressionSpec):
        if spec.dataset:
            raise InvalidInput("An expression takes no dataset; omit it.", field="dataset")
        return formulate_expression(problem)
    if not spec.dataset or table is None:
        sources = (
            "an id or inline data" if problem.type == "curve_fit" else "id, inline or generate"
        )
        raise InvalidInput(f"A {problem.type} job needs a dataset: {sources}.", field="dataset")
    if isinstance(problem, CurveFitSpec):
        return CurveFormulation(problem, spec.dataset, table)
    return LinearFormulation(spec, problem, spec.dataset, table)


def assess(spec: FitSpec, table: Table | None, earlier_model: bytes | None) -> Assessment:
    """Refuse, quickly, whatever would fail in a worker. `table` is None for generated data."""
    try:
        options = spec.options()
        if isinstance(spec.problem, LinearSpec) and spec.dataset:
            found = assess_linear(spec, spec.problem, spec.dataset, table)
            if earlier_model:
                check_earlier_model(earlier_model, spec, spec.dataset, table)
        else:
            found = _assess_formula(spec, table)
        options.check_for(found.size, quadratic=found.quadratic)
    except solver.OptionError as error:
        raise InvalidInput(str(error), field=f"solver.{error.field}") from error
    return found


def _assess_formula(spec: FitSpec, table: Table | None) -> Assessment:
    formulation = formulate(spec, table)
    formulation.start(spec.start.x if spec.start else None, None)
    size = formulation.problem.size
    # The dense blocks that the options call for are the same as with a single row of data.
    memory = solver.estimate_memory(1, size, None, 1, spec.options())
    return Assessment(size, memory, iterations=_ITERATIONS_PER_VARIABLE * size)
