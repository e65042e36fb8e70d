"""Standard errors of a least-squares fit."""

import numpy as np

from solver.arrays import EPSILON, Array


@np.errstate(all="ignore")
def standard_errors(jacobian: Array, sum_of_squares: float) -> list[float | None]:
    """The square roots of the diagonal of s^2 (J'J)^-1.

    A parameter gets None if it can move without changing the fit, and all do if no degree of
    freedom is left to estimate s^2.
    """
    rows, count = jacobian.shape
    if not np.isfinite(jacobian).all():
        return [None] * count
    # Equilibrated columns make the rank independent of the parameters' units.
    units = np.abs(jacobian).max(axis=0)
    units[units == 0] = 1.0
    _, singular_values, directions = np.linalg.svd(np.linalg.qr(jacobian / units, mode="r"))
    rank = int(np.sum(singular_values > singular_values[0] * EPSILON * max(rows, count)))
    if rank == rows:
        return [None] * count
    spread = np.linalg.norm(directions[:rank] / singular_values[:rank, None], axis=0)
    errors = np.sqrt(sum_of_squares / (rows - rank)) * spread / units
    is_determined = np.linalg.norm(directions[rank:], axis=0) < np.sqrt(EPSILON)
    return [
        float(error) if known and np.isfinite(error) else None
        for error, known in zip(errors, is_determined, strict=True)
    ]
