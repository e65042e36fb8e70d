"""How much memory a run on a linear problem needs."""

from solver.algorithm.selection import fixed_sizes, is_greedy
from solver.algorithm.subsolvers.lanczos import basis_limit
from solver.algorithm.subsolvers.model import LARGEST_DIAGONALISED
from solver.linear.gram import wants_gram
from solver.linear.tuning.candidates import factor_fits, largest_factor
from solver.options import Options

_VECTORS = 32
_SCRATCH = 2**23


def estimate_memory(
    rows: int,
    columns: int,
    nonzeros: int | None,
    outputs: int,
    options: Options,
    *,
    nonsmooth: bool = False,
) -> int:
    """The most bytes that a run on a `LinearProblem` takes, the matrix included.

    Parameters
    ----------
    rows, columns : int
        The shape of the matrix.
    nonzeros : int or None
        The entries of a sparse matrix; None for a dense one.
    outputs : int
        The number of classes for `Multinomial`, and otherwise 1.
    options : Options
        Those of the run.
    nonsmooth : bool, default False
        Whether the problem has an l1 penalty or bounds.
    """
    options, size = options.resolved(), (columns + 1) * outputs
    entries = rows * columns if nonzeros is None else nonzeros
    matrix = entries if nonzeros is None else 2 * entries + rows
    block = min(size, max(fixed_sizes(options, size), default=size))
    numbers = matrix + _VECTORS * (rows * outputs + size) + _SCRATCH
    if nonzeros is not None:
        numbers += 2 * matrix
    elif block < size:
        numbers += rows * block + (0 if is_greedy(options) else entries)
    if options.preset == "auto" and options.subsolver == "auto" and block == size:
        order = min(rows, columns + 1)
        numbers += entries // 4 if nonzeros is None else 3 * entries
        numbers += 3 * order * order if factor_fits(order, entries) else entries // 2
    if nonsmooth and block == size:
        # Copies of the block's columns, and its Hessian with a factor and the parts of the next.
        order = min(size, largest_factor(entries))
        numbers += (2 * entries if nonzeros is None else 0) + 5 * order * order
    if outputs == 1 and wants_gram(options, size, entries):
        numbers += size * size + 2 * block * size
    if options.method == "ibcn":
        numbers += _subsolver_numbers(options, block)
    return 8 * numbers


def _subsolver_numbers(options: Options, block: int) -> int:
    if options.subsolver == "exact" or block <= LARGEST_DIAGONALISED:
        return 5 * block * block
    return block * basis_limit(block)
