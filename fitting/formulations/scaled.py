"""A linear spec on prepared rows as the solver's problem, and the way back to the data's units."""

from dataclasses import replace

import numpy as np

import solver
from fitting.features import Encoding, Prepared
from fitting.formulations.bounds import Box, Side, places
from fitting.models.linear import LinearModel, constant_part
from fitting.specs.problems import INTERCEPT, LinearSpec
from fitting.tables import Floats

_LARGEST = np.finfo(np.float64).max


class ScaledProblem:
    """A name that these rows lack, such as a rare value in a fold, is passed over."""

    def __init__(self, spec: LinearSpec, prepared: Prepared) -> None:
        self._spec = spec
        encoding = prepared.encoding
        self._names = [*encoding.feature_names, *[INTERCEPT] * spec.intercept]
        self.outputs = len(encoding.classes or []) if spec.link == "softmax" else 1
        self.factors = _factors(spec, encoding)
        """On each feature's penalty."""
        self.box = _box(spec, encoding)
        """In the data's units: for each feature, and then for an intercept, fitted or not."""
        self.prepared = _for_bounds(prepared, self.box, spec.intercept)
        """Its scale and shift are those of the solver's variables, and may not be those given."""
        self.scaled_box = _scaled(self.box, self.prepared.scale)

    def problem(self, strength: float) -> solver.LinearProblem:
        spec, prepared = self._spec, self.prepared
        low, high = (np.repeat(end[: len(self._names)], self.outputs) for end in self.scaled_box)
        return solver.LinearProblem(
            solver.Design(prepared.matrix, prepared.scale, prepared.shift),
            prepared.targets,
            spec.loss(self.outputs),
            spec.at(strength).penalty_term(),
            intercept=spec.intercept,
            weights=prepared.weights,
            penalty_factors=self.factors if spec.penalty_factors else None,
            bounds=None if self.box.is_open else (low, high),
        )

    def model(self, coefficients: Floats, intercept: float | Floats) -> LinearModel:
        """From what `split` gives. Round-off takes no coefficient off a bound, or over one."""
        prepared = self.prepared
        model = LinearModel.from_solution(prepared, self._spec.link, coefficients, intercept)
        if prepared.scale is None or self.box.is_open:
            return model
        low, high, scaled_low, scaled_high = (end[:-1] for end in (*self.box, *self.scaled_box))
        exact = np.clip(model.coefficients, low, high)
        exact = np.where(coefficients == scaled_low, low, exact)
        exact = np.where(coefficients == scaled_high, high, exact)
        # A constant column that its bounds keep from 0 takes its part out of the intercept.
        level = np.subtract(model.intercept, constant_part(prepared, exact))
        model.coefficients, model.intercept = exact.tolist(), level.tolist()
        return model

    def active_bounds(self, model: LinearModel) -> dict[str, Side] | None:
        if not self._spec.bounds:
            return None
        box = Box(*(end[: len(self._names)] for end in self.box))
        found = [box.active(row[: len(self._names)], self._names) for row in model.table()]
        if self._spec.link != "softmax":
            return found[0]
        classes = zip(model.encoding.classes or [], found, strict=True)
        return {f"{name} [{label}]": side for label, row in classes for name, side in row.items()}


def _text_columns(encoding: Encoding) -> dict[str, slice]:
    spans = (span for span, _ in encoding.references)
    return {text.column: span for text, span in zip(encoding.categorical, spans, strict=True)}


def _factors(spec: LinearSpec, encoding: Encoding) -> Floats:
    names = encoding.feature_names
    factors = np.ones(len(names))
    for place, factor in places(spec.penalty_factors or {}, names, _text_columns(encoding)):
        factors[place] = factor
    return factors


def _box(spec: LinearSpec, encoding: Encoding) -> Box:
    bounds = dict(spec.bounds or {})
    own = {INTERCEPT: bounds.pop(INTERCEPT)} if spec.intercept and INTERCEPT in bounds else None
    features = Box.of(bounds, encoding.feature_names, _text_columns(encoding))
    return Box(*np.hstack([features, Box.of(own, [INTERCEPT], {})]))


def _for_bounds(prepared: Prepared, box: Box, intercept: bool) -> Prepared:
    """Centring, and dropping a constant column, both lean on an intercept that is free."""
    if prepared.scale is None or box.is_open:
        return prepared
    shift, numeric = prepared.shift, len(prepared.encoding.numeric)
    needed = np.zeros(numeric, dtype=bool)
    if np.isfinite([box.low[-1], box.high[-1]]).any():
        shift, needed = None, ~needed
    elif not intercept:
        needed = ((box.low > 0) | (box.high < 0))[:numeric]
    scale, size = prepared.scale.copy(), prepared.statistics.magnitude
    constant = np.flatnonzero(needed & (scale[:numeric] == 0) & (size > 1 / _LARGEST))
    scale[constant] = 1 / size[constant]
    return replace(prepared, scale=scale, shift=shift)


def _scaled(box: Box, scale: Floats | None) -> Box:
    if scale is None:
        return box
    scale = np.append(scale, 1.0)
    with np.errstate(all="ignore"):
        low = np.where(scale > 0, np.minimum(box.low / scale, _LARGEST), -np.inf)
        high = np.where(scale > 0, np.maximum(box.high / scale, -_LARGEST), np.inf)
    return Box(low, high)
