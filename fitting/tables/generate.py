"""The synthetic sparse recovery problem of the paper's section 5.1.1."""

from typing import Literal

import numpy as np
from pydantic import Field

from fitting.schema import RequestModel
from fitting.tables.columns import Floats
from fitting.tables.table import Source, Table

_NONZERO_SHARE = 0.01
_NOISE = 1e-3
_MATRIX_STREAM, _SOLUTION_STREAM, _NOISE_STREAM = range(3)


class Generate(RequestModel):
    """A uniform on (0, 1), 1% of x set to +1 or -1, and b = Ax plus noise of deviation 0.001."""

    kind: Literal["sparse_recovery"] = "sparse_recovery"
    rows: int = Field(10_000, ge=1, lt=2**31)
    """The number of measurements."""
    columns: int = Field(10_000, ge=1, lt=2**31)
    """The number of unknowns."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The same seed gives the same data."""

    def true_solution(self) -> Floats:
        random = self._random(_SOLUTION_STREAM)
        count = max(1, round(_NONZERO_SHARE * self.columns))
        solution = np.zeros(self.columns)
        solution[random.choice(self.columns, count, replace=False)] = random.choice([-1, 1], count)
        return solution

    def to_table(self) -> Table:
        matrix = self._random(_MATRIX_STREAM).random((self.rows, self.columns))
        labels = self._random(_NOISE_STREAM).normal(0, _NOISE, self.rows)
        solution = self.true_solution()
        # Not a BLAS product, whose last digits change with the machine and its thread count.
        for column in np.flatnonzero(solution):
            labels += solution[column] * matrix[:, column]
        return Table(matrix, Source(format="generated")).with_labels("b", labels)

    def _random(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([stream, self.seed])
