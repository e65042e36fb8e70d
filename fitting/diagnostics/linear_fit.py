"""A linear fit, with the figures that several checks need, each computed at most once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import solver
from fitting.features import Prepared
from fitting.features.choices import Scale
from fitting.features.weights import observations
from fitting.specs.problems import LinearSpec
from fitting.tables import Floats, Indices
from fitting.tables.text import listing
from solver.linear.diagnosis.standardized import Standardized
from solver.linear.diagnosis.unpenalised import dispersion


class Score(NamedTuple):
    """How well some predictions do."""

    loss: float
    noise: float
    """The change of that mean loss that one standard error makes."""


class Part(NamedTuple):
    """Some of the features, free of their units."""

    data: Standardized
    coefficients: Floats
    """A row for each column of `data`, and a column for each output."""


@dataclass(frozen=True, eq=False)
class LinearFit:
    spec: LinearSpec
    scaling: Scale
    prepared: Prepared
    problem: solver.LinearProblem
    coefficients: Floats
    """As solved, with a row for each output."""
    intercept: Floats
    reported: Floats
    """In the data's units, with the intercept as a last column."""
    bounds: tuple[Floats, Floats]
    """On the columns of `reported`."""
    outcome: solver.Outcome

    @property
    def loss(self) -> solver.Loss:
        return self.problem.loss

    def penalty(self, coefficients: Floats) -> float:
        return self.problem.penalty_term().value(self.problem.join(coefficients, 0))

    @cached_property
    def strengths(self) -> Floats:
        """Lambda times each feature's factor."""
        factors = self.problem.penalty_factors
        return self.spec.strength * (np.ones(len(self.scale)) if factors is None else factors)

    @cached_property
    def support_threshold(self) -> float:
        if self.spec.penalty in ("l1", "elastic_net"):
            return 0.0
        return solver.support_threshold(self.problem.penalty, self.coefficients)

    @cached_property
    def in_support(self) -> NDArray[np.bool_]:
        # The solver does not see a constant column, which its bounds may yet keep from 0.
        is_held = (self.scale == 0) & self.reported[:, :-1].any(axis=0)
        return is_held | (np.abs(self.coefficients).max(axis=0) > self.support_threshold)

    @cached_property
    def can_fall(self) -> NDArray[np.bool_]:
        return self.reported > self.bounds[0]

    @cached_property
    def can_rise(self) -> NDArray[np.bool_]:
        return self.reported < self.bounds[1]

    @cached_property
    def is_inside(self) -> NDArray[np.bool_]:
        """For each feature and then the intercept: whether no output has it on a bound."""
        return np.all(self.can_fall & self.can_rise, axis=0)

    @cached_property
    def is_loose(self) -> NDArray[np.bool_]:
        """The features that neither a penalty nor a bound holds."""
        return (self.strengths == 0) & self.is_inside[:-1]

    @property
    def level_is_free(self) -> bool:
        return self.spec.intercept and bool(self.is_inside[-1])

    @property
    def no_penalty(self) -> tuple[str, str]:
        """In a message: why the loose features have no penalty, and how to give them one."""
        if self.spec.strength:
            return "a penalty factor of 0", "set penalty_factors above 0"
        return "lambda 0", "set lambda above 0"

    @property
    def is_finished(self) -> bool:
        return self.outcome.termination in ("converged", "stalled")

    @cached_property
    def shares(self) -> Floats:
        weights = self.prepared.weights
        weights = np.ones(len(self.prepared.targets)) if weights is None else weights
        return weights / weights.sum()

    @cached_property
    def observations(self) -> float:
        return observations(len(self.prepared.targets), self.prepared.weights)

    @cached_property
    def outcomes(self) -> Indices:
        """Each row's class, or whether it has a count. All are alike for a quantity."""
        targets, link = self.prepared.targets, self.spec.link
        if link == "identity":
            return np.zeros(len(targets), dtype=np.intp)
        return (targets if link == "softmax" else targets > 0).astype(np.intp)

    @cached_property
    def scale(self) -> Floats:
        scale = self.prepared.scale
        return np.ones(self.coefficients.shape[1]) if scale is None else scale

    @cached_property
    def origin(self) -> Floats:
        """The value of each feature that the solver sees as zero."""
        shift = 0.0 if self.prepared.shift is None else self.prepared.shift
        return np.where(self.scale > 0, -shift / self.scale, self.per_feature("mean", 0))

    def per_feature(self, statistic: str, of_indicator: float) -> Floats:
        numeric = getattr(self.prepared.statistics, statistic)
        return np.append(numeric, np.full(len(self.scale) - len(numeric), of_indicator))

    @cached_property
    def ranges(self) -> Floats:
        return self.per_feature("maximum", 1) - self.per_feature("minimum", 0)

    @property
    def is_idle(self) -> NDArray[np.bool_]:
        """The constant features, if the intercept does all that they could."""
        return (self.ranges == 0) & self.level_is_free

    @cached_property
    def owners(self) -> Indices:
        """For each feature, its column: the numeric ones are counted first, and then the text."""
        encoding = self.prepared.encoding
        sizes = [1] * len(encoding.numeric) + [len(text.values) for text in encoding.categorical]
        return np.repeat(np.arange(len(sizes)), sizes)

    def part(self, chosen: NDArray[np.bool_], intercept: bool) -> Part:
        if chosen.all() and intercept == self.spec.intercept:
            return Part(self.data, self.standardized)
        return self._standardize(chosen, intercept)

    def _standardize(self, chosen: NDArray[np.bool_], intercept: bool) -> Part:
        """Beside an intercept, it lacks the reference value of each text column chosen whole."""
        chosen, slopes, level = chosen.copy(), self.coefficients * self.scale, self.intercept
        for span, reference in self.prepared.encoding.references if intercept else ():
            if chosen[span].all():
                chosen[reference], level = False, level + slopes[:, reference]
                slopes[:, span] -= slopes[:, [reference]]
        centre = self.per_feature("mean", 0) if intercept else self.origin
        low, high = self.per_feature("minimum", 0), self.per_feature("maximum", 1)
        spread = np.maximum(high - centre, centre - low)
        spread = np.where(spread > 0, spread, np.where(centre, np.abs(centre), 1.0))
        columns, matrix = np.flatnonzero(chosen), self.prepared.matrix
        data = Standardized(matrix, columns, centre[columns], spread[columns], intercept)
        level = level + slopes @ (centre - self.origin)
        return Part(
            data, np.column_stack([slopes[:, columns] * data.spread, level]).T[: data.width]
        )

    @cached_property
    def _whole(self) -> Part:
        return self._standardize(np.ones(len(self.scale), dtype=bool), self.spec.intercept)

    @property
    def data(self) -> Standardized:
        return self._whole.data

    @property
    def standardized(self) -> Floats:
        return self._whole.coefficients

    @cached_property
    def predictions(self) -> Floats:
        return self.data.times(self.standardized)

    @cached_property
    def mean_prediction(self) -> Floats:
        """From the means of the columns, where those are known, and so with no pass over them."""
        if self.prepared.encoding.categorical:
            return self.shares @ self.predictions
        means = self.prepared.statistics.mean
        return self.intercept + (self.coefficients * self.scale) @ (means - self.origin)

    @cached_property
    def mean_loss(self) -> float:
        """From the objective, which needs no pass over the data either."""
        return self.outcome.objective - self.penalty(self.coefficients)

    def column_sums(self, weights: Floats) -> Floats:
        """Of the columns as the solver sees them, for each column of weights on the rows."""
        sums = (weights.T @ self.prepared.matrix).T - np.outer(self.origin, weights.sum(axis=0))
        return sums * self.scale[:, None]

    @cached_property
    def gradient(self) -> Floats:
        """Of the mean loss, in `coefficients`."""
        terms = self.loss.terms(self.predictions, self.prepared.targets[:, None])
        return self.column_sums(self.shares[:, None] * terms.slope).T

    @cached_property
    def pull(self) -> Floats:
        """How steeply the loss falls along each feature, in a direction that its bounds allow."""
        is_open = np.where(self.gradient > 0, self.can_fall[:, :-1], self.can_rise[:, :-1])
        return np.abs(self.gradient * is_open).max(axis=0) * ~self.is_idle

    @cached_property
    def own_score(self) -> Score:
        return self.score(self.predictions)

    @cached_property
    def constant_score(self) -> Score:
        """Of the same prediction for every row."""
        targets, shares = self.prepared.targets, self.shares
        mean = shares @ targets
        # One row can stand for all those of a class.
        if self.spec.link == "softmax":
            totals = np.bincount(targets.astype(np.intp), shares, self.loss.outputs)
            targets, shares = np.arange(len(totals), dtype=np.float64), totals.astype(np.float64)
            constants = [np.log(shares.clip(min=np.finfo(np.float64).tiny))]
        elif self.spec.link == "logit":
            targets, shares = np.array([-1.0, 1.0]), np.array([1 - mean, 1 + mean]) / 2
            constants = [2 * np.arctanh(mean)]
        elif self.spec.link == "log":
            constants = [np.log(mean)]
        else:
            constants = [mean] if self.spec.quadratic else [mean, np.median(targets)]
        shape = len(targets), self.loss.outputs
        return min(self._score(np.full(shape, each), targets, shares) for each in constants)

    def score(self, predictions: Floats) -> Score:
        return self._score(predictions, self.prepared.targets, self.shares)

    def _score(self, predictions: Floats, targets: Floats, shares: Floats) -> Score:
        terms = self.loss.terms(predictions, targets[:, None])
        noise = dispersion(self.loss, terms, shares) / (2 * self.observations)
        return Score(float(shares @ terms.value[:, 0]), noise)

    def cost_of_dropping(self, part: Floats) -> float:
        """How much the mean loss rises without this part of the predictions, at the same level."""
        return self.score(self.predictions - part + self.shares @ part).loss - self.own_score.loss

    def names(self, features: Indices) -> str:
        names = self.prepared.encoding.feature_names
        return listing([names[at] for at in features.tolist()])
