"""Settings of a linear problem that would be ignored, or that contradict each other.

They are judged job by job, and not by the spec's class: a study's grid may yet mend its spec.
"""

from math import isinf

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.columns import find_inputs
from fitting.features.folds import Folds, Part, check_fold_sizes
from fitting.formulations.bounds import ALL_OTHERS, check_names
from fitting.specs.dataset import DatasetSpec
from fitting.specs.path import PathSpec
from fitting.specs.problems import INTERCEPT, LinearSpec
from fitting.tables import Table
from fitting.tables.columns import as_text


def check_combination(spec: LinearSpec) -> None:
    if spec.l1_ratio is not None and spec.l1_ratio != spec.l1_share:
        raise InvalidInput(
            f"l1_ratio has no effect on the {spec.penalty} penalty. Set penalty to elastic_net, "
            "or omit l1_ratio.",
            field="l1_ratio",
        )
    if spec.path and not spec.is_auto:
        raise InvalidInput(
            'A path is only run for lambda "auto". Set that, or omit path.', field="path"
        )
    if spec.is_auto and spec.penalty == "smoothed_lp":
        raise InvalidInput(
            'lambda "auto" needs the penalty l1, elastic_net or l2. For smoothed_lp, give a '
            "number, or run a study over several.",
            field="lambda",
        )
    factors = spec.penalty_factors or {}
    if not spec.is_auto and isinf(spec.strength * max(factors.values(), default=1)):
        raise InvalidInput(
            "A factor times lambda is too large for float64. To hold a coefficient at 0, give it "
            "the bounds [0, 0].",
            field="penalty_factors",
        )
    if spec.is_auto and ALL_OTHERS in factors and not any(factors.values()):
        raise InvalidInput(
            "With every factor 0 there is no penalty, and so no lambda to choose. Raise a "
            "factor, or set lambda to 0.",
            field="penalty_factors",
        )


def check_feature_names(spec: LinearSpec, dataset: DatasetSpec, table: Table | None) -> None:
    """The names in `bounds` and `penalty_factors`. `table` is None for generated data."""
    bounds, factors = spec.bounds or {}, spec.penalty_factors or {}
    if {*bounds, *factors} <= {ALL_OTHERS}:
        return
    names = _feature_names(dataset, table)
    if INTERCEPT in factors and INTERCEPT not in names:
        raise InvalidInput(
            f"The intercept is never penalised; omit {INTERCEPT}.", field="penalty_factors"
        )
    if INTERCEPT in bounds and not spec.intercept and INTERCEPT not in names:
        raise InvalidInput(
            f"No intercept is fitted. Set intercept to true, or omit {INTERCEPT}.", field="bounds"
        )
    if INTERCEPT in bounds and spec.intercept and INTERCEPT in names:
        raise InvalidInput(
            f"{INTERCEPT} is both a column and the intercept. Leave the column out of features, "
            "or set intercept to false.",
            field="bounds",
        )
    check_names(factors, names, "feature", "penalty_factors")
    check_names(bounds, [*names, *[INTERCEPT] * spec.intercept], "feature", "bounds")


def _feature_names(dataset: DatasetSpec, table: Table | None) -> list[str]:
    """The columns in use, and then the values of the text among them."""
    if table is None:
        assert dataset.generate
        return [f"x{number + 1}" for number in range(dataset.generate.columns)]
    inputs, _ = find_inputs(table, dataset)
    numeric = inputs.numeric if inputs.quantities is None else inputs.quantities
    text = {table.name(at): as_text(table.apart[at]).tally() for at in inputs.text}
    values = (f"{column}={value}" for column, seen in text.items() for value in seen)
    return [*table.names(numeric), *text, *values]


def check_folds(
    spec: LinearSpec, path: PathSpec, dataset: DatasetSpec, table: Table | None, rows: Part | None
) -> None:
    """`rows` are those that `dataset.fold` leaves to train on. Generated data has no `table`."""
    if not path.folds:
        return
    try:
        if not dataset.generate:
            assert table is not None
            Folds.of(table, dataset, spec.target_kind, path.folds, 0, rows)
            return
        count = dataset.generate.rows
        count -= len(range(dataset.fold.index, count, dataset.fold.count)) if dataset.fold else 0
        check_fold_sizes(np.array([count]), None, path.folds)
    except InvalidInput as error:
        error.field = "problem.path.folds"
        raise
