"""The preconditioners that suit a matrix, in order of cost.

Costs are counted, never timed, so that the same seed gives the same run. Their unit is the time
that a matrix-vector product spends on one dense entry.
"""

from collections.abc import Callable, Iterator
from itertools import dropwhile
from typing import NamedTuple

from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.matrix import DataMatrix
from solver.linear.products import is_very_sparse
from solver.linear.tuning.arrow import Arrow
from solver.linear.tuning.diagonal import CentredDiagonal
from solver.linear.tuning.factor import whole_inverse
from solver.linear.tuning.heavy_rows import HeavyRows
from solver.linear.tuning.inverses import for_each_class
from solver.linear.tuning.low_rank import LowRank, has_shared_factors
from solver.linear.tuning.row_space import RowSpace
from solver.linear.tuning.sampled import SampledHessian
from solver.symmetric import Operator

# Measured against a product's time on one dense entry, which memory and not arithmetic bounds.
_FLOP = 0.15
"""One operation inside a matrix-matrix product or a factorisation."""
_COPY = 10
"""One entry copied into a new array and scaled."""
_SPARSE_PRODUCT_TERM = 12
"""One term of a product of two sparse matrices."""
_ARROW_TERM = 4
"""One term of a compiled sum over the pairs of entries in a row."""
_VECTOR_ENTRY = 10
"""What conjugate gradients do to one entry of a vector, for each product."""
_INTERPRETER = 400_000
"""Python's own work for a product."""

_MOST_PAIRS = 600
"""Rows with more pairs of entries than this are not those of a table with categories."""
_NARROWEST_WITH_HEAVY_ROWS = 1000
"""With fewer columns, a factorisation is the better buy."""
_MOST_FOR_CERTAINTY = 150
"""The exact products that it is worth to be sure that nearly dependent columns hide no step."""
_RANK = 64
"""Shared factors in a sketch: few enough that applying them costs far less than a pass."""
_ROWS_PER_COLUMN = 10
"""A sample this tall gives a condition number near (1 + 10^-1/2)^2 / (1 - 10^-1/2)^2, or 4."""
_ALWAYS_FACTORISED = 2048
"""A factor of this order takes 32 MB, which any machine can spare."""


class Candidate(NamedTuple):
    """A preconditioner, with what it costs to build and to update, in products with the Hessian."""

    invert: Callable[[LinearHessian], Operator]
    first_cost: float
    update_cost: float
    factorises: bool = True
    """Whether it knows of near dependence among the columns, which shows in any sample of rows."""


def largest_factor(entries: int) -> int:
    """A large factor, with its working copies, must stay small beside the data."""
    return max(_ALWAYS_FACTORISED, int((0.7 * entries / 3) ** 0.5))


def factor_fits(order: int, entries: int) -> bool:
    return order <= largest_factor(entries)


def candidates(columns: Columns, *, fixed_ridge: bool) -> tuple[list[Candidate], list[Candidate]]:
    """Those for speed, and the factorisations that are worth their price for certainty."""
    matrix, outputs = columns.matrix, columns.outputs
    moments = (1.5 if matrix.has_kernels(1) else 4) * matrix.pass_cost
    diagonal = for_each_class(CentredDiagonal(matrix))
    if matrix.sparse and matrix.width >= _NARROWEST_WITH_HEAVY_ROWS and matrix.compiles(outputs):
        diagonal = HeavyRows(matrix).invert
    choices = [Candidate(diagonal, 0, moments if matrix.sparse else 0, factorises=False)]
    partial = _row_space(matrix, fixed_ridge) if _wide(matrix) else _sampled(matrix, moments)
    whole = list(_whole(columns))
    factors = [*partial, *whole]
    sketch = moments + 2 * _RANK * _FLOP * matrix.pass_cost
    if (not factors or 3 * sketch < factors[0].first_cost) and _worth_a_sketch(matrix):
        invert = for_each_class(LowRank(matrix, _RANK))
        choices.append(Candidate(invert, sketch, 0, factorises=False))
    arrow = [] if _wide(matrix) else list(_arrow(matrix))
    choices += arrow + whole if arrow else factors

    def product(passes: float) -> float:
        vectors = _VECTOR_ENTRY * (matrix.height + matrix.width)
        return _INTERPRETER + passes * matrix.pass_cost + outputs * vectors

    exact = product(2 * outputs)
    unit = product(0.5 + outputs / 3) if matrix.compiles(outputs) else exact
    certain = dropwhile(lambda each: each.first_cost > _MOST_FOR_CERTAINTY * exact, factors)
    return _priced(choices, unit), _priced(list(certain), unit)


