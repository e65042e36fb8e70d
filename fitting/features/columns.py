"""Which columns of a table play which part."""

import re
from dataclasses import dataclass

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices
from fitting.features.weights import rows_that_count
from fitting.tables import Indices, Table, TextColumn
from fitting.tables.columns import missing_cells
from fitting.tables.table import TARGET_NAMES
from fitting.tables.text import listing, quote

_ID_NAME = re.compile(r"(?i:(^|[\s_.\-])id|^index|^row[\s_.]?(names?|number)?)$|[a-z](Id|ID)$")


@dataclass(frozen=True)
class Inputs:
    """The positions of the columns that a model predicts from."""

    numeric: Indices
    text: list[int]


def find_target(table: Table, choices: FeatureChoices) -> int:
    if choices.target is not None:
        return table.locate(choices.target, "target")
    if table.default_target is None:
        raise InvalidInput(
            f"Set target to the column to predict, since the data has no labels and not exactly "
            f"one column called {listing(TARGET_NAMES)}. It has {table.describe_names()}.",
            field="target",
        )
    return table.default_target


def find_weights(table: Table, choices: FeatureChoices) -> int | None:
    if not isinstance(choices.weights, str | int):
        return None
    position = table.locate(choices.weights, "weights")
    if position == find_target(table, choices):
        raise InvalidInput("The target cannot also be the weights.", field="weights")
    return position


def find_inputs(table: Table, choices: FeatureChoices) -> tuple[Inputs, list[str]]:
    """The feature columns, and warnings about those left out."""
    target = find_target(table, choices)
    warnings: list[str] = []
    positions: Indices
    if choices.features is None:
        used = np.arange(table.column_count) < table.width
        used[[at for at in (target, find_weights(table, choices)) if at is not None]] = False
        for reason, unfit in _unfit_columns(table, rows_that_count(table, choices)).items():
            if left_out := [at for at in unfit if used[at]]:
                warnings.append(f"Left out {listing([*map(table.name, left_out)])}: {reason}")
                used[left_out] = False
        positions = np.flatnonzero(used)
    else:
        positions = _chosen_positions(table, choices.features, target)
    if not len(positions):
        reasons = " ".join(warnings) or "Add a column beside the target."
        raise InvalidInput(f"No column is left to predict from. {reasons}", field="features")
    is_text = np.isin(positions, table.apart_positions)
    return Inputs(positions[~is_text], positions[is_text].tolist()), warnings


def _chosen_positions(table: Table, features: list[str | int], target: int) -> Indices:
    positions: dict[int, None] = {}
    for feature in features:
        position = table.locate(feature, "features")
        if position in (target, table.width):
            raise InvalidInput(
                f"Column {quote(table.name(position))} holds the labels; take it out of features.",
                field="features",
            )
        if position in positions:
            raise InvalidInput(
                f"Column {quote(table.name(position))} is listed twice.", field="features"
            )
        positions[position] = None
    return np.array(list(positions))


def _unfit_columns(table: Table, rows: Indices | None) -> dict[str, list[int]]:
    numeric = np.delete(np.arange(table.column_count), table.apart_positions)
    text = {at: column for at, column in table.apart.items() if isinstance(column, TextColumn)}
    missing = table.statistics.missing
    if rows is None:
        empty = numeric[missing == table.rows].tolist()
    else:
        text = {at: column[rows] for at, column in text.items()}
        gappy = numeric[missing >= len(rows)].tolist()
        empty = [at for at in gappy if missing_cells(table.column(at)[rows]).all()]
    empty += [at for at, column in text.items() if missing_cells(column).all()]
    identifiers = [at for at, column in text.items() if column.is_identifier]
    identifiers += [
        at
        for at, name in enumerate(table.header or ())
        if _ID_NAME.search(name) and _holds_serial_numbers(table, at, rows)
    ]
    return {
        "no values.": sorted(empty),
        "like ids, the values hardly repeat. List a column in features to use it all the same.": (
            sorted(identifiers)
        ),
    }


def _holds_serial_numbers(table: Table, position: int, rows: Indices | None) -> bool:
    values = table.column(position) if rows is None else table.column(position)[rows]
    if isinstance(values, TextColumn):
        return False
    return bool((values == np.round(values)).all()) and len(np.unique(values)) == len(values)
