"""Which columns of a table play which part."""

import re
from dataclasses import dataclass, field

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.choices import FeatureChoices
from fitting.features.days import Days, days_warnings, find_days, holds_dates
from fitting.features.weights import rows_that_count
from fitting.tables import Indices, Table, TextColumn
from fitting.tables.columns import missing_cells
from fitting.tables.table import TARGET_NAMES
from fitting.tables.text import listing, quote

_ID_NAME = re.compile(r"(?i:(^|[\s_.\-])id|^index|^row[\s_.]?(names?|number)?)$|[a-z](Id|ID)$")
_TIME_NAME = re.compile(r"(?i)[tx]|.*(time|sec|min|hour|day|week|month|quarter|year|period|step).*")
_LIKE_A_DATE = re.compile(r"\d[-/.:]\d|(?:19|20)\d\d|^[A-Z][a-z]{2}[- ]\d\d$")
_AS_DAYS = "List a date column in features, or name it in a formula, to use it as a number of days."
_FEWEST_COUNTED = 10


@dataclass(frozen=True)
class Inputs:
    """The positions of the columns that a model predicts from."""

    numeric: Indices
    text: list[int]
    days: dict[int, Days] = field(default_factory=dict)
    """The columns of dates. Those written as text are among neither of the above."""
    quantities: Indices | None = None
    """If there are dates, they and the number columns in the order given."""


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
        positions, days = np.flatnonzero(used), {}
        warnings += _doubts(table, positions)
    else:
        positions = _chosen_positions(table, choices.features, target)
        days = find_days(table, positions)
        warnings += days_warnings(table, days) + _unread_dates(table, positions, days)
    if not len(positions):
        reasons = " ".join(warnings) or "Add a column beside the target."
        raise InvalidInput(f"No column is left to predict from. {reasons}", field="features")
    is_text = np.isin(positions, table.apart_positions)
    is_category = is_text & ~np.isin(positions, list(days))
    quantities = positions[~is_category] if days else None
    return Inputs(positions[~is_text], positions[is_category].tolist(), days, quantities), warnings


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
    dates = [at for at in identifiers if holds_dates(table, at)]
    identifiers = [at for at in identifiers if at not in dates]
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
        f"dates. {_AS_DAYS}": sorted(dates),
    }


def _doubts(table: Table, positions: Indices) -> list[str]:
    """About columns that are used because no one chose, and that may not be meant so."""
    is_text = np.isin(positions, table.apart_positions)
    warnings = [
        f"Column {quote(table.name(at))} holds dates, each of which is a category. {_AS_DAYS}"
        for at in positions[is_text].tolist()
        if holds_dates(table, at)
    ]
    first = int(positions[0]) if len(positions) > 1 and not is_text[0] else None
    if first is not None and _counts_rows(table, first):
        warnings.append(
            f"Column {quote(table.name(first))} only counts the rows, so the model can learn "
            "their order. Unless it stands for time, list the other columns in features."
        )
    return warnings


def _unread_dates(table: Table, positions: Indices, days: dict[int, Days]) -> list[str]:
    """A date or time in a spelling that is not known would be a category a row, in silence."""
    as_text = table.reading.text_columns if table.reading else ()
    return [
        f"Column {quote(table.name(at))} has values such as {quote(column.categories[0])}, each of "
        "which is a category. If they are dates, write them like 2024-01-31 10:30."
        for at in positions[np.isin(positions, table.apart_positions)].tolist()
        if isinstance(column := table.apart[at], TextColumn) and column.is_identifier
        if at not in days and table.name(at) not in as_text
        if _LIKE_A_DATE.search(column.categories[0])
    ]


def _counts_rows(table: Table, position: int) -> bool:
    if (
        table.is_sparse
        or table.rows < _FEWEST_COUNTED
        or _TIME_NAME.fullmatch(table.name(position))
    ):
        return False
    low, high, _, _ = table.statistics.take(table.matrix_columns(np.array([position])))
    is_span = low[0] in (0, 1) and high[0] - low[0] == table.rows - 1
    return bool(is_span and (np.diff(np.asarray(table.column(position))) == 1).all())


def _holds_serial_numbers(table: Table, position: int, rows: Indices | None) -> bool:
    values = table.column(position) if rows is None else table.column(position)[rows]
    if isinstance(values, TextColumn):
        return False
    return bool((values == np.round(values)).all()) and len(np.unique(values)) == len(values)
