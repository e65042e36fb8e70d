"""A point of a function that is given as callables."""

import weakref
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from solver.algorithm.subsolvers.faces import FormedHessian, moving
from solver.arrays import ALL, Array, Block, norm
from solver.general import edges, scaling
from solver.general.hessian import BlockHessian
from solver.general.remainder import UNSETTLED, general_remainder, general_step
from solver.general.trail import Trail
from solver.newton_step import NEGLIGIBLE, Noise
from solver.nonsmooth import NonSmooth
from solver.problem import Hessian, Point, Remainder, Saved
from solver.symmetric import Operator
from solver.workspace import Workspace

# A correction that is longer than its step is no third-order term.
_LARGEST_CORRECTION = 1.0
# In a plunge, the slope along the way explains this share of the depth.
_PLUNGE_SHARE = 0.1
# Shares of the way: a long probe may leave the valley, and a short one drown in round-off.
_PROBES = (1e-2, 1e-4, 1e-6, 1e-8)
_NONE: Array = np.empty(0, dtype=np.intp)


class Functions(NamedTuple):
    """`SmoothProblem` describes them."""

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    hessian: Callable[[Array], Any]
    scale: Callable[[Array], Array] | None
    model: Callable[[Array], Any] | None
    box: NonSmooth | None = None

    def within(self, box: NonSmooth) -> "Functions":
        return Functions(
            partial(edges.value_within, box, self.value),
            partial(edges.gradient_within, box, self.gradient),
            self.hessian and partial(edges.hessian_within, box, self.hessian),  # type: ignore[truthy-function]
            self.scale,
            self.model and partial(edges.hessian_within, box, self.model),
            box,
        )


