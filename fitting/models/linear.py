"""A fitted linear model, and the change between the solver's units and the data's."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from fitting.errors import InvalidInput
from fitting.features import Encoding, Prepared
from fitting.features.targets import match
from fitting.models.new_data import Needs
from fitting.schema import ResponseModel
from fitting.tables import Floats
from fitting.tables.columns import MISSING
from fitting.tables.text import listing

Link = Literal["identity", "logit", "log", "softmax"]


class LinearModel(ResponseModel):
    """All it takes to predict: score = coefficients . features + intercept, then the link."""

    format_version: Literal[1] = 1
    link: Link
    """The prediction is the score (`identity`) or its exponential (`log`); or the score is the
    log-odds of the positive class (`logit`), or one for each class (`softmax`)."""
    encoding: Encoding
    coefficients: list[float] | list[list[float]]
    """One for each feature, in the data's own units. For `softmax`, a row for each class."""
    intercept: float | list[float]

    @property
    def needs(self) -> Needs:
        return Needs.of(self.encoding)

    def table(self) -> Floats:
        """A row for each output: its coefficients, and then its intercept."""
        return np.column_stack([np.atleast_2d(self.coefficients), np.atleast_1d(self.intercept)])

    @classmethod
    def from_solution(
        cls, prepared: Prepared, link: Link, coefficients: Floats, intercept: float | Floats
    ) -> Self:
        """From the solver's arrays: (n,) and a number, or (K, n) and (K,)."""
        offset = np.zeros(coefficients.shape[:-1]) + intercept
        if prepared.shift is not None:
            offset = offset + coefficients @ prepared.shift
        if prepared.scale is not None:
            coefficients = coefficients * prepared.scale
        return cls(
            link=link,
            encoding=prepared.encoding,
            coefficients=coefficients.tolist(),
            intercept=offset.tolist(),
        )

    def start_for(self, prepared: Prepared) -> tuple[Floats, float | Floats]:
        """This model as a starting point for other data. Features it lacks start at zero."""
        coefficients, intercept = self._for_classes(prepared.encoding)
        names, wanted = self.encoding.feature_names, prepared.encoding.feature_names
        if names != wanted:
            places = {name: at for at, name in enumerate(names)}
            found = np.array([places.get(name, MISSING) for name in wanted])
            if (found == MISSING).all():
                raise InvalidInput(
                    f"The job to start from shares no feature with this data; its own are "
                    f"{listing(names)}. Start from a job on data with the same columns."
                )
            coefficients = np.where(found == MISSING, 0.0, coefficients[..., found])
        return to_scaled(prepared, coefficients, intercept)

    def _for_classes(self, encoding: Encoding) -> tuple[Floats, Floats]:
        coefficients, intercept = np.array(self.coefficients), np.array(self.intercept)
        if self.encoding.classes is None or encoding.classes is None:
            return coefficients, intercept
        found = match(encoding.classes, self.encoding.classes)
        if self.link == "logit":
            sign = -1.0 if found.tolist() == [1, 0] else 1.0
            return sign * coefficients, sign * intercept
        known = found != MISSING
        return coefficients[found] * known[:, None], intercept[found] * known


def constant_part(prepared: Prepared, coefficients: Floats) -> Floats:
    """What the constant columns, which scaling hides from the solver, add to every score."""
    constant = np.flatnonzero(prepared.scale == 0)
    return coefficients[..., constant] @ prepared.statistics.mean[constant]


def to_scaled(
    prepared: Prepared, coefficients: ArrayLike, intercept: ArrayLike
) -> tuple[Floats, float | Floats]:
    """From the data's own units to the solver's: the inverse of `LinearModel.from_solution`."""
    scaled = np.array(coefficients, dtype=np.float64)
    offset = np.zeros(scaled.shape[:-1]) + np.asarray(intercept, dtype=np.float64)
    if (scale := prepared.scale) is not None:
        offset = offset + constant_part(prepared, scaled)
        scaled = np.divide(scaled, scale, out=np.zeros_like(scaled), where=scale != 0)
    if prepared.shift is not None:
        offset = offset - scaled @ prepared.shift
    return scaled, float(offset) if offset.ndim == 0 else offset
