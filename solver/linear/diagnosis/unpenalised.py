"""Where a fit would be without its penalty, and how firmly the data would hold it there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from solver.arrays import Array
from solver.linear.losses import Huber, Logistic, Loss, Multinomial, Terms

_SMALLEST_EIGENVALUE = 1e-11
# For normal errors: the deviation over the median absolute error, times the median's inefficiency.
_MEDIAN_TO_SCALE = 1.4826 * 1.2533
_STEP_LENGTHS = 0.5 ** np.arange(12)


class Rows(NamedTuple):
    """Dense rows and their loss. `shares` add up to 1, however many the `observations`."""

    matrix: Array
    targets: Array
    shares: Array
    observations: float
    loss: Loss
    least_dispersion: float = 0.0


class Estimate(NamedTuple):
    """Arrays have a row for each column of the data and a column for each output."""

    coefficients: Array
    errors: Array
    """Standard errors; infinite for a coefficient that collinear columns leave open."""
    curvatures: Array
    """The diagonal of the Hessian."""
    step: Array
    """The last one, which shows how far each is from settled."""


def newton_estimates(rows: Rows, x: Array, gradient: Array) -> Iterator[Estimate]:
    """Ever better minimisers of the loss, from x.

    The first goes by the `gradient` of all the data at x, which a sample's noise does not blur.
    """
    targets, known = rows.targets[:, None], [gradient]
    while True:
        eta = rows.matrix @ x
        terms = rows.loss.terms(eta, targets)
        if isinstance(rows.loss, Huber):
            terms = terms._replace(curvature=_typical_curvature(rows, rows.loss, eta))
        slope = rows.matrix.T @ (rows.shares[:, None] * terms.slope)
        hessian = _hessian(rows, terms)
        inverse, is_open = _pseudo_inverse(hessian)
        noise = max(dispersion(rows.loss, terms, rows.shares), rows.least_dispersion)
        noise /= rows.observations - len(x)
        errors = _like(x, np.where(is_open, np.inf, np.sqrt(noise * inverse.diagonal())))
        for each in *known, slope:
            step = _like(x, -inverse @ each.T.ravel())
            yield Estimate(x + step, errors, _like(x, hessian.diagonal()), step)
        known = []

        change, value = rows.matrix @ step, rows.shares @ terms.value[:, 0]
        for length in _STEP_LENGTHS:
            if rows.shares @ rows.loss.terms(eta + length * change, targets).value[:, 0] < value:
                x = x + length * step
                break
        else:
            return


def dispersion(loss: Loss, terms: Terms, shares: Array) -> float:
    """The noise of one row, in the units of the loss. For classes the model fixes it."""
    if isinstance(loss, Logistic | Multinomial):
        return 1.0
    return shares @ np.square(terms.slope[:, 0]) / (shares @ terms.curvature[:, 0])


def _typical_curvature(rows: Rows, loss: Huber, eta: Array) -> Array:
    """With delta far below the noise, the true curvature sits on a few rows that chance picks."""
    sizes = np.abs(eta[:, 0] - rows.targets)
    median = np.quantile(sizes, 0.5, weights=rows.shares, method="inverted_cdf")
    return np.full(eta.shape, 1 / np.hypot(1, _MEDIAN_TO_SCALE * median / loss.delta))


def _hessian(rows: Rows, terms: Terms) -> Array:
    """Its variables go output by output."""
    roots = np.sqrt(rows.shares[:, None] * terms.curvature)
    parts = (rows.matrix * root[:, None] for root in roots.T)
    hessian = block_diag(*(part.T @ part for part in parts))
    if terms.coupling is None:
        return hessian
    outputs = terms.coupling.shape[1]
    coupling = np.sqrt(rows.shares[:, None]) * terms.coupling
    coupled = (coupling[:, :, None] * rows.matrix[:, None]).reshape(len(coupling), -1)
    # Adding the same to every class changes nothing, so curvature is lent to that direction.
    lent = np.diag(hessian.diagonal().reshape(outputs, -1).mean(axis=0))
    return hessian - coupled.T @ coupled + np.kron(np.ones((outputs, outputs)), lent)


def _like(x: Array, by_output: Array) -> Array:
    return by_output.reshape(x.shape[::-1]).T


def _pseudo_inverse(hessian: Array) -> tuple[Array, Array]:
    """And which variables its null space moves."""
    units = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1.0))
    values, vectors = np.linalg.eigh(hessian / np.outer(units, units))
    kept = values > _SMALLEST_EIGENVALUE
    root = vectors[:, kept] / np.sqrt(values[kept]) / units[:, None]
    return root @ root.T, np.linalg.norm(vectors[:, ~kept], axis=1) > 1e-4
