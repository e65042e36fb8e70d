"""Check a table against a job's choices, and build what the solver needs from it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices, TargetKind
from fitting.features.columns import Inputs, find_inputs, find_target
from fitting.features.days import calendars
from fitting.features.encoding import (
    Categories,
    Encoding,
    TrainingLayout,
    append_indicators,
    impute,
)
from fitting.features.rows import Sample, check_magnitudes, find_sample, incomplete_columns
from fitting.features.scaling import fit_scaling
from fitting.features.targets import LARGEST_VALUE, Classes, encode_target, find_classes
from fitting.features.weights import rows_that_count
from fitting.tables import Floats, Indices, Matrix, Table, TextColumn
from fitting.tables.columns import as_text, missing_cells
from fitting.tables.statistics import Statistics, column_statistics, standard_deviations
from fitting.tables.text import counted

_LARGEST_SCALABLE_VALUE = 1e290


@dataclass(frozen=True)
class Shape:
    rows: int
    columns: int
    """After encoding."""
    nonzeros: int | None
    """An upper bound; None when the matrix is dense."""
    outputs: int
    """The number of classes for a multiclass target, else 1."""
    target: str
    has_gaps: bool = False
    """Whether values may be imputed."""


class Unfilled(NamedTuple):
    """The columns before their gaps were filled. `text` goes with the encoding's `categorical`."""

    numbers: Matrix
    text: list[TextColumn]


@dataclass(frozen=True, eq=False)
class Prepared:
    """The solver sees column j as matrix[:, j] * scale[j] + shift[j]."""

    matrix: Matrix
    """Often a read-only view of the stored table, whose rows need not be adjacent in memory."""
    scale: Floats | None
    shift: Floats | None
    targets: Floats
    """-1 or +1 for two classes, 0 to K - 1 for many."""
    weights: Floats | None
    statistics: Statistics
    """Of the number columns, which come first in the matrix."""
    encoding: Encoding
    warnings: list[str]
    rows_dropped: int
    values_imputed: int
    unfilled: Unfilled | None = None
    """Kept if values were imputed, since a fold must learn its own."""


@dataclass(frozen=True)
class Plan:
    """Everything that can be settled, or refused, without building the matrix."""

    target: int
    inputs: Inputs
    sample: Sample
    classes: Classes | None
    warnings: list[str]


def plan(table: Table, choices: FeatureChoices, kind: TargetKind) -> Plan:
    target = find_target(table, choices)
    inputs, warnings = find_inputs(table, choices)
    largest = LARGEST_VALUE if choices.scale == "none" else _LARGEST_SCALABLE_VALUE
    check_magnitudes(table, inputs.numeric, rows_that_count(table, choices), largest)
    sample = find_sample(table, choices, inputs)
    classes = find_classes(table.name(target), sample.target, kind, choices)
    if (
        not len(inputs.numeric)
        and not inputs.days
        and all(missing_cells(sample.of(table.apart[at])).all() for at in inputs.text)
    ):
        raise InvalidInput(
            "No feature has a value in the rows that have a target.", field="features"
        )
    return Plan(target, inputs, sample, classes, [*table.warnings, *warnings, *sample.warnings])


def check(table: Table, choices: FeatureChoices, kind: TargetKind) -> Shape:
    """Raise what `prepare` would. Reads the target, text columns and columns with gaps only."""
    planned = plan(table, choices, kind)
    inputs, rows = planned.inputs, len(planned.sample.target)
    text = _text_columns(table, inputs, planned.sample).values()
    numeric = len(inputs.numeric if inputs.quantities is None else inputs.quantities)
    nonzeros = rows * numeric
    if not isinstance(table.numbers, np.ndarray):
        nonzeros = min(nonzeros, table.numbers.nnz + rows * len(inputs.days))
    return Shape(
        rows=rows,
        columns=numeric + sum(int((column.counts() > 0).sum()) for column in text),
        nonzeros=nonzeros + rows * len(text) if text or table.is_sparse else None,
        outputs=len(planned.classes.names) if planned.classes and kind == "multiclass" else 1,
        target=table.name(planned.target),
        has_gaps=choices.missing == "impute" and len(incomplete_columns(table, inputs)) > 0,
    )


