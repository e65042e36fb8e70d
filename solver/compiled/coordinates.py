"""Minimising a quadratic plus `NonSmooth`'s term, whose arrays are weights, low and high.

The quadratic has the Hessian `matrix + diag(extra)`. A kernel moves `x`, and keeps `slope` the
quadratic's gradient there.
"""

import numpy as np

from solver.arrays import EPSILON, Array
from solver.compiled.kernel import helper, kernel, number, read, whole, written

# A copy of a column in use is pulled exactly as hard as it is held, and round-off must not free it.
_HELD = 1 + 64 * EPSILON
_KINDS = "float32", "float64"
_TERM = read(), read(), read()


@helper
def _rates(x: float, slope: float, weight: float, low: float, high: float) -> tuple[float, float]:
    """How fast the objective falls to the left of x, and to its right."""
    left = slope + (weight if x > 0 else -weight) if x > low else -np.inf
    right = -slope - (-weight if x < 0 else weight) if x < high else -np.inf
    return left, right


@helper
def _add(target: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel((read(), read(), *_TERM, written(), written()))
def measure_pulls(
    x: Array, slope: Array, weights: Array, low: Array, high: Array, smallest: Array, pulls: Array
) -> None:
    """Fill in the smallest subgradient, and how hard each variable is pulled from its rest.

    A pull is negative where the variable is held, and infinite where it is at no kink or bound.
    """
    for j in range(len(x)):
        left, right = _rates(x[j], slope[j], weights[j], low[j], high[j])
        smallest[j] = max(left, 0.0) - max(right, 0.0) + 0 * slope[j]
        smooth = (x[j] != 0 or weights[j] == 0) and low[j] < x[j] < high[j]
        pulls[j] = np.inf if smooth else max(left, right)


@kernel(*((read(kind, 2), read(), written(), written(), read()) for kind in _KINDS))
def move(matrix: Array, extra: Array, x: Array, slope: Array, target: Array) -> None:
    for j in range(len(x)):
        if target[j] != x[j]:
            _add(slope, target[j] - x[j], matrix[j])
            slope[j] += extra[j] * (target[j] - x[j])
            x[j] = target[j]


@kernel(*((read(kind, 2), read(), written(), written(), *_TERM, number, whole) for kind in _KINDS))
def sweep(
    matrix: Array,
    extra: Array,
    x: Array,
    slope: Array,
    weights: Array,
    low: Array,
    high: Array,
    tolerance: float,
    most: int,
) -> float:
    """Coordinate descent, while it may reach `tolerance` in `most` sweeps.

    Returns the norm of the smallest subgradient, as if the Hessian had a unit diagonal.
    """
    size = before = np.inf
    for done in range(1, most + 1):
        crossed = False
        for j in range(len(x)):
            curvature = matrix[j, j] + extra[j]
            push = curvature * x[j] - slope[j]
            new = 0.0
            if abs(push) > _HELD * weights[j]:
                new = x[j] - (slope[j] + np.copysign(weights[j], push)) / curvature
            new = min(max(new, low[j]), high[j])
            if new != x[j]:
                crossed |= new * x[j] <= 0 or new == low[j] or new == high[j]
                _add(slope, new - x[j], matrix[j])
                slope[j] += extra[j] * (new - x[j])
                x[j] = new
        squares = 0.0
        for j in range(len(x)):
            left, right = _rates(x[j], slope[j], weights[j], low[j], high[j])
            squares += max(left, right, 0.0) ** 2 / (matrix[j, j] + extra[j])
        before, size = size, np.sqrt(squares)
        hopeless = size * (size / before) ** float(most - done) > tolerance
        if not size > tolerance or (hopeless and not crossed):
            break
    return size


@helper
def _solve(factor: Array, vector: Array) -> None:
    for j in range(len(vector)):
        vector[j] /= factor[j, j]
        _add(vector[j + 1 :], -vector[j], factor[j, j + 1 :])
    for j in range(len(vector) - 1, -1, -1):
        row, solved, total = factor[j, j + 1 :], vector[j + 1 :], vector[j]
        for i in range(len(row)):
            total -= row[i] * solved[i]
        vector[j] = total / factor[j, j]


@helper
def _remove(factor: Array, variable: int) -> None:
    """Rotations fold its row into the later ones, and it keeps a row of the identity."""
    for j in range(variable + 1, len(factor)):
        row, rest = factor[j, j:], factor[variable, j:]
        length = np.sqrt(row[0] * row[0] + rest[0] * rest[0])
        cosine, sine = row[0] / length, rest[0] / length
        for i in range(len(row)):
            row[i], rest[i] = cosine * row[i] + sine * rest[i], cosine * rest[i] - sine * row[i]
    for j in range(len(factor)):
        factor[j, variable] = factor[variable, j] = j == variable


@kernel((written(dimensions=2), written(), written(), written(), read(), read(), whole))
def descend_face(
    factor: Array, x: Array, slope: Array, step: Array, low: Array, high: Array, most: int
) -> bool:
    """Newton steps on a smooth quadratic whose Hessian is U'U, with U the upper `factor`.

    A step ends at the first bound, and that variable leaves the factor. Returns whether the
    minimiser over the rest was reached within `most` steps. `step` is room to work in.
    """
    for _ in range(most):
        for j in range(len(x)):
            step[j] = -slope[j]
        _solve(factor, step)
        share, blocked = 1.0, -1
        for j in range(len(x)):
            room = (high[j] if step[j] > 0 else low[j]) - x[j]
            if step[j] != 0 and room / step[j] < share:
                share, blocked = room / step[j], j
        for j in range(len(x)):
            x[j] = min(max(x[j] + share * step[j], low[j]), high[j])
            slope[j] *= 1 - share
        if blocked < 0:
            return True
        x[blocked], slope[blocked] = high[blocked] if step[blocked] > 0 else low[blocked], 0
        _remove(factor, blocked)
    return False
