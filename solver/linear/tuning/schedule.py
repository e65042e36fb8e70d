"""When to update the preconditioner, and when to pay for a stronger one."""

from collections.abc import Callable

import numpy as np

from solver.arrays import EPSILON, Array
from solver.linear.hessian import LinearHessian
from solver.linear.tuning.candidates import Candidate
from solver.symmetric import Operator

# A preconditioner that costs fewer products than this, with two updates, is used from the start.
_CHEAP = 16
# Even a perfect preconditioner leaves about this many products to do.
_FEWEST_LEFT = 10
_LEAST_PATIENCE, _MOST_PATIENCE = 12, 250
# An update is due once the weights or the ridge have changed by this share.
_STALE = 0.2
# A check allows for a factor that overstates the curvature of a row by this much.
_FADED = 100


class Schedule:
    def __init__(self, candidates: list[Candidate], certain: list[Candidate]) -> None:
        self._certain = certain
        cheap = [
            n
            for n, each in enumerate(candidates)
            if each.first_cost + 2 * each.update_cost <= _CHEAP
        ]
        self._candidates = candidates[max(cheap, default=0) :]
        self._norms: list[float] = []
        """The gradient's norm at each product with this preconditioner."""
        self._built: tuple[LinearHessian, Operator] | None = None
        self._age = 0

    def inverse(self, hessian: LinearHessian, gradient_norm: float, aim: float) -> Operator:
        """For the next step."""
        self._norms.append(gradient_norm)
        if len(self._candidates) > 1 and self._pays(self._candidates[1].first_cost, aim):
            self._candidates, self._norms, self._built = self._candidates[1:], [gradient_norm], None
        return self._inverse(hessian, self._due)

    @property
    def patience(self) -> int:
        """The most products for one step, after which a stronger preconditioner has its chance."""
        costs = [each.first_cost / 2 for each in self._candidates[1:]]
        most = _MOST_PATIENCE / (4 if self._candidates[0].factorises else 1)
        return int(max(_LEAST_PATIENCE, min([most, *costs])))

    def spend(self, products: int) -> None:
        """The rest of an iteration costs about two more."""
        self._norms += self._norms[-1:] * (products + 1)
        self._age += products + 2

    def present_inverse(self, hessian: LinearHessian, *, thorough: bool) -> Operator:
        """For a check between steps. If `thorough`, it knows every row's present weight."""
        return self._inverse(
            hessian,
            lambda old, new: thorough and _any_changed(old.own_weights, new.own_weights, _FADED),
        )

    def forget_pace(self) -> None:
        self._norms = []

    def buy_factorisation(self) -> None:
        """Go to the cheapest one at once, if any is within reach."""
        if self._certain and not self._candidates[0].factorises:
            self._candidates, self._norms, self._built = self._certain, [], None

    def _inverse(
        self, hessian: LinearHessian, stale: Callable[[LinearHessian, LinearHessian], bool]
    ) -> Operator:
        if self._built is None or stale(self._built[0], hessian):
            self._built = None
            self._built, self._age = (hessian, self._candidates[0].invert(hessian)), 0
        return self._built[1]

    def _pays(self, cost: float, aim: float) -> bool:
        """Whether, at the pace of late, more products remain than spending `cost` would leave."""
        norms, window = self._norms, max(3, len(self._norms) // 2)
        if len(norms) <= max(window, cost / 4):
            return False
        gained = np.log(min(norms[:-window]) / min(norms))
        wanted = np.log(min(norms) / max(aim, 1e4 * EPSILON * norms[0]))
        return bool(wanted * window > gained * (1.5 * cost + _FEWEST_LEFT))

    def _due(self, old: LinearHessian, new: LinearHessian) -> bool:
        """A broad change may have a third of the time for updates, and one in a few rows less."""
        cost = self._candidates[0].update_cost
        if self._age < 2 * cost:
            return False
        if new.ridge is not old.ridge and _any_changed(old.ridge, new.ridge):
            return True
        if self._age >= max(3, (10 if self._candidates[0].factorises else 3) * cost):
            return _any_changed(old.own_weights, new.own_weights)
        return bool(abs(new.own_weights - old.own_weights).sum() > _STALE * new.own_weights.sum())


def _any_changed(old: Array, new: Array, share: float = _STALE) -> bool:
    return bool((abs(new - old) > share * abs(new)).any())
