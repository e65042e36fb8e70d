"""One answer, where several have the same predictions and the same objective.

A row has one value of each text column, so the intercept can take over what the values have in
common. Likewise only differences between classes count.
"""

import numpy as np

from fitting.formulations.bounds import Box
from fitting.formulations.scaled import ScaledProblem
from fitting.specs.problems import LinearSpec
from fitting.tables import Floats


def break_ties(
    spec: LinearSpec, scaled: ScaledProblem, coefficients: Floats, intercept: float | Floats
) -> tuple[Floats, Floats]:
    """In the solver's units, and in the shapes that `split` gives."""
    solved = np.column_stack([np.atleast_2d(coefficients), np.atleast_1d(intercept)])
    box = scaled.scaled_box
    strengths = np.append(spec.strength * scaled.factors, 0)
    for span, reference in scaled.prepared.encoding.references if spec.intercept else ():
        if spec.l1_share < 1 and strengths[span].any():
            continue
        for row in solved:
            _toward_reference(row, span, reference, strengths[span], box)
    # Other fits start with classes that sum to zero, and their steps keep that.
    if spec.link == "softmax" and (spec.l1_share or spec.bounds or spec.penalty_factors):
        is_open = np.isinf(box).all(axis=0)
        free = is_open & (strengths == 0)
        solved[:, free] -= solved[:, free].mean(axis=0)
        # With half of the classes on one side of 0, the sum of |x| is flat up to the nearest.
        halved = 2 * np.maximum((solved > 0).sum(axis=0), (solved < 0).sum(axis=0)) == len(solved)
        flat = halved & is_open & ~free & (spec.l1_share == 1)
        solved[:, flat] -= np.median(solved[:, flat], axis=0)
    return solved[:, :-1].reshape(coefficients.shape), solved[:, -1].reshape(np.shape(intercept))


def _toward_reference(row: Floats, span: slice, reference: int, weights: Floats, box: Box) -> None:
    """Bring the reference as near to 0 as the bounds and an unchanged l1 penalty allow."""
    values, low, high = row[span], box.low[span], box.high[span]
    to_low, to_high = values - low, values - high
    most = min(_flat_reach(values, weights), to_low.min(), box.high[-1] - row[-1])
    least = max(-_flat_reach(-values, weights), to_high.max(), box.low[-1] - row[-1])
    shift = np.clip(row[reference], least, most)
    row[span] = _moved(values, -shift, low, high)
    row[-1:] = _moved(row[-1:], shift, box.low[-1:], box.high[-1:])


def _flat_reach(values: Floats, weights: Floats) -> float:
    """How much can be taken from all values before sum(weights |values|) changes."""
    above = values > 0
    if not np.isclose(weights[above].sum(), weights[~above].sum(), rtol=1e-12, atol=0):
        return 0.0
    return values[above & (weights > 0)].min(initial=np.inf)


def _moved(values: Floats, step: float, low: Floats, high: Floats) -> Floats:
    """A step to a bound ends on it exactly, which the rounded sum might not."""
    inside = np.clip(values + step, low, high)
    return np.where(step == low - values, low, np.where(step == high - values, high, inside))
