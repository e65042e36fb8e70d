"""A curve that misses the data, and parameters that the data does not pin down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import solver
from fitting.features import NamedColumns
from fitting.features.weights import observations
from fitting.tables import Floats
from fitting.tables.text import listing, quote
from solver.formulas import CurveModel

_TWO_ERRORS = 2**2
_HARDLY_ANY = 0.05
_TRIAL_STEP, _SURPRISE = 0.1, 10
"""Over this part of a standard error, a sound fit's sensitivities change far less than so much."""
_LEAST_NOISE = 1e-5
_MOST_PAIRS, _MOST_PAIR_CELLS = 150, 10**7


@dataclass(frozen=True, eq=False)
class CurveFit:
    curve: CurveModel
    data: NamedColumns
    outcome: solver.Outcome
    standard_errors: dict[str, float | None]
    bounds: tuple[Floats, Floats]

    def is_inside(self, x: Floats) -> np.typing.NDArray[np.bool_]:
        low, high = self.bounds
        return (low < x) & (x < high)

    @cached_property
    def weights(self) -> Floats:
        return np.ones(len(self.data.target)) if self.data.weights is None else self.data.weights

    @cached_property
    def constant_squares(self) -> float:
        """The objective of the best constant."""
        target = self.data.target
        deviations = target - np.average(target, weights=self.weights)
        return float(self.weights @ deviations**2) if np.ptp(target) else 0.0

    def values(self, x: Floats) -> Floats:
        parameters = dict(zip(self.standard_errors, x, strict=True))
        return self.curve.evaluate(parameters, self.data.columns, len(self.weights))


def poor_curve(fit: CurveFit) -> str | None:
    if not fit.curve.columns or not fit.constant_squares:
        return None
    explained = 1 - fit.outcome.objective / fit.constant_squares
    chance = _TWO_ERRORS / observations(len(fit.weights), fit.data.weights)
    if explained > min(_HARDLY_ANY, chance):
        return None
    is_flat = np.ptp(fit.values(fit.outcome.x)) < 1e-3 * np.ptp(fit.data.target)
    # A sound model through the origin can fall a little short of a constant.
    if -chance < explained < -_HARDLY_ANY and not is_flat:
        return None
    verdict = "worse" if explained < -_HARDLY_ANY else "no better"
    widen = "" if fit.is_inside(fit.outcome.x).all() else "widen the bounds, "
    return (
        f"The curve {'is flat over the data, and ' if is_flat else ''}predicts "
        f"{quote(fit.data.target_name)} {verdict} than a constant does. Start "
        f"{listing(list(fit.standard_errors))} at values read off a plot of the data, {widen}or "
        "change the model."
    )


def undetermined_parameters(fit: CurveFit) -> str | None:
    errors = np.array(list(fit.standard_errors.values()), dtype=float)
    is_free = fit.is_inside(fit.outcome.x)
    is_open = np.isnan(errors) & is_free
    # With as many rows as parameters, the errors are unknown for want of a spare row alone.
    if len(fit.weights) == is_free.sum() == is_open.sum():
        return None
    if not (is_open := is_open | _out_of_reach(fit, errors)).any():
        return None
    names = np.array(list(fit.standard_errors))[is_open].tolist()
    values = ", ".join(f"{value:.3g}" for value in fit.outcome.x[is_open][:10])
    return (
        f"The data does not determine {listing(names)} (now {values}): very different values fit "
        "as well, so the fit may have run off or lost sight of the data. Start nearer to the data. "
        "If that ends the same, use a model with fewer parameters, write a known value in place "
        "of one, or add data over a wider range."
    )


def _out_of_reach(fit: CurveFit, errors: Floats) -> np.typing.NDArray[np.bool_]:
    """The parameters within whose standard error the model becomes a different one.

    Moving one there changes what a like move of itself, or of another, does to the curve. Unlike
    an error's ratio to the value, that does not depend on where a parameter has its zero.
    """
    x, objective = fit.outcome.x, fit.outcome.objective
    # On exact data the errors shrink as fast as a runaway grows.
    noise = np.fmax(1, _LEAST_NOISE * np.sqrt(fit.constant_squares / (objective or np.inf)))
    steps = _TRIAL_STEP * noise * errors
    is_movable = steps > 1e3 * np.spacing(np.abs(x))
    in_pairs = is_movable.sum() ** 2 <= min(_MOST_PAIRS, _MOST_PAIR_CELLS // len(fit.weights))
    here, found = fit.values(x), np.zeros(len(x), dtype=bool)
    least = 1e-12 * np.sqrt(fit.weights @ here**2)
    for moves in np.diag(np.nan_to_num(steps)), -np.diag(np.nan_to_num(steps)):
        # A parameter is moved twice, and the model is never evaluated outside the bounds.
        stays_inside = fit.is_inside(x + moves.diagonal() + moves.diagonal())
        movable, effects = np.flatnonzero(is_movable & stays_inside).tolist(), {}
        for at in movable:
            effects[at] = np.sqrt(fit.weights @ (fit.values(x + moves[at]) - here) ** 2)
        for first in movable:
            there = fit.values(x + moves[first])
            for second in movable if in_pairs else [first]:
                change = fit.values(x + moves[first] + moves[second]) - there
                low, high = sorted([np.sqrt(fit.weights @ change**2), effects[second]])
                if high > _SURPRISE * max(low, least):
                    found[[first, second]] = True
            found[first] |= effects[first] == 0 and least < _TRIAL_STEP * np.sqrt(objective)
    return found
