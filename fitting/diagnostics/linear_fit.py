"""A linear fit, with the figures that several checks need, each computed at most once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

import solver
from fitting.features import Prepared
from fitting.features.choices import Scale
from fitting.features.weights import observations
from fitting.models.linear import against_references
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


@dataclass(frozen=True, eq=False)
class LinearFit:
    spec: LinearSpec
    scaling: Scale
    prepared: Prepared
    loss: solver.Loss
    coefficients: Floats
    """As solved, with a row for each output."""
    intercept: Floats
    outcome: solver.Outcome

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
    def data(self) -> Standardized:
        """Beside an intercept, it lacks the reference value of each text column."""
        columns = np.arange(len(self.scale))
        centre = self.origin
        if self.spec.intercept:
            columns = np.delete(columns, [at for _, at in self.prepared.encoding.references])
            centre = self.per_feature("mean", 0)
        low, high = self.per_feature("minimum", 0), self.per_feature("maximum", 1)
        spread = np.maximum(high - centre, centre - low)
        spread = np.where(spread > 0, spread, np.where(centre, np.abs(centre), 1.0))
        matrix = self.prepared.matrix
        return Standardized(matrix, columns, centre[columns], spread[columns], self.spec.intercept)

    @cached_property
    def standardized(self) -> Floats:
        """The coefficients of `data`, with a column for each output."""
        data, coefficients, intercept = self.data, self.coefficients, self.intercept
        if data.intercept:
            encoding = self.prepared.encoding
            coefficients, intercept = against_references(encoding, coefficients, intercept)
        slopes = (coefficients * self.scale)[:, data.columns]
        level = intercept + slopes @ (data.centre - self.origin[data.columns])
        return np.column_stack([slopes * data.spread, level]).T[: data.width]

    @cached_property
    def predictions(self) -> Floats:
        return self.data.times(self.standardized)

    @cached_property
    def own_score(self) -> Score:
        return self.score(self.predictions)

    @cached_property
    def constant_score(self) -> Score:
        """Of the same prediction for every row."""
        targets, shares = self.prepared.targets, self.shares
        mean = shares @ targets
        if self.spec.link == "softmax":
            totals = np.bincount(targets.astype(np.intp), shares, self.loss.outputs)
            constants = [np.log(totals.clip(min=np.finfo(np.float64).tiny))]
        elif self.spec.link == "identity":
            constants = [mean] if self.spec.quadratic else [mean, np.median(targets)]
        else:
            constants = [np.log(mean) if self.spec.link == "log" else 2 * np.arctanh(mean)]
        shape = len(targets), self.loss.outputs
        return min(self.score(np.full(shape, constant)) for constant in constants)

    def score(self, predictions: Floats) -> Score:
        terms = self.loss.terms(predictions, self.prepared.targets[:, None])
        noise = dispersion(self.loss, terms, self.shares) / (2 * self.observations)
        return Score(float(self.shares @ terms.value[:, 0]), noise)

    def cost_of_dropping(self, standardized: Floats) -> float:
        """How much the mean loss rises without this part of the coefficients, at the same level."""
        part = self.data.times(standardized)
        return self.score(self.predictions - part + self.shares @ part).loss - self.own_score.loss

    def names(self, features: Indices) -> str:
        names = self.prepared.encoding.feature_names
        return listing([names[at] for at in features.tolist()])
