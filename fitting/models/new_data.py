"""What a model needs of new data: to be read as its training data was, in the same units."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from fitting.errors import InvalidInput
from fitting.features import Encoding
from fitting.features.days import Calendar, count_days
from fitting.features.encoding import Categories
from fitting.models.matching import Match, match_columns
from fitting.models.misreading import check_reading
from fitting.tables import Column, Floats, Indices, Table, TextColumn
from fitting.tables.columns import MISSING, sentinels
from fitting.tables.reading import Percent, Reading
from fitting.tables.text import quote
from fitting.tables.training import Role, Training

_PER_WHOLE: dict[Percent, float] = {"points": 100, "fraction": 1}
_TWELVE_PERCENT: dict[Percent, float] = {"points": 12, "fraction": 0.12}
_AS_POINTS = "{} has '[^']*%[^']*', which was read as"
"""All that a dataset of an earlier release tells of its percentages is this warning."""


@dataclass(frozen=True)
class Needs:
    reading: Reading | None
    """None for a model from before they remembered it."""
    numeric: list[str]
    dates: dict[str, Calendar]
    match: Callable[[Table], Match]
    named: bool
    target: str
    means: list[float] | None = None
    categorical: list[Categories] = field(default_factory=list)
    labels: Sequence[str] | None = None
    """The classes, if they are text."""

    @classmethod
    def of(cls, encoding: Encoding) -> Self:
        labels = [*(encoding.classes or ()), *(encoding.positive_labels or ())]
        words = [label for label in labels if isinstance(label, str)]
        return cls(
            encoding.reading,
            encoding.numeric,
            encoding.dates,
            partial(match_columns, encoding, target=None),
            encoding.layout.named,
            encoding.target,
            encoding.fill,
            encoding.categorical,
            words if words and len(words) == len(labels) else None,
        )

    def training(self) -> Training:
        reading = self.reading or Reading(header=self.named)
        names = [*self.numeric, *(text.column for text in self.categorical)]
        facts = (
            reading,
            names,
            [text.values for text in self.categorical],
            self.dates,
            self.labels,
        )
        mark = hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        values = {value for text in self.categorical for value in text.values}
        return Training(reading, names if self.named else [], values, self._roles, mark)

    def conform(self, table: Table, found: Match) -> Table:
        """The table with its gaps, percentages and dates as in training, or else a refusal."""
        reading = self.reading or Reading()
        if table.is_sparse and not (reading.missing_values or (self.dates and table.header)):
            return table
        inputs = found.inputs.tolist()
        numeric = dict(zip(self.numeric, inputs, strict=False))
        text = dict(zip(inputs[len(numeric) :], self.categorical, strict=True))
        read_for = table.original.read_for if table.original else None
        if self.reading and not (read_for and read_for == self.training().mark):
            check_reading(table, self.reading, numeric, text)

        used = np.append(found.inputs, MISSING if found.target is None else found.target)
        table = table.with_columns(_with_gaps(table, used[used != MISSING], reading.missing_values))
        changed: dict[int, Column] = {
            numeric[name]: count_days(table, numeric[name], calendar).values
            for name, calendar in self.dates.items()
        }
        warnings: list[str] = []
        theirs = table.reading or Reading()
        if reading.percent or reading.units or theirs.percent:
            # A model that remembers no reading may have had percentages, so none is rescaled.
            means = dict(zip(self.numeric, self.means or (), strict=False)) if self.reading else {}
            for name, at in (numeric | {self.target: used[-1]}).items():
                if at != MISSING and not isinstance(table.apart.get(at), TextColumn):
                    column, warning = _in_units(table, at, name, reading, means.get(name))
                    changed |= {} if column is None else {at: column}
                    warnings += [warning] if warning else []
        table = table.with_columns(changed)
        return replace(table, warnings=(*table.warnings, *warnings)) if warnings else table

    def _roles(self, table: Table) -> dict[int, Role]:
        try:
            found = self.match(table)
        except InvalidInput:
            return {}  # The prediction will say what is lacking.
        lenient = self.reading.number_columns if self.reading else ()
        roles: list[Role] = [
            () if name in self.dates else "number or gap" if name in lenient else "number"
            for name in self.numeric
        ]
        roles += [frozenset(text.values) for text in self.categorical]
        by_position = dict(zip(found.inputs.tolist(), roles, strict=True))
        if found.target is not None and (self.labels or self.target in lenient):
            by_position[found.target] = self.labels or "number or gap"
        return by_position


def _with_gaps(table: Table, positions: Indices, marks: list[str]) -> dict[int, Column]:
    """Those of the columns that have one of the marks for a missing value, with gaps there."""
    if not marks:
        return {}
    is_apart, numbers = np.isin(positions, table.apart_positions), sentinels(marks)
    suspects = positions[is_apart].tolist()
    low, high, _, _ = table.statistics.take(table.matrix_columns(positions[~is_apart]))
    for number in numbers:
        suspects += positions[~is_apart][(low <= number) & (number <= high)].tolist()
    changed: dict[int, Column] = {}
    for at in dict.fromkeys(suspects):
        if not isinstance(column := table.column(at), TextColumn):
            if (gaps := np.isin(column, numbers)).any():
                changed[at] = np.where(gaps, np.nan, column)
        elif not set(marks).isdisjoint(column.categories):
            kept = TextColumn.of(None if text in marks else text for text in column.categories)
            changed[at] = TextColumn(column.recode(kept.codes), kept.categories)
    return changed


def _in_units(
    table: Table, position: int, name: str, trained: Reading, mean: float | None
) -> tuple[Floats | None, str | None]:
    """The column on training's scale, if it is on another, and what there is to say of it."""
    own, own_name = table.reading or Reading(), table.name(position)
    column = f"Column {quote(own_name)}"
    unit, trained_unit = own.units.get(own_name), trained.units.get(name)
    if unit and trained_unit and unit != trained_unit:
        was = f"was in {quote(trained_unit)} in training"
        return None, f"{column} is in {quote(unit)} but {was}. Nothing was converted."
    scale, wanted = own.percent.get(own_name), trained.percent.get(name)
    if not table.reading and any(
        re.match(_AS_POINTS.format(re.escape(column)), text) for text in table.warnings
    ):
        scale = "points"
    is_given = table.original and table.original.options.get("percent")
    if scale == wanted or (is_given and not wanted):
        return None, None
    values = np.asarray(table.column(position))
    size = float(np.abs(known).mean()) if len(known := values[np.isfinite(values)]) else 0.0
    if not scale:
        if not wanted or (size <= 1) == (wanted == "fraction"):
            return None, None
        return None, (
            f"{column} held percentages in training, where 12% is {_TWELVE_PERCENT[wanted]}. "
            "Check that it has that scale here."
        )
    wholes = values / _PER_WHOLE[scale]
    if wanted:
        return np.round(wholes * _PER_WHOLE[wanted], 14), None
    if mean and size:
        # The scale that brings it nearer to the training mean.
        scale = "points" if abs(mean) > 10 * size / _PER_WHOLE[scale] else "fraction"
    return np.round(wholes * _PER_WHOLE[scale], 14), (
        f"{column} has percentages, for which the model has no scale, so 12% was taken as "
        f"{_TWELVE_PERCENT[scale]}. The upload option percent sets the scale."
    )
