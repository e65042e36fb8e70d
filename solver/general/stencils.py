"""Central differences along a line, and the search for a step at which they can be trusted.

No rule in |x| suits a peak of width 0.01 at 532, or a variable of size 1e-9 that starts at 0. So
each stencil estimates its own error, and the step is changed when that is too large.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import EPSILON, Array
from solver.general.lines import Line

# Relative errors: one that starts a search, one that ends it, and one that says nothing was seen.
_ACCEPTED, _SOUGHT, _UNSEEN = 1e-9, 1e-12, 1e-3
# Powers of two are added to x without round-off.
_GROWTH = 8.0
_MOST_TRIALS = 20
# No function's round-off is this share of its value, even in float32.
_BEYOND_NOISE = 1e-5


class Stencil(NamedTuple):
    slope: Any
    curvature: float
    """Zero in a stencil of gradients, whose slope is a product with the Hessian."""
    step: float
    truncation: float
    noise: float
    rough: bool
    """Whether the higher differences are too large to be round-off."""
    flat: bool
    """Whether nothing changed at all."""

    @property
    def error(self) -> float:
        return self.truncation + self.noise


def of_values(line: Line, centre: float, size: float, step: float) -> Stencil:
    """Fourth-order differences of `line` at 0, where it is `centre` and x has the given size."""
    at, step, noise_gain = line.samples(centre, step, 4)
    ahead, behind = (np.array([at(h), at(2 * h)]) - centre for h in (step, -step))
    (first, wide_first), (second, wide_second) = (ahead - behind) / 2, ahead + behind
    third, fourth = wide_first - 2 * first, wide_second - 4 * second
    noise = noise_gain * EPSILON * (abs(centre) + abs(first) * size / step)
    curvature = second - fourth / 12 if abs(fourth) < abs(second) else second
    higher = abs(third) + abs(fourth)
    return Stencil(
        (first - third / 6) / step,
        0.0 if abs(curvature) <= 4 * noise else curvature / step / step,
        step,
        # A nearly straight line has no curvature worth resolving.
        *_errors(higher / (abs(first) + abs(second)), 4, noise, abs(second) + 1e-4 * abs(first)),
        rough=not higher <= _BEYOND_NOISE * abs(centre),
        flat=not (ahead.any() or behind.any()),
    )


def of_gradients(
    line: Line,
    centre: Array,
    along: Array,
    size: float,
    step: float,
    *,
    wary: bool,
) -> Stencil:
    """Second-order differences of a gradient, judged by its part `along` the line.

    At a centre of symmetry any step looks right, unless a `wary` stencil tries half of it too.
    """
    at, step, noise_gain = line.samples(centre, step, 2)
    ahead, behind = at(step) - centre, at(-step) - centre
    change = (ahead - behind) / 2
    first, second, level = abs(change @ along), abs((ahead + behind) @ along), abs(centre @ along)
    third = abs((change - at(step / 2) + at(-step / 2)) @ along) if wary else 0.0
    noise = noise_gain * EPSILON * (level + first * size / step)
    bend = second / first + np.sqrt(third / first)
    return Stencil(
        change / step,
        0.0,
        step,
        *(_errors(bend, 2, noise, first) if np.isfinite(change).all() else (np.inf, 0.0)),
        rough=not second + third <= _BEYOND_NOISE * level,
        flat=first == second == 0,
    )


def _errors(bend: float, order: int, noise: float, signal: float) -> tuple[float, float]:
    if signal <= noise < np.inf:
        return 0.0, _UNSEEN
    return (bend**order, min(noise / signal, _UNSEEN)) if bend < np.inf else (np.inf, 0.0)


class Step:
    """The step for one line. It is kept from point to point for as long as it serves."""

    def __init__(self, first_share: float) -> None:
        self._first_share, self._length, self._least_error = first_share, 0.0, 0.0

    def length(self, size: float) -> float:
        """The one that is tried first."""
        return max(self._length or self._first_share * 2.0 ** np.frexp(size)[1], _shortest(size))

    def stencil(self, measure: Callable[[float, float], Stencil], size: float) -> Stencil:
        """`measure` takes the size of x along the line, and a step."""
        at = partial(measure, size)
        best = at(self.length(size))
        if best.error > max(_ACCEPTED, 10 * self._least_error):
            shorter = _shortened(at, best, size)
            improved = shorter is not best and shorter.error < _UNSEEN
            best = shorter if improved else _lengthened(at, shorter, best.step, size)
            self._least_error = _UNSEEN / 100
        self._length, self._least_error = best.step, min(best.error, self._least_error)
        return best


def _shortest(size: float) -> float:
    return 4 * np.spacing(size)


def _shortened(at: Callable[[float], Stencil], best: Stencil, size: float) -> Stencil:
    trial = best
    for _ in range(_MOST_TRIALS):
        step = trial.step / _GROWTH
        if trial.truncation <= trial.noise or best.error <= _SOUGHT or step < _shortest(size):
            break
        trial = at(step)
        if trial.error < best.error / 2:
            best = trial
        elif best.error < _UNSEEN:
            break
    return best


def _lengthened(at: Callable[[float], Stencil], best: Stencil, step: float, size: float) -> Stencil:
    trial = best
    # A variable with no effect, like the rate of a term of size 0, is not sent far to find one.
    # One that is at 0 may be of any size, though.
    while (step := step * _GROWTH) < max(size, 1) * (
        0.25 if trial.flat and size > EPSILON else 1 / EPSILON
    ):
        # Many functions end where a variable changes its sign, so go that far only in need.
        if best.error <= (_SOUGHT if 4 * step < size else 10 * _ACCEPTED):
            break
        try:
            trial = at(step)
        except (ArithmeticError, ValueError):  # How `math` and lmfit tell of the domain's end.
            break
        if trial.error < best.error / 2:
            best = trial
        elif best.error < _UNSEEN or trial.rough or trial.step < step:  # The last: no more room.
            break
    return best
