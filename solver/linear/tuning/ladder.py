"""The preconditioners that suit a matrix, in order of cost.

Costs are counted, never timed, so that the same seed gives the same run. Their unit is the time
that a matrix-vector product spends on one dense entry.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from solver.arrays import Array
from solver.linear.matrix import DataMatrix
from solver.linear.products import is_very_sparse
from solver.linear.tuning.diagonal import CentredDiagonal
from solver.linear.tuning.inverses import Preconditioner
from solver.linear.tuning.low_rank import LowRank, has_shared_factors
from solver.linear.tuning.row_space import RowSpace
from solver.linear.tuning.sampled import SampledHessian

_FLOP = 0.15
_COPY = 10
_SPARSE_PRODUCT_TERM = 12
_ROW = 60
_VARIABLE = 60
_CALL = 1_200_000
"""The interpreter's share of an iteration."""
_RANK = 64
_ROWS_PER_COLUMN = 10
_ALWAYS_FACTORISED = 2048


class Rung(NamedTuple):
    """Both costs are in iterations."""

    build: Callable[[Array, Array], Preconditioner]
    first_cost: float
    update_cost: float


def factor_fits(order: int, entries: int) -> bool:
    """A large factor, with its working copies, must stay small beside the data."""
    return order <= _ALWAYS_FACTORISED or 3 * order * order <= 0.7 * entries


def _iteration_cost(matrix: DataMatrix, outputs: int) -> float:
    return _CALL + outputs * (
        2 * matrix.pass_cost + _ROW * matrix.height + _VARIABLE * matrix.width
    )


def ladder(matrix: DataMatrix, outputs: int, *, fixed_ridge: bool) -> list[Rung]:
    unit = _iteration_cost(matrix, outputs)
    moments = 4 * matrix.pass_cost / unit
    rungs = [Rung(lambda *_: CentredDiagonal(matrix), 0, moments if matrix.sparse else 0)]
    factors = list(_factors(matrix, unit, fixed_ridge))
    sketch = moments + 2 * _RANK * _FLOP * matrix.pass_cost / unit
    worth_a_sketch = not matrix.sparse and min(matrix.height, matrix.width) > 8 * _RANK
    if (
        worth_a_sketch
        and all(3 * sketch < rung.first_cost for rung in factors[:1])
        and has_shared_factors(matrix, _RANK)
    ):
        rungs.append(Rung(lambda w, ridge: LowRank(matrix, _RANK, w, ridge), sketch, 0.5))
    return rungs + factors


def _factors(matrix: DataMatrix, unit: float, fixed_ridge: bool) -> Iterator[Rung]:
    height, width = matrix.height, matrix.width
    order = min(height, width)
    if not factor_fits(order, matrix.stored.size):
        return
    cholesky = (_FLOP * order**3 / 3 + 2 * _COPY * order**2) / unit
    if height < width:
        first = _gram_cost(matrix, width, height) / unit + cholesky
        # Applying it takes two more passes in each of about ten iterations.
        total = first + 20 * matrix.pass_cost / unit
        yield Rung(lambda w, _: RowSpace(matrix, w), total, cholesky if fixed_ridge else first)
        return
    rows = _ROWS_PER_COLUMN * width + 500
    while 2 * rows < height:
        cost = (_gram_cost(matrix, height, width) * rows / height + 3 * matrix.pass_cost) / unit
        yield _sampled(matrix, rows, cost + cholesky)
        rows *= 8
    yield _sampled(matrix, height, _gram_cost(matrix, height, width) / unit + cholesky)


def _sampled(matrix: DataMatrix, rows: int, cost: float) -> Rung:
    return Rung(lambda *_: SampledHessian(matrix, rows), cost, cost)


def _gram_cost(matrix: DataMatrix, terms: int, order: int) -> float:
    """The cost of a matrix of this order that sums an outer product for each of `terms`."""
    if matrix.sparse and is_very_sparse(matrix):
        entries = matrix.stored.size
        return _SPARSE_PRODUCT_TERM * entries * (4 * entries / terms + 8)
    return terms * order * (_FLOP * order + _COPY)