def _priced(listed: list[Candidate], unit: float) -> list[Candidate]:
    return [Candidate(invert, a / unit, b / unit, c) for invert, a, b, c in listed]


def _wide(matrix: DataMatrix) -> bool:
    return matrix.height < matrix.width


def _worth_a_sketch(matrix: DataMatrix) -> bool:
    large = min(matrix.height, matrix.width) > 8 * _RANK
    return large and not matrix.sparse and has_shared_factors(matrix, _RANK)


def _row_space(matrix: DataMatrix, fixed_ridge: bool) -> Iterator[Candidate]:
    if factor_fits(matrix.height, matrix.stored.size):
        update = _cholesky_cost(matrix.height)
        first = _gram_cost(matrix, matrix.width, matrix.height) + update
        invert = for_each_class(RowSpace(matrix))
        # Applying it takes two more passes for each of about ten products.
        yield Candidate(invert, first + 20 * matrix.pass_cost, update if fixed_ridge else first)


def _arrow(matrix: DataMatrix) -> Iterator[Candidate]:
    shifted_alone = matrix.shift is not None and not matrix.intercept
    pairs = (matrix.stored.size / matrix.height + 1) ** 2 / 2
    if not matrix.sparse or not matrix.compiles(1) or shifted_alone or pairs > _MOST_PAIRS:
        return
    others = (arrow := Arrow(matrix)).others
    if factor_fits(int((others * matrix.width) ** 0.5), matrix.stored.size):
        schur = others * matrix.width * (2 * _FLOP * others + 3 * _COPY)
        cost = _ARROW_TERM * pairs * matrix.height + schur + _cholesky_cost(others)
        yield Candidate(for_each_class(arrow), cost, cost, factorises=False)


def _sampled(matrix: DataMatrix, moments: float) -> Iterator[Candidate]:
    rows = _ROWS_PER_COLUMN * matrix.width + 500
    while 2 * rows < matrix.height and factor_fits(matrix.width, matrix.stored.size):
        gram = _gram_cost(matrix, matrix.height, matrix.width) * rows / matrix.height
        cost = gram + _VECTOR_ENTRY * matrix.height + _cholesky_cost(matrix.width)
        invert = for_each_class(SampledHessian(matrix, rows))
        yield Candidate(invert, cost + moments, cost + moments * matrix.sparse)
        rows *= 8


def _whole(columns: Columns) -> Iterator[Candidate]:
    matrix, size = columns.matrix, columns.matrix.width * columns.outputs
    if columns.outputs == 1:
        gram, useful = _gram_cost(matrix, matrix.height, size), not _wide(matrix)
    else:
        gram, useful = 2 * _dense_gram_cost(matrix.height, size), True
    if useful and factor_fits(size, matrix.stored.size):
        yield Candidate(whole_inverse, gram + _cholesky_cost(size), gram + _cholesky_cost(size))


def _cholesky_cost(order: int) -> float:
    return order * order * (_FLOP * order / 3 + 2 * _COPY)


def _gram_cost(matrix: DataMatrix, terms: int, order: int) -> float:
    """The cost of a matrix of this order that sums an outer product for each of `terms`."""
    if matrix.sparse and is_very_sparse(matrix):
        entries = matrix.stored.size
        return _SPARSE_PRODUCT_TERM * entries * (4 * entries / terms + 8)
    return _dense_gram_cost(terms, order)


def _dense_gram_cost(terms: int, order: int) -> float:
    return terms * order * (_FLOP * order + _COPY)
