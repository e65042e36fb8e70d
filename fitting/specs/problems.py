"""The `problem` of a job spec: one class for each `type`."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

from pydantic import Field

import solver
from fitting.features import TargetKind
from fitting.schema import RequestModel

Strength = Annotated[float, Field(alias="lambda", ge=0, description="Weight of the penalty.")]
PenaltyName = Annotated[
    Literal["l2", "l1", "elastic_net", "smoothed_lp"],
    Field(
        description="l2 is the sum of x^2. l1 is the sum of |x|, and gives exact zeros; "
        "elastic_net mixes the two. smoothed_lp is the sum of (x^2 + omega^2)^(p/2)."
    ),
]
Intercept = Annotated[bool, Field(description="Fit a constant term, which is never penalised.")]
Bounds = Annotated[
    dict[str, tuple[float | None, float | None]] | None,
    Field(
        description="Name -> [low, high] in the data's own units. null is an open end, and equal "
        "ends fix a value. * stands for all that are not named, but not for an intercept."
    ),
]


class LinearSpec(RequestModel):
    """A mean loss of the linear prediction, plus a penalty."""

    target_kind: ClassVar[TargetKind] = "real"
    link: ClassVar[Literal["identity", "logit", "log", "softmax"]] = "identity"
    quadratic: ClassVar[bool] = False

    type: str
    strength: Strength = 1e-3
    penalty: PenaltyName = "l2"
    l1_ratio: float = Field(default=solver.ElasticNet.l1_ratio, ge=0, le=1)
    """The share of l1 in the elastic_net penalty."""
    omega: float = Field(default=1e-2, gt=0)
    """Smoothing of the smoothed_lp penalty."""
    p: float = Field(default=0.5, gt=0, le=1)
    """Exponent of the smoothed_lp penalty."""
    penalty_factors: dict[str, Annotated[float, Field(ge=0)]] | None = None
    """Column or feature name -> a factor on its penalty. 0 frees it."""
    bounds: Bounds = None
    intercept: Intercept = True

    @abstractmethod
    def loss(self, outputs: int) -> solver.Loss: ...

    def penalty_term(self) -> solver.Penalty | solver.ElasticNet:
        match self.penalty:
            case "l2":
                return solver.L2(self.strength)
            case "l1":
                return solver.L1(self.strength)
            case "elastic_net":
                return solver.ElasticNet(self.strength, self.l1_ratio)
            case "smoothed_lp":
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
    bounds: Bounds = None


class CurveFitSpec(RequestModel):
    """A formula fitted to a dataset by least squares."""

    type: Literal["curve_fit"]
    model: str
    """A formula in the parameters and the dataset's columns, such as b1*(1-exp(-b2*x))."""
    parameters: dict[str, float]
    """Each parameter's start."""
    bounds: Bounds = None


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
