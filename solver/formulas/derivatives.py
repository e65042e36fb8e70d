"""Exact derivatives of an objective, by autograd's reverse mode."""

from collections.abc import Callable

import numpy as np
from autograd import elementwise_grad, make_vjp

from solver.formulas.errors import FormulaError
from solver.formulas.operations import Value
from solver.formulas.unknowns import Unknowns

# Copies of the point share one pass until its arrays hold about this many numbers in all.
_NUMBERS_PER_PASS = 2_000_000


class Derivatives:
    """`objective` maps each row of its argument to one number, computing `work` numbers a row."""

    def __init__(self, objective: Callable[[Value], Value], work: int) -> None:
        self._objective = objective
        self._gradient = elementwise_grad(objective)
        self._copies_per_pass = max(1, _NUMBERS_PER_PASS // max(1, work))

    @np.errstate(all="ignore")
    def value(self, x: np.ndarray) -> float:
        return self._objective(x).item()

    @np.errstate(all="ignore")
    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._gradient(x)

    @np.errstate(all="ignore")
    def hessian_operator(self, x: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The map from v to Hv. Each product replays one recording of the gradient."""
        # The term 0 * x stops autograd from warning that a linear objective's gradient is constant.
        product, _ = make_vjp(lambda x: self._gradient(x) + 0.0 * x)(x)
        return np.errstate(all="ignore")(product)

    def hessian_products(self, x: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The Hessian times each row of `directions`."""
        passes = -(-len(directions) // self._copies_per_pass)
        batches = np.array_split(directions, passes)
        return np.concatenate(
            [self.hessian_operator(np.tile(x, (len(batch), 1)))(batch) for batch in batches]
        )

    def require_finite_at_start(self, unknowns: Unknowns) -> None:
        x = unknowns.start
        curvature = self.hessian_operator(x)(np.ones_like(x))
        for order, derivative in (("first", self.gradient(x)), ("second", curvature)):
            if not np.isfinite(derivative).all():
                entry = int(np.argmin(np.isfinite(derivative)))
                raise FormulaError(
                    unknowns.field,
                    f"The {order} derivative in {unknowns.names[entry]} is not finite at its start "
                    f"of {x[entry]:g}: the formula overflows there, or is at the edge of its "
                    "domain, like sqrt at 0. Change the start.",
                )
