"""How far Newton's step would still move the predictions of a linear model."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Array, norm
from solver.linear.data_term import Predictions
from solver.linear.hessian import LinearHessian
from solver.linear.penalty_term import PenaltyTerm
from solver.linear.tuning import Tuner
from solver.newton_step import EXPLAINED_SHARE, NEGLIGIBLE, Noise, fit_remainder, newton_step
from solver.options import Stop
from solver.problem import Remainder

# Someone reads the coefficients of a model this small, and its iterations are cheap.
_MOST_READ = 64
# A ridge bounds s'Hs by |g|^2 / ridge. If that misses by less than this, a few products settle it.
_NEAR_PROOF = 1e4


def linear_remainder(
    x: Array,
    gradient: Array,
    hessian: LinearHessian,
    predictions: Predictions,
    penalty: PenaltyTerm,
    tuner: Tuner,
) -> Remainder:
    allowed = NEGLIGIBLE**2 * _dispersion(predictions, penalty)
    ridge = penalty.least_curvature(hessian.ridge)
    # Without a ridge to speak of, nearly dependent columns can hide a long step from products.
    weak_ridge = penalty.quadratic and gradient.dot(gradient) > _NEAR_PROOF * allowed * ridge
    inverse = tuner.inverse(hessian, thorough=penalty.absent or weak_ridge)
    step, squared = newton_step(gradient, hessian.dot, inverse, allowed, ridge)
    return judged(
        x,
        gradient,
        (step, squared),
        lambda: (hessian.diagonal(), _shifted_away(x, hessian)),
        predictions,
        penalty,
    )


def judged(
    x: Array,
    gradient: Array,
    newton: tuple[Array, float],
    rounded: Callable[[], tuple[Array, float]],
    predictions: Predictions,
    penalty: PenaltyTerm,
) -> Remainder:
    """`newton` is the step and its s'Hs. `rounded` gives the rest of what `Noise.of` takes."""
    (step, squared), dispersion = newton, _dispersion(predictions, penalty)
    allowed = NEGLIGIBLE**2 * dispersion
    few, steep = len(x) <= _MOST_READ, norm(gradient) > Stop.gradient_norm
    if not (few or steep or penalty.absent) and squared <= allowed:
        # More digits would cost many passes, and the penalty's choice matters more than they do.
        return Remainder(np.sqrt(squared / allowed), 0.0, round_off=False)
    curvatures, hidden = rounded()
    noise = Noise.of(x, curvatures, dispersion + hidden)
    return fit_remainder(x, step, squared, dispersion, noise, by_variable=few)


def _shifted_away(x: Array, hessian: LinearHessian) -> float:
    """Scaling hides a column's distance from zero, but its products are rounded all the same."""
    if (shift := hessian.columns.matrix.shift) is None:
        return 0.0
    terms = shift[:, None] * hessian.columns.spread(x)[: len(shift)]
    return hessian.own_weights.sum(axis=0).dot(np.square(terms).sum(axis=0))


def _dispersion(predictions: Predictions, penalty: PenaltyTerm) -> float:
    if penalty.absent and predictions.separate:
        # There is no minimiser to approach, as a warning will say.
        return predictions.data.unit
    return predictions.dispersion + EXPLAINED_SHARE * predictions.data.unit