def prepare(
    table: Table,
    choices: FeatureChoices,
    kind: TargetKind,
    rows: Indices | None = None,
    weights: Floats | None = None,
) -> Prepared:
    """With `rows`, all is fitted on those alone; only the classes are those of the whole table."""
    planned = plan(table, choices, kind)
    sample = planned.sample if rows is None else planned.sample.within(rows, weights)
    if (quantities := planned.inputs.quantities) is not None:
        table = table.with_columns({at: days.values for at, days in planned.inputs.days.items()})
        planned = replace(planned, inputs=replace(planned.inputs, numeric=quantities))
    given, statistics = _number_columns(table, planned.inputs.numeric, sample)
    numbers = impute(given, statistics.mean) if statistics.missing.any() else given
    columns = _text_columns(table, planned.inputs, sample)
    text = [(Categories.fit(name, cells, sample.weights), cells) for name, cells in columns.items()]
    text = [(categories, column) for categories, column in text if categories.values]
    imputed = int(statistics.missing.sum() + sum(missing_cells(cells).sum() for _, cells in text))

    matrix = append_indicators(numbers, text)
    indicators = matrix.shape[1] - numbers.shape[1]
    deviations = partial(standard_deviations, numbers, statistics, sample.weights)
    scale, shift = fit_scaling(choices.scale, statistics, deviations, indicators)
    keep_fill = not table.is_sparse or statistics.missing.any()
    fill = statistics.mean.tolist() if keep_fill else None
    return Prepared(
        matrix=matrix,
        scale=scale,
        shift=shift,
        targets=encode_target(sample.target, planned.classes, kind),
        weights=sample.weights,
        statistics=statistics,
        encoding=_encoding(table, planned, fill, [categories for categories, _ in text]),
        warnings=planned.warnings + missing_warnings(sample.dropped, imputed),
        rows_dropped=sample.dropped,
        values_imputed=imputed,
        unfilled=Unfilled(given, [cells for _, cells in text]) if imputed else None,
    )


def missing_warnings(dropped: int, imputed: int) -> list[str]:
    notes = {
        f"Dropped {counted(dropped, 'row')} with missing values.": dropped,
        f"Imputed {counted(imputed, 'missing value')}.": imputed,
    }
    return [note for note, count in notes.items() if count]


def _number_columns(table: Table, positions: Indices, sample: Sample) -> tuple[Matrix, Statistics]:
    numbers = table.take(positions, sample.rows)
    if sample.rows is None and sample.weights is None:
        statistics = table.statistics.take(table.matrix_columns(positions))
    else:
        statistics = column_statistics(numbers, sample.weights)
    if statistics.missing.any():
        # A column with no value in these rows becomes zero.
        statistics = Statistics(*map(np.nan_to_num, statistics))
    return numbers, statistics


def _text_columns(table: Table, inputs: Inputs, sample: Sample) -> dict[str, TextColumn]:
    return {table.name(at): as_text(sample.of(table.apart[at])) for at in inputs.text}


def _encoding(
    table: Table, planned: Plan, fill: list[float] | None, categorical: list[Categories]
) -> Encoding:
    text = [table.locate(categories.column, "features") for categories in categorical]
    positions = np.append(planned.inputs.numeric, text).astype(np.intp)
    others = table.width - (planned.target < table.width)
    in_order = len(positions) == others and bool((np.diff(positions) > 0).all())
    return Encoding(
        numeric=table.names(planned.inputs.numeric),
        fill=fill,
        categorical=categorical,
        target=table.name(planned.target),
        classes=planned.classes.names if planned.classes else None,
        positive_labels=planned.classes.positive if planned.classes else None,
        layout=TrainingLayout(
            named=table.header is not None,
            first_index=table.first_index,
            width=table.width,
            target=planned.target,
            inputs=None if in_order else positions.tolist(),
        ),
        dates=calendars(table, planned.inputs.days),
        reading=table.remembered,
    )
