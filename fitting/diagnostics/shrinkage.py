"""Effects that the data determines well, and that the default lambda has shrunk all the same."""

from itertools import islice

import numpy as np
from numpy.typing import NDArray

import solver
from fitting.diagnostics.linear_fit import LinearFit, Part
from fitting.tables import Floats
from fitting.tables.text import quote
from solver.linear.diagnosis.standardized import some_of_each
from solver.linear.diagnosis.unpenalised import Estimate, Rows, newton_estimates

_MOST_VARIABLES = 300
_MOST_ROWS, _MOST_CELLS, _MOST_WORK = 50_000, 10**6, 10**8
_ALL_STEPS_WORK, _STEP_LIMITS = 4 * 10**8, (4, 40)
_LOST_SHARE, _COSTLY_SHARE, _DIRECT_SHARE = 0.45, 0.05, 0.1
# The first steps can fall short of the whole way.
_LENIENCY = 1.5
_NEAR_ENOUGH = 0.1
_MOST_DETAILED = 3


def shrunk_effects(fit: LinearFit) -> str | None:
    # A stored spec has its defaults written out, so a default is known only by its value.
    if fit.spec.strength != type(fit.spec).model_fields["lambda_"].default:
        return None
    if fit.coefficients.size > _MOST_VARIABLES or not fit.strengths[fit.is_inside[:-1]].any():
        return None
    # The fit to compare with knows no bounds. It can only do without what they hold at 0.
    if fit.reported[:, ~fit.is_inside].any() or not fit.is_inside[-1]:
        return None
    part = fit.part(fit.is_inside[:-1], fit.spec.intercept)
    if (found := _find_shrunk(fit, part)) is None:
        return None
    free, is_shrunk = found
    features, outputs = np.nonzero(is_shrunk & _is_allowed(fit, part, free))
    if not len(features):
        return None
    lost = (free.coefficients - part.coefficients) / free.errors
    order = np.argsort(-np.abs(lost[features, outputs]), kind="stable")
    order = order[np.sort(np.unique(features[order], return_index=True)[1])]
    details = [_detail(fit, part, free, features[at], outputs[at]) for at in order[:_MOST_DETAILED]]
    if len(others := features[order[_MOST_DETAILED:]]):
        details.append(f"likewise {fit.names(part.data.columns[others])}")
    return (
        f"The default lambda of {fit.spec.strength:g} has shrunk what the data determines well: "
        f"{'; '.join(details)}. Set lambda to 0, or far lower, to read coefficients as effects."
    )