class GeneralPoint(Point):
    def __init__(
        self, functions: Functions, workspace: Workspace, x: Array, trail: Trail | None
    ) -> None:
        self._functions, self._workspace, self.x = functions, workspace, x
        self.term = functions.box
        self.value = float(functions.value(x)) if np.isfinite(x).all() else np.nan
        self._trail = trail or Trail(x, self.value, np.zeros(len(x)))
        self._unit, self._alike = self._trail.unit, self._trail.alike
        self._curvatures: Array | None = None
        self.unsettled = _NONE
        """Once `remainder` has looked: the variables that Newton's step would still move far."""

    def gradient(self, block: Block = ALL) -> Array:
        return self._gradient[block]

    def differentiable(self) -> bool:
        return bool(np.isfinite(self._gradient).all())

    def hessian(self, block: Block) -> Hessian:
        return self._whole_hessian if block is ALL else self._block_of(self._hessian, block)

    def model(self, block: Block) -> Hessian:
        """Negative curvature seldom lasts, so it is trusted only once a step has gone along it."""
        given, last = self._given_model(block), self._trail.last_step
        if block is not ALL or given is not self.hessian(ALL) or not scaling.is_small(given):
            return given
        if self._convex or (last is not None and last @ given.dot(last) < 0):
            return given
        return self._block_of(scaling.flipped(given.dense(), self._scale, self._moving), ALL)

    def moved(self, block: Block, step: Array) -> Point:
        trial = self._reached(self.x_after(block, step), block, step)
        if self.term is None or not trial.value < self.value or trial.differentiable():
            return trial
        # A variable that rested on a bound is now pulled off it, by an infinite slope.
        pulled = edges.on_bounds(self.term, self.x) & np.isnan(trial.gradient())
        x = edges.stepped_inside(self.term, trial.x, edges.NEARBY, pulled)
        return trial if (x == trial.x).all() else self._reached(x, block, step)

    def _reached(self, x: Array, block: Block, step: Array) -> "GeneralPoint":
        trail = self._trail
        reach = np.maximum(trail.reach, np.abs(x - trail.start))
        last = (step, self._gradient) if block is ALL else (None, None)
        return self._at(
            x,
            Trail(
                trail.start,
                trail.first_value,
                reach,
                self._alike,
                self._unit,
                self._curvatures,
                *last,
            ),
        )

    def saved(self) -> Saved:
        return self._trail.saved()

    def unit(self) -> float:
        if self._functions.scale:
            return 1.0
        if self._unit is None:
            self._unit = self._first_unit()
        return self._unit

    def remainder(self) -> Remainder:
        if self._functions.hessian is None:  # bcd1 needs none.
            return super().remainder()
        if self._plunges_on():
            return Remainder(np.inf, np.inf, round_off=False)
        trail, last = self._trail, self._trail.last_step
        step, squared = self._newton_step(NEGLIGIBLE**2 * (trail.first_value - self.value))
        noise = Noise.of(self.x[self._moving], self._own_curvatures[self._moving])
        if squared > noise.squared:
            self.unsettled = np.flatnonzero(np.abs(step) > UNSETTLED * trail.reach)
        last_squared = np.inf if last is None else last.dot(self.hessian(ALL).dot(last))
        return general_remainder(
            step, squared, value=self.value, trail=trail, last_squared=last_squared, noise=noise
        )

    def corrected(self, step: Array, inverse: Operator, shift: float) -> Array:
        if (bend := self._bend(step)) is None:
            return step
        correction = inverse(bend)
        small = norm(self._scale * correction) <= _LARGEST_CORRECTION * norm(self._scale * step)
        return step - correction if small else step

    def _bend(self, step: Array) -> Array | None:
        """A guess at what g + Hs lacks of the gradient at x + s, from what it lacks behind us."""
        last, before = self._trail.last_step, self._trail.last_gradient
        if last is None or before is None:
            return None
        product = self.hessian(ALL).dot(last)
        return (product @ step / (product @ last)) ** 2 * (before - self._gradient + product)

    def _given_model(self, block: Block) -> Hessian:
        model = self._functions.model
        return self.hessian(block) if model is None else self._block_of(model(self.x), block)

    def _at(self, x: Array, trail: Trail) -> "GeneralPoint":
        return GeneralPoint(self._functions, self._workspace, x, trail)

    def _newton_step(self, allowed: float) -> tuple[Array, float]:
        if isinstance(face := self._moving, slice):
            return general_step(self._gradient, self.hessian(ALL), allowed, self._workspace)
        step, squared, whole = np.zeros(len(self.x)), 0.0, self.hessian(ALL)
        if self._gradient[face].any():
            formed = whole.cheap_to_form and FormedHessian(whole.formed(), self._scale)
            hessian = formed.over(face) if formed else self.hessian(face)
            step[face], squared = general_step(
                self._gradient[face], hessian, allowed, self._workspace
            )
        return step, squared

    def _plunges_on(self) -> bool:
        """Whether f, below zero, keeps falling along the way that the run has come.

        Far down a slanted valley, round-off in the curvature across it hides that from Newton.
        """
        way = np.zeros(len(self.x))
        way[self._moving] = (self.x - self._trail.start)[self._moving]
        slope = self._gradient @ way
        if not slope < _PLUNGE_SHARE * self.value < 0:
            return False
        return any(
            0.5 < (self.moved(ALL, share * way).value - self.value) / (share * slope) < 2
            for share in _PROBES
        )

    def _first_unit(self) -> float:
        """Where the start is convex, Newton's own step is worth a try."""
        change = scaling.typical_change(self.value, self.subgradient(), self._own_curvatures)
        return change if self._convex else scaling.CAUTIOUS * change

    @cached_property
    def _gradient(self) -> Array:
        return np.array(self._functions.gradient(self.x), dtype=float)

    @cached_property
    def _moving(self) -> Block:
        """The variables that no bound holds. Only the curvature among them matters."""
        if self.term is None or (free := moving(self.term, self.x, self._gradient)).all():
            return ALL
        return np.flatnonzero(free)

    @cached_property
    def _hessian(self) -> Any:
        return self._functions.hessian(self.x)

    @cached_property
    def _whole_hessian(self) -> Hessian:
        return self._block_of(self._hessian, ALL)

    @cached_property
    def _convex(self) -> bool:
        hessian, face = self.hessian(ALL), self._moving
        if not hessian.cheap_to_form:
            return False
        if isinstance(face, slice):
            return bool(hessian.formed().inverse(0.0, self._workspace))
        return not len(face) or bool(hessian.formed().over(face).inverse(0.0, self._workspace))

    @cached_property
    def _own_curvatures(self) -> Array:
        hessian = self.hessian(ALL)
        only_products = callable(self._hessian) and not hessian.cheap_to_form
        self._alike = self._alike or only_products or scaling.diagonal_misleads(hessian)
        return scaling.own_curvatures(self.subgradient(), hessian, alike=self._alike)

    @cached_property
    def _scale(self) -> Array:
        if self._functions.scale:
            return self._functions.scale(self.x)
        self._curvatures = scaling.remembered(self._own_curvatures, self._trail.curvatures)
        curvatures = scaling.coupled(self._curvatures, self._given_model(ALL), self._moving)
        return scaling.scale_from(curvatures, self._gradient, self.unit() / scaling.CAUTIOUS)

    def _block_of(self, whole: Any, block: Block) -> Hessian:
        # A circle of references would keep each Hessian until the garbage collector came by.
        point = weakref.proxy(self)
        return BlockHessian(whole, len(self.x), block, self._workspace, lambda: point._scale)
