"""How columns become features: learnt from the training rows, and applied to any rows."""

from functools import cached_property
from itertools import accumulate

import numpy as np
from pydantic import Field
from scipy import sparse

from fitting.features.days import Calendar
from fitting.features.targets import match
from fitting.schema import ResponseModel
from fitting.tables import Floats, Indices, Label, Matrix, TextColumn
from fitting.tables.columns import MISSING
from fitting.tables.reading import Reading


class Categories(ResponseModel):
    """A text column, which gives a 0/1 feature for each of its values."""

    column: str
    values: list[str]
    fill: str
    """The commonest value in training, which stands in for a missing one."""

    @classmethod
    def fit(cls, name: str, column: TextColumn, weights: Floats | None) -> "Categories":
        seen = column.tally(weights)
        values = sorted(seen, key=lambda value: (value.casefold(), value))
        return cls(column=name, values=values, fill=max(values, key=seen.__getitem__, default=""))

    def codes(self, column: TextColumn, exact: bool = False) -> Indices:
        """Each row's place in `values`, or MISSING for a value that training never saw."""
        fill = self.values.index(self.fill) if self.values else MISSING
        return column.recode(match(column.categories, self.values, exact), missing=fill)


class TrainingLayout(ResponseModel):
    """Where the columns stood in training, to match data that has no column names."""

    named: bool
    first_index: int | None
    """The first feature index, if the data was a LIBSVM file."""
    width: int
    """The number of columns, not counting labels that came beside them."""
    target: int
    inputs: list[int] | None
    """The positions of `numeric`, then `categorical`. Null for all but the target, in order."""


class Encoding(ResponseModel):
    """The features are the `numeric` columns, then the values of each `categorical` column."""

    numeric: list[str]
    fill: list[float] | None
    """The training mean of each numeric column, which stands in for a missing value.
    Null for sparse data that had none missing."""
    categorical: list[Categories]
    target: str
    classes: list[Label] | None
    """The labels; of two, the negative comes first. Null for regression."""
    positive_labels: list[Label] | None
    """The labels that make up the positive class, if the target had more than two."""
    layout: TrainingLayout
    dates: dict[str, Calendar] = Field(default_factory=dict)
    """The numeric columns that hold dates."""
    reading: Reading | None = None
    """How the training data was read, and so how new data is."""

    @cached_property
    def feature_names(self) -> list[str]:
        indicators = [
            f"{text.column}={value}" for text in self.categorical for value in text.values
        ]
        return self.numeric + indicators

    @property
    def references(self) -> list[tuple[slice, int]]:
        """For each text column: its features, and the one that the others are read against."""
        found, start = [], len(self.numeric)
        for text in self.categorical:
            span = slice(start, start + len(text.values))
            found.append((span, start + text.values.index(text.fill)))
            start = span.stop
        return found


def impute(matrix: Matrix, fill: Floats) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.where(np.isnan(matrix), fill, matrix)
    data = np.where(np.isnan(matrix.data), fill[matrix.indices], matrix.data)
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def append_indicators(numbers: Matrix, text: list[tuple[Categories, TextColumn]]) -> Matrix:
    """The matrix followed by the one-hot columns. Every value must be among its categories."""
    if not text:
        return numbers
    if isinstance(numbers, np.ndarray):
        return _even_rows(numbers, text)
    return sparse.hstack([numbers, _even_rows(np.empty((numbers.shape[0], 0)), text)], format="csr")


def _even_rows(numbers: Floats, text: list[tuple[Categories, TextColumn]]) -> sparse.csr_array:
    """Each row has a place for every number and text column, so entries are written only once."""
    (rows, numeric), length = numbers.shape, numbers.shape[1] + len(text)
    *starts, width = accumulate((len(each.values) for each, _ in text), initial=numeric)
    index_type = sparse.get_index_dtype(maxval=max(rows * length, width))
    values, indices = np.ones((rows, length)), np.empty((rows, length), index_type)
    values[:, :numeric], indices[:, :numeric] = numbers, np.arange(numeric)
    for place, start, (categories, column) in zip(indices.T[numeric:], starts, text, strict=True):
        np.add(categories.codes(column), start, out=place, dtype=index_type)
    indptr = np.arange(rows + 1, dtype=index_type) * length
    matrix = sparse.csr_array((values.ravel(), indices.ravel(), indptr), shape=(rows, width))
    matrix.has_canonical_format = True
    if not numbers.all():
        matrix.eliminate_zeros()
    return matrix
