"""A few number columns by name, as they are, for a formula to use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices
from fitting.features.columns import Inputs, find_target
from fitting.features.days import Calendar, days_warnings, find_days
from fitting.features.preparation import missing_warnings
from fitting.features.rows import check_magnitudes, find_sample
from fitting.features.targets import encode_target, find_classes
from fitting.features.weights import rows_that_count
from fitting.tables import Floats, Indices, Table, TextColumn
from fitting.tables.text import listing, quote


@dataclass(frozen=True, eq=False)
class NamedColumns:
    columns: dict[str, Floats]
    target: Floats
    target_name: str
    weights: Floats | None
    warnings: list[str]
    rows_dropped: int
    values_imputed: int
    dates: dict[str, Calendar]


def numeric_columns(
    table: Table,
    names: Sequence[str],
    choices: FeatureChoices,
    rows: Indices | None = None,
    weights: Floats | None = None,
) -> NamedColumns:
    """The named columns and the target, with `missing` and `weights` applied."""
    places = {name: table.locate(name, "features") for name in names}
    positions = np.array(list(places.values()), dtype=np.intp)
    days = find_days(table, positions)
    columns = {
        name: days[at].values if at in days else number_column(table, at)
        for name, at in places.items()
    }
    positions = positions[~np.isin(positions, table.apart_positions)]
    check_magnitudes(table, positions, rows_that_count(table, choices))
    target_name = table.name(find_target(table, choices))
    sample = find_sample(table, choices, Inputs(positions, [], days))
    warnings = [*table.warnings, *days_warnings(table, days), *sample.warnings]
    find_classes(target_name, sample.target, "real", choices)
    if rows is not None:
        sample = sample.within(rows, weights)
    if sample.rows is not None:
        columns = {name: values[sample.rows] for name, values in columns.items()}
    imputed = sum(int(np.isnan(values).sum()) for values in columns.values())
    return NamedColumns(
        columns={name: _filled(name, values, sample.weights) for name, values in columns.items()},
        target=encode_target(sample.target, None, "real"),
        target_name=target_name,
        weights=sample.weights,
        warnings=[*warnings, *missing_warnings(sample.dropped, imputed)],
        rows_dropped=sample.dropped,
        values_imputed=imputed,
        dates={name: days[at].calendar for name, at in places.items() if at in days},
    )


def numeric_inputs(table: Table, names: Sequence[str]) -> dict[str, Floats]:
    """Every row of the named columns, with NaN for a missing value."""
    return {name: number_column(table, table.locate(name, "features")) for name in names}


def number_column(table: Table, position: int, field: str = "features") -> Floats:
    column = table.column(position)
    if isinstance(column, TextColumn):
        raise InvalidInput(
            f"Column {quote(table.name(position))} holds text ({listing(column.categories)}) "
            "where numbers are needed. If it holds numbers, upload it in number_columns.",
            field=field,
        )
    return column


def _filled(name: str, values: Floats, weights: Floats | None) -> Floats:
    missing = np.isnan(values)
    if missing.all():
        raise InvalidInput(f"Column {quote(name)} has no values.", field="missing")
    if not missing.any():
        return values
    mean = np.average(values[~missing], weights=None if weights is None else weights[~missing])
    return np.where(missing, mean, values)
