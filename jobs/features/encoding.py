"""How columns become features: learnt from the training rows, and applied to any rows."""

from functools import cached_property

import numpy as np
from scipy import sparse

from jobs.features.targets import match
from jobs.schema import ResponseModel
from jobs.tables import Floats, Indices, Label, Matrix, TextColumn
from jobs.tables.columns import MISSING


class Categories(ResponseModel):
    """A text column, which gives a 0/1 feature for each of its values."""

    column: str
    values: list[str]
    fill: str
    """The commonest value in training, which stands in for a missing one."""

    @classmethod
    def fit(cls, name: str, column: TextColumn) -> "Categories":
        seen = column.tally()
        values = sorted(seen, key=lambda value: (value.casefold(), value))
        return cls(column=name, values=values, fill=max(values, key=seen.__getitem__, default=""))

    def codes(self, column: TextColumn) -> Indices:
        """Each row's place in `values`, or MISSING for a value that training never saw."""
        fill = self.values.index(self.fill) if self.values else MISSING
        return column.recode(match(column.categories, self.values), missing=fill)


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

    @cached_property
    def feature_names(self) -> list[str]:
        indicators = [
            f"{text.column}={value}" for text in self.categorical for value in text.values
        ]
        return self.numeric + indicators


def impute(matrix: Matrix, fill: Floats) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return np.where(np.isnan(matrix), fill, matrix)
    data = np.where(np.isnan(matrix.data), fill[matrix.indices], matrix.data)
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def append_indicators(numbers: Matrix, text: list[tuple[Categories, TextColumn]]) -> Matrix:
    """The matrix followed by the one-hot columns. Every value must be among its categories."""
    if not text:
        return numbers
    starts = np.cumsum([0, *(len(categories.values) for categories, _ in text)])
    codes = np.column_stack([categories.codes(column) for categories, column in text])
    index_type = sparse.get_index_dtype(maxval=max(codes.size, starts[-1]))
    indices = (codes + starts[:-1]).ravel().astype(index_type)
    indptr = np.arange(0, codes.size + 1, len(text), dtype=index_type)
    indicators = sparse.csr_array((np.ones(codes.size), indices, indptr), (len(codes), starts[-1]))
    return sparse.hstack([sparse.csr_array(numbers), indicators], format="csr")
