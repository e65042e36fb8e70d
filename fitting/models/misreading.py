"""Refusing data that was read otherwise than the training data, and cannot be read again.

That is inline data, a large file, and one stored by a release that kept no originals.
"""

import numpy as np

from fitting.errors import InvalidInput
from fitting.features.encoding import Categories
from fitting.features.targets import label_key
from fitting.tables import Table, TextColumn
from fitting.tables.columns import as_text, missing_cells
from fitting.tables.reading import Reading
from fitting.tables.text import listing, quote

_UNTYPED = ("csv", "xlsx", "json")


def check_reading(
    table: Table, trained: Reading, numeric: dict[str, int], text: dict[int, Categories]
) -> None:
    """`numeric` has the position of each of the model's number columns, `text` the others."""
    if table.source.format in _UNTYPED:
        _check_header(table, trained, numeric)
        _check_decimal(table, trained, numeric)
    for position, categories in text.items():
        if position >= 0:
            _check_spellings(table, position, categories)


def _check_header(table: Table, trained: Reading, numeric: dict[str, int]) -> None:
    if table.header is None and trained.header and numeric:
        first = {name: as_text(table.column(at)[:1]).categories for name, at in numeric.items()}
        if all([name] == list(cell) for name, cell in first.items()):
            raise _refusal("Its first row was read as data, but holds the names", "header=true")


def _check_decimal(table: Table, trained: Reading, numeric: dict[str, int]) -> None:
    source = table.source
    if source.format != "csv" or trained.decimal != "," or source.decimal == ",":
        return
    if table.original and table.original.options.get("decimal"):
        return
    for at in numeric.values():
        if not isinstance(column := table.column(at), TextColumn):
            sizes = np.abs(column[np.isfinite(column) & (column != np.round(column))])
            may_be_thousands = (sizes > 1) & (sizes < 1000) & (sizes == sizes.round(3))
            if len(sizes) and may_be_thousands.all():
                raise _refusal(
                    f"Column {quote(table.name(at))} has {sizes[0]:g}, but in training a point "
                    "separated thousands",
                    "decimal set to ',' or '.'",
                )


def _check_spellings(table: Table, position: int, categories: Categories) -> None:
    column, name = table.column(position), table.name(position)
    own = table.reading or Reading()
    is_text = isinstance(column, TextColumn)
    present = as_text(column).categories
    if not is_text or not (own.exact_text or table.source.format == "inline"):
        keys = {label_key(value, is_number=not is_text) for value in present}
        alike: dict[object, list[str]] = {}
        for value in categories.values:
            alike.setdefault(label_key(value, is_number=not is_text), []).append(value)
        for key in keys & alike.keys():
            if len(alike[key]) > 1 and not {*alike[key]} <= {*present}:
                spellings = listing(alike[key])
                raise _refusal(
                    f"Column {quote(name)} does not keep {spellings} apart, as training did",
                    "exact_text" if is_text else f"text_columns={name}",
                )
    may_have_lost_na = table.source.format in _UNTYPED and name not in own.text_columns
    if (
        may_have_lost_na
        and "NA" in categories.values
        and "NA" not in present
        and missing_cells(column).any()
    ):
        raise _refusal(
            f"Column {quote(name)} has gaps that may be 'NA', a category in training",
            f"text_columns={name}",
        )


def _refusal(reason: str, option: str) -> InvalidInput:
    return InvalidInput(
        f"The data was not read as the training data was. {reason}. Upload it as a file with "
        f"{option}, or to POST /v1/jobs/{{id}}/datasets, which reads it for the model."
    )