def _find_shrunk(fit: LinearFit, part: Part) -> tuple[Estimate, NDArray[np.bool_]] | None:
    """The fit without its penalty is refined only for as long as something looks shrunk."""
    if fit.observations < 2 * part.data.width or not np.ptp((rows := _sample(fit, part)).targets):
        return None
    start, height = part.coefficients, len(rows.targets)
    estimates = newton_estimates(rows, start, _pull(fit, part))
    if not (suspects := _is_shrunk(fit, part, next(estimates), _LENIENCY)).any():
        return None
    # By chance, a sample can differ from the fit where the penalty does not pull at all.
    suspects |= height == part.data.height
    steps = int(np.clip(_ALL_STEPS_WORK // (height * start.size**2), *_STEP_LIMITS))
    for free in islice(estimates, steps):
        # The others need not settle: those of rare values may run away.
        still_suspect = suspects & _is_shrunk(fit, part, free, _LENIENCY)
        if _is_settled(part, free, _NEAR_ENOUGH)[still_suspect].all():
            break
    return free, suspects & _is_shrunk(fit, part, free) & _is_settled(part, free, 1)


def _is_allowed(fit: LinearFit, part: Part, free: Estimate) -> NDArray[np.bool_]:
    columns = part.data.columns
    change = (free.coefficients - part.coefficients)[: len(columns)] / part.data.spread[:, None]
    values, (low, high) = fit.reported[:, columns].T + change, fit.bounds
    return (low[columns, None] <= values) & (values <= high[columns, None])


def _is_settled(part: Part, free: Estimate, errors: float) -> NDArray[np.bool_]:
    allowed = np.maximum(errors * free.errors, 1e-3 * np.abs(free.coefficients))
    return (np.abs(free.step) < allowed)[: len(part.data.columns)]


def _pull(fit: LinearFit, part: Part) -> Floats:
    """The gradient of the loss, which at the solution balances that of the penalty."""
    data, gradient = part.data, np.zeros_like(part.coefficients)
    penalty = fit.problem.penalty
    if isinstance(penalty, solver.ElasticNet):
        slope = -fit.gradient  # A zero has no one slope.
    else:
        slope = penalty.slope(fit.coefficients.ravel()).reshape(fit.coefficients.shape)
        slope *= fit.strengths / penalty.strength
    slope = np.where(fit.scale > 0, slope / fit.scale, 0.0)
    gradient[: len(data.columns)] = -(slope[:, data.columns] / data.spread).T
    return gradient


def _sample(fit: LinearFit, part: Part) -> Rows:
    """Rare outcomes hold most of the evidence, so they are the last to be left out."""
    size, height = part.coefficients.size, part.data.height
    most = min(_MOST_ROWS, _MOST_CELLS // size, _MOST_WORK // size**2)
    rows = np.arange(height) if height <= most else some_of_each(fit.outcomes, most)
    outcomes, shares = fit.outcomes[rows], fit.shares[rows]
    kept = np.bincount(outcomes, shares)[outcomes] / np.bincount(fit.outcomes, fit.shares)[outcomes]
    # A rate that stands for many rows hides the scatter among them.
    least_dispersion = float(fit.spec.link == "log" and fit.observations > height)
    matrix, targets = part.data.rows(rows), fit.prepared.targets[rows]
    observations = fit.observations * kept.max()
    return Rows(matrix, targets, shares / kept, observations, fit.loss, least_dispersion)


def _is_shrunk(
    fit: LinearFit, part: Part, free: Estimate, leniency: float = 1
) -> NDArray[np.bool_]:
    features = slice(len(part.data.columns))
    size = np.abs(free.coefficients)
    lost = leniency * (free.coefficients - part.coefficients) * np.sign(free.coefficients)
    # Among more coefficients, chance takes the luckiest further. An exact fit has no error at all.
    errors = np.maximum(free.errors, 1e-5 * size[features].max(initial=0))
    clear = max(3, 1.5 + np.sqrt(2 * np.log(size.size))) * errors
    shrunk = (lost - errors > _LOST_SHARE * size) & (np.minimum(lost, leniency * size) > clear)
    # Evening out correlated features, at little cost to the fit, is what a penalty is for.
    is_direct = leniency**2 * np.abs(_pull(fit, part)) > _DIRECT_SHARE * lost * free.curvatures
    if (shrunk & ~is_direct)[features].any() and not _is_costly(fit, part, free, leniency):
        shrunk &= is_direct
    return shrunk[features]


def _is_costly(fit: LinearFit, part: Part, free: Estimate, leniency: float) -> bool:
    """Whether the penalty costs a notable share of what the model explains, or of the noise."""
    cost = np.vdot(_pull(fit, part), part.coefficients - free.coefficients) / 2
    gain = fit.constant_score.loss - fit.own_score.loss + cost
    return leniency * cost > _COSTLY_SHARE * min(gain, fit.own_score.noise * fit.observations)


def _detail(fit: LinearFit, part: Part, free: Estimate, at: int, output: int) -> str:
    encoding, feature = fit.prepared.encoding, part.data.columns[at]
    name = quote(encoding.feature_names[feature])
    for span, reference in encoding.references if fit.spec.intercept else ():
        if span.start <= feature < span.stop and fit.is_inside[span].all():
            name += f" against {quote(encoding.feature_names[reference])}"
    if encoding.classes and fit.spec.link == "softmax":
        name += f" for class {quote(encoding.classes[output])}"
    both = np.array([part.coefficients, free.coefficients])
    now, then = both[:, at, output] / part.data.spread[at]
    return f"{name} is {now:.3g}, and about {then:.3g} without the penalty"
