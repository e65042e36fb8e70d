"""Exact derivatives of an objective, by autograd's reverse mode."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from autograd import elementwise_grad, make_vjp

from solver.arrays import Array, spans
from solver.formulas.errors import FormulaError
from solver.formulas.limits import MAX_FIT_WORK
from solver.formulas.operations import Value
from solver.formulas.pattern import Colouring
from solver.formulas.unknowns import Unknowns
from solver.general.layout import narrowest_layout
from solver.symmetric import Banded, Operator

# Copies of the point share one pass until its arrays hold about this many numbers in all.
_NUMBERS_PER_PASS = 2_000_000
# A matrix costs a product for each column, or each diagonal if banded. Past these, Krylov wins.
# A curve fit always gets its matrix, so its limit on work serves as the second bound.
_MOST_PRODUCTS = 500
_MOST_NUMBERS = MAX_FIT_WORK
# A band found by reordering must be narrow to repay its products.
_WIDEST_REORDERED = 50


class Derivatives:
    """`objective` maps each row of its argument to one number, computing `work` numbers a row.

    `bandwidth` bounds how far the Hessian reaches from its diagonal. If that is too far, `pattern`
    is asked once where its entries are.
    """

    def __init__(
        self,
        objective: Callable[[Value], Value],
        work: int,
        bandwidth: int,
        pattern: Callable[[], Any] = lambda: None,
    ) -> None:
        self._objective, self._work, self._bandwidth = objective, max(1, work), bandwidth
        self._gradient, self._pattern = elementwise_grad(objective), pattern

    @np.errstate(all="ignore")
    def value(self, x: Array) -> float:
        return self._objective(x).item()

    @np.errstate(all="ignore")
    def gradient(self, x: Array) -> Array:
        return self._gradient(x)

    def hessian(self, x: Array) -> Any:
        """A `Banded`, dense or sparse matrix where that is cheap, else v -> Hv."""
        size, diagonals = len(x), 2 * self._bandwidth + 1
        products = min(size, diagonals)
        if products > _MOST_PRODUCTS or products * max(size, self._work) > _MOST_NUMBERS:
            if (colouring := self._colouring) is None:
                return self._hessian_operator(x)
            return colouring.matrix(self._hessian_products(x, colouring.directions()))
        if diagonals < size:
            return self._banded_hessian(x)
        matrix = self._hessian_products(x, np.eye(size))
        return (matrix + matrix.T) / 2

    @cached_property
    def _colouring(self) -> Colouring | None:
        if (pattern := self._pattern()) is None:
            return None
        products = _MOST_NUMBERS / max(pattern.shape[0], self._work)
        layout = narrowest_layout(pattern, min(_WIDEST_REORDERED, products / 2))
        return None if layout is None else Colouring(pattern, layout)

    def _banded_hessian(self, x: Array) -> Banded:
        """Columns that are 2b + 1 apart share no row, so one product gives them all."""
        size, period = len(x), 2 * self._bandwidth + 1
        directions = np.zeros((period, size))
        for first, direction in enumerate(directions):
            direction[first::period] = 1.0
        bands = np.zeros((self._bandwidth + 1, size))
        for first, product in enumerate(self._hessian_products(x, directions)):
            for offset, band in enumerate(bands):
                band[first : size - offset : period] = product[first + offset :: period]
        return Banded(bands)

    def _hessian_products(self, x: Array, directions: Array) -> Array:
        batches = spans(len(directions), _NUMBERS_PER_PASS // self._work)
        copies = np.broadcast_to(x, directions.shape)
        return np.concatenate(
            [self._hessian_operator(copies[batch])(directions[batch]) for batch in batches]
        )

    @np.errstate(all="ignore")
    def _hessian_operator(self, x: Array) -> Operator:
        """Each product replays one recording of the gradient."""
        # The term 0 * x stops autograd from warning that a linear objective's gradient is constant.
        product, _ = make_vjp(lambda x: self._gradient(x) + 0.0 * x)(x)
        return np.errstate(all="ignore")(product)

    def require_finite(self, unknowns: Unknowns, x: Array) -> None:
        curvature = self._hessian_operator(x)(np.ones_like(x))
        for order, derivative in (("first", self.gradient(x)), ("second", curvature)):
            if not np.isfinite(derivative).all():
                entry = int(np.argmin(np.isfinite(derivative)))
                raise FormulaError(
                    unknowns.field,
                    f"The {order} derivative in {unknowns.names[entry]} is not finite at its start "
                    f"of {x[entry]:g}: the formula overflows there, or is at the edge of its "
                    "domain, like sqrt at 0. Change the start.",
                )
