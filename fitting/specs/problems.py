"""The `problem` of a job spec: one class for each `type`."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

from pydantic import Field

import solver
from fitting.features import TargetKind
from fitting.schema import RequestModel

Strength = Annotated[float, Field(alias="lambda", ge=0, description="Weight of the penalty.")]
PenaltyName = Annotated[
    Literal["l2", "smoothed_lp"],
    Field(description="l2 is the sum of x^2; smoothed_lp is the sum of (x^2 + omega^2)^(p/2)."),
]
Intercept = Annotated[bool, Field(description="Fit a constant term, which is never penalised.")]


class LinearSpec(RequestModel):
    """A mean loss of the linear prediction, plus a penalty."""

    target_kind: ClassVar[TargetKind] = "real"
    link: ClassVar[Literal["identity", "logit", "log", "softmax"]] = "identity"
    quadratic: ClassVar[bool] = False

    type: str
    strength: Strength = 1e-3
    penalty: PenaltyName = "l2"
    omega: float = Field(default=1e-2, gt=0)
    """Smoothing of the smoothed_lp penalty."""
    p: float = Field(default=0.5, gt=0, le=1)
    """Exponent of the smoothed_lp penalty."""
    intercept: Intercept = True

    @abstractmethod
    def loss(self, outputs: int) -> solver.Loss: ...

    def penalty_term(self) -> solver.Penalty:
        if self.penalty == "l2":
            return solver.L2(self.strength)
        return solver.SmoothedLp(self.strength, self.omega, self.p)


class LogisticSpec(LinearSpec):
    """Classification into two classes."""

    target_kind = "binary"
    link = "logit"

    type: Literal["logistic"]

    def loss(self, outputs: int) -> solver.Loss:
        return solver.Logistic()


class MultinomialSpec(LinearSpec):
    """Classification into any number of classes."""

    target_kind = "multiclass"
    link = "softmax"

    type: Literal["multinomial"]

    def loss(self, outputs: int) -> solver.Loss:
        return solver.Multinomial(outputs)


class _SquaredErrorSpec(LinearSpec):
    quadratic = True

    def loss(self, outputs: int) -> solver.Loss:
        return solver.LeastSquares()


class LeastSquaresSpec(_SquaredErrorSpec):
    """Ridge regression."""

    type: Literal["least_squares"]


class SparseLeastSquaresSpec(_SquaredErrorSpec):
    """Regression in which few coefficients stay away from zero."""

    type: Literal["sparse_least_squares"]
    strength: Strength = 1e-2
    penalty: PenaltyName = "smoothed_lp"
    intercept: Intercept = False


class HuberSpec(LinearSpec):
    """Regression that outliers disturb little (pseudo-Huber loss)."""

    type: Literal["huber"]
    delta: float = Field(default=1.0, gt=0)
    """The residual at which the loss turns from quadratic to linear."""

    def loss(self, outputs: int) -> solver.Loss:
        return solver.Huber(self.delta)


class PoissonSpec(LinearSpec):
    """Regression on counts."""

    target_kind = "count"
    link = "log"

    type: Literal["poisson"]

    def loss(self, outputs: int) -> solver.Loss:
        return solver.Poisson()


class ExpressionSpec(RequestModel):
    """The minimum of a formula."""

    type: Literal["expression"]
    objective: str
    """The formula to minimise, such as 100*(y-x**2)**2 + (1-x)**2."""
    variables: dict[str, float | list[float]]
    """Each variable's start: a number, or a list for a vector."""


class CurveFitSpec(RequestModel):
    """A formula fitted to a dataset by least squares."""

    type: Literal["curve_fit"]
    model: str
    """A formula in the parameters and the dataset's columns, such as b1*(1-exp(-b2*x))."""
    parameters: dict[str, float]
    """Each parameter's start."""


ProblemSpec = Annotated[
    LogisticSpec
    | MultinomialSpec
    | LeastSquaresSpec
    | SparseLeastSquaresSpec
    | HuberSpec
    | PoissonSpec
    | ExpressionSpec
    | CurveFitSpec,
    Field(discriminator="type"),
]
