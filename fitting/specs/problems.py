"""The `problem` of a job spec: one class for each `type`."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, Strict

import solver
from fitting.features import TargetKind
from fitting.schema import RequestModel
from fitting.specs.path import PathSpec

INTERCEPT = "(intercept)"
"""Its name in `bounds`, and in a result."""

Ends = tuple[float | None, float | None]


def _not_crossed(ends: Ends) -> Ends:
    low, high = ends
    if low is not None and high is not None and low > high:
        raise ValueError(f"the low end, {low!r}, is above the high end, {high!r}; give [low, high]")
    return ends


Strength = Annotated[
    Annotated[float, Field(ge=0)] | Literal["auto"],
    Field(
        alias="lambda", description="Weight of the penalty. auto chooses it by cross-validation."
    ),
]
PenaltyName = Annotated[
    Literal["l2", "l1", "elastic_net", "smoothed_lp"],
    Field(
        description="l2 is the sum of x^2. l1 is the sum of |x|, and gives exact zeros; "
        "elastic_net mixes the two. smoothed_lp is the sum of (x^2 + omega^2)^(p/2)."
    ),
]
Intercept = Annotated[bool, Field(description="Fit a constant term, which is never penalised.")]
Bounds = Annotated[
    dict[str, Annotated[Ends, Strict(False), AfterValidator(_not_crossed)]] | None,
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
    lambda_: Strength = 1e-3
    penalty: PenaltyName = "l2"
    l1_ratio: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The share of l1 in the elastic_net penalty. "
        f"The default is {solver.ElasticNet.l1_ratio}.",
    )
    omega: float = Field(default=1e-2, gt=0)
    """Smoothing of the smoothed_lp penalty."""
    p: float = Field(default=0.5, gt=0, le=1)
    """Exponent of the smoothed_lp penalty."""
    penalty_factors: dict[str, Annotated[float, Field(ge=0)]] | None = None
    """Column or feature name -> a factor on its penalty. 0 frees it. * is all the others."""
    bounds: Bounds = None
    intercept: Intercept = True
    path: PathSpec | None = None
    """How lambda auto searches."""

    @property
    def is_auto(self) -> bool:
        return self.lambda_ == "auto"

    @property
    def strength(self) -> float:
        """Lambda. A spec that leaves it to a path has one only through `at`."""
        assert self.lambda_ != "auto"
        return self.lambda_

    @property
    def l1_share(self) -> float:
        if self.penalty != "elastic_net":
            return float(self.penalty == "l1")
        return solver.ElasticNet.l1_ratio if self.l1_ratio is None else self.l1_ratio

    def at(self, strength: float) -> Self:
        """The same problem at one value of lambda."""
        return self.model_copy(update={"lambda_": float(strength), "path": None})

    def resolved(self) -> Self:
        """With the defaults written out that apply only beside another field's value."""
        l1_ratio = self.l1_share if self.penalty == "elastic_net" else None
        path = (self.path or PathSpec()) if self.is_auto else None
        return self.model_copy(update={"l1_ratio": l1_ratio, "path": path})

    @abstractmethod
    def loss(self, outputs: int) -> solver.Loss: ...

    def penalty_term(self) -> solver.Penalty | solver.ElasticNet:
        match self.penalty:
            case "l2":
                return solver.L2(self.strength)
            case "l1":
                return solver.L1(self.strength)
            case "elastic_net":
                return solver.ElasticNet(self.strength, self.l1_share)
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
    """Linear regression: ridge, lasso or elastic net."""

    type: Literal["least_squares"]


class SparseLeastSquaresSpec(_SquaredErrorSpec):
    """Regression in which few coefficients stay away from zero."""

    type: Literal["sparse_least_squares"]
    lambda_: Strength = 1e-2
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
