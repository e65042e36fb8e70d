"""A column of dates as a number of days, for a job that names it."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from fitting.errors import InvalidInput
from fitting.schema import ResponseModel
from fitting.tables import Floats, Indices, Table, TextColumn
from fitting.tables.columns import as_text
from fitting.tables.dates import DateOrder, day_number, day_of, days_of, is_date
from fitting.tables.text import quote

_VALUES_TO_JUDGE = 20
_EIGHT_DIGITS = (19000101, 20991231)
_NEW_CENTURY, _FAR_OFF = day_number(date(2000, 1, 1)), day_number(date(2050, 1, 1))


class Calendar(ResponseModel):
    """How a column of dates was counted."""

    origin: date
    """The feature is the number of days since then. A time of day is a fraction."""
    order: DateOrder | None
    """Whether 01/02/2024 had its day or its month first. Null if no date was written so."""


@dataclass(frozen=True, eq=False)
class Days:
    calendar: Calendar
    values: Floats


def holds_dates(table: Table, position: int) -> bool:
    """Judged by its first values, and only by the first if that has no digit."""
    column = table.apart.get(position)
    if not isinstance(column, TextColumn) or not len(column.categories):
        return False
    if table.reading and table.name(position) in table.reading.text_columns:
        return False
    if not is_date(column.categories[0]) and len(column.categories) > len(column) / 2 > 10_000:
        return False  # Ids, which are not worth loading.
    first = column.categories[:_VALUES_TO_JUDGE]
    return 2 * sum(map(is_date, first)) > len(first)


def find_days(table: Table, positions: Indices) -> dict[int, Days]:
    """For those of the columns that hold dates, as text or as numbers like 20240131."""
    is_apart = np.isin(positions, table.apart_positions)
    dated = [at for at in positions[is_apart].tolist() if holds_dates(table, at)]
    numeric = positions[~is_apart]
    figures = table.statistics.take(table.matrix_columns(numeric))
    as_numbers = table.reading.number_columns if table.reading else ()
    for at in numeric[
        (figures.minimum >= _EIGHT_DIGITS[0]) & (figures.maximum <= _EIGHT_DIGITS[1])
    ].tolist():
        values = as_text(table.column(at)).categories
        if len(values) > 2 and table.name(at) not in as_numbers and all(map(is_date, values)):
            dated.append(at)
    return {at: count_days(table, at) for at in dated}


def count_days(table: Table, position: int, calendar: Calendar | None = None) -> Days:
    """From the calendar's origin, or else from the column's earliest date."""
    column, name = as_text(table.column(position)), quote(table.name(position))
    day_first = np.array([days_of(text, "dmy") for text in column.categories], dtype=float)
    # A date that starts with its year reads the same either way.
    month_first = day_first.copy()
    for at, text in enumerate(column.categories):
        if not text[:4].isdecimal():
            month_first[at] = days_of(text, "mdy")
    readings: dict[DateOrder, Floats] = {"dmy": day_first, "mdy": month_first}
    order = table.reading.date_order if table.reading else None
    if not order and not np.array_equal(day_first, month_first, equal_nan=True):
        failures = np.isnan(day_first).sum() - np.isnan(month_first).sum()
        trained = calendar.order if calendar else None
        order = ("dmy" if failures < 0 else "mdy") if failures else trained
    days = readings[order or "dmy"]

    if (unread := np.isnan(days)).any():
        at = int(unread.argmax())
        spelled = {"dmy": " with its day first", "mdy": " with its month first", None: ""}
        raise InvalidInput(
            f"Column {name} has {quote(column.categories[at])} in data row "
            f"{int((column.codes == at).argmax()) + 1}, which is no date{spelled[order]}. Write it "
            "like 2024-01-31, or upload the data with missing_values to read it as missing, or "
            "with text_columns to make the column categories.",
            field="features",
        )
    if not order and (differs := day_first != month_first).any():
        raise InvalidInput(
            f"Column {name} has {quote(column.categories[int(differs.argmax())])}, where the day "
            "or the month may come first. Upload the data with the option date_order set to dmy "
            "or mdy, or write dates like 2024-01-31.",
            field="features",
        )
    late = days >= _FAR_OFF
    if late.any() and days.min() < _NEW_CENTURY:
        text = column.categories[int(late.argmax())]
        if not re.search("[0-9]{4}", text):
            raise InvalidInput(
                f"Column {name} has {quote(text)}, which may be in the 1900s like its other dates, "
                "or in the 2000s. Write its years with four digits.",
                field="features",
            )
    calendar = calendar or Calendar(origin=day_of(days.min()), order=order)
    return Days(calendar, np.append(days - day_number(calendar.origin), np.nan)[column.codes])


def calendars(table: Table, days: dict[int, Days]) -> dict[str, Calendar]:
    return {table.name(at): counted.calendar for at, counted in days.items()}


def days_warnings(table: Table, days: dict[int, Days]) -> list[str]:
    return [
        f"Column {quote(name)} holds dates, counted as days since {calendar.origin}. The upload "
        "option text_columns makes them categories."
        for name, calendar in calendars(table, days).items()
    ]
