"""Which work the fits of a path share, and the memory that they take together."""

import solver
from fitting.features import Shape
from fitting.specs.path import PathSpec
from fitting.specs.problems import LinearSpec

_ALWAYS_FACTORISED, _LARGEST_FACTORISED = 1000, 5000
# The matrix, its centred copy, the eigenvectors and LAPACK's own, on a few threads.
_SQUARES_TO_FACTORISE = 12
# A fold's own cross-products, three sums of them, and two tables.
_SQUARES_TO_CONDENSE = 6


def condenses(
    spec: LinearSpec, options: solver.Options, folds: int, rows: int, columns: int, entries: int
) -> bool:
    """Whether each fold is replaced by a small table with the same squared errors."""
    is_tall = rows >= 2 * (columns + 2) and 0 < folds * columns**2 <= 2 * entries
    return spec.quadratic and options.gram is not False and is_tall


def factorises(
    spec: LinearSpec, options: solver.Options, rows: int, columns: int, entries: int
) -> bool:
    """Whether one factorisation, which serves every lambda, is cheaper than a solve for each."""
    if not spec.quadratic or spec.l1_share or spec.bounds or options.gram is False:
        return False
    order = min(rows, columns)
    return order <= _ALWAYS_FACTORISED or (order <= _LARGEST_FACTORISED and order**2 <= entries)


def path_memory(spec: LinearSpec, path: PathSpec, shape: Shape, options: solver.Options) -> int:
    """The bytes that a path needs beyond those of one fit."""
    rows, columns, nonzeros, outputs = shape.rows, shape.columns, shape.nonzeros, shape.outputs
    entries, folds = rows * columns if nonzeros is None else nonzeros, path.folds
    # The held-out rows are copied, and with gaps each fold fills a matrix of its own.
    numbers = (bool(folds) + folds * shape.has_gaps) * _stored(rows, columns, nonzeros)
    # A fold's weights and places, its scaling, and the figures behind that.
    numbers += folds * (4 * rows + 12 * columns)
    # Each fit keeps its last solution, and the pass that they share has room for each.
    numbers += (folds + 1) * 8 * outputs * (rows + columns)
    is_factorised = factorises(spec, options, rows, columns, entries)
    numbers += is_factorised * _SQUARES_TO_FACTORISE * min(rows, columns) ** 2
    if is_factorised or path.choose == "one_se":
        # Every solution is kept, and packed into checkpoints.
        numbers += 4 * path.count * outputs * columns
    if not shape.has_gaps and condenses(spec, options, folds, rows, columns, entries):
        rows, nonzeros = columns + 2, None
        numbers += _SQUARES_TO_CONDENSE * folds * rows * rows
    nonsmooth = bool(spec.l1_share or spec.bounds)
    own = solver.estimate_memory(rows, columns, nonzeros, outputs, options, nonsmooth=nonsmooth)
    shared = 8 * _stored(rows, columns, nonzeros) + solver.estimate_memory(1, 1, None, 1, options)
    return 8 * numbers + folds * max(0, own - shared)


def _stored(rows: int, columns: int, nonzeros: int | None) -> int:
    return rows * columns if nonzeros is None else 2 * nonzeros + rows
