"""Minimises the cubic model plus a non-smooth term, m(s) + h(x + s) - h(x).

A proximal-gradient step plays the part of s-hat, and nothing that follows raises the model. As in
Moré and Toraldo (1991), such steps find a face and a smooth subsolver minimises over it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.algorithm.subsolvers.exact import Exact
from solver.algorithm.subsolvers.faces import FormedHessian, HessianOver, unpressed
from solver.algorithm.subsolvers.model import CubicModel
from solver.algorithm.subsolvers.valley import Valley
from solver.arrays import Array, finite, norm
from solver.nonsmooth import NonSmooth
from solver.problem import Step, Subsolver

_MOST_FACES = 100
_MOST_PROXIMAL_STEPS = 5
_MOST_HALVINGS = 60
_MOST_PROJECTIONS = 12
_SUFFICIENT_DECREASE = 0.01
_ROUND_OFF = 1e-12
# Factorisations do not stop early, so with them only the face is left to get right.
_EXACT_FORCING = 1e-8
# The share of its way that a variable goes to a bound on which the function is not finite.
_SHORT_OF_BOUND = 0.9


class _Iterate(NamedTuple):
    step: Step
    value: float
    """m(s) + h(x + s) - h(x)"""
    gradient: Array
    """Of m."""
    x: Array


class ActiveSet:
    """`smooth` makes the subsolver of a face. It is `exact` if it factorises the whole block's."""

    def __init__(
        self,
        model: CubicModel,
        x: Array,
        term: NonSmooth,
        hessian_over: HessianOver,
        smooth: Callable[[CubicModel], Subsolver],
        *,
        exact: bool,
    ) -> None:
        self.scale = model.hessian.scale() if model.scaled else np.ones(len(x))
        if model.hessian.cheap_to_form:
            formed = FormedHessian(model.hessian.formed(), self.scale)
            model, hessian_over = replace(model, hessian=formed), formed.over
        if exact:
            model = replace(model, forcing=_EXACT_FORCING)
        self.model, self.x, self.term, self.hessian_over = model, x, term, hessian_over
        self._smooth, self.exact = smooth, exact
        self._origin = _Iterate(Step(np.zeros(len(x)), 0.0, 0.0, 0.0), 0.0, model.gradient, x)
        self._first_norm = norm(self._subgradient(self._origin))
        self._sigma = 0.0
        self._last: tuple[Array, CubicModel, Subsolver] | None = None
        """The last face, with its model and its subsolver."""
        self.way_down: Array | None = None
        """A direction of negative curvature to start along."""

    def step(self, sigma: float) -> Step:
        self._sigma = sigma
        at = self._origin if self.way_down is None else self._along(self.way_down)
        at = self._proximal_steps(at)
        if not self.exact and self._is_solved(self._subgradient(at), at):
            return at.step
        free, earlier = unpressed(self.term, at.x, at.gradient), 0.0
        for _ in range(_MOST_FACES):
            self.model.workspace.poll()
            at, blocked, settled = self._on_face(at, free)
            subgradient = self._subgradient(at)
            if self._is_solved(subgradient[~free] if settled else subgradient, at):
                break
            if blocked.any():
                free &= ~blocked
                continue
            if not at.value < earlier + _ROUND_OFF * earlier:
                break
            earlier, at = at.value, self._proximal_steps(at)
            free = unpressed(self.term, at.x, at.gradient)
        return at.step

    def short_of_bounds(self, reached: Array) -> "ActiveSet | None":
        """This subsolver, kept off the bounds that its step `reached`. None if there were none."""
        (weights, low, high), x = self.term, self.x
        arrived = (reached != x) & ((reached == low) | (reached == high))
        if not arrived.any():
            return None
        near = x + _SHORT_OF_BOUND * (reached - x)
        near = np.where(near == reached, x, near)
        low, high = (np.where(arrived & (reached == end), near, end) for end in (low, high))
        term = NonSmooth(weights, low, high)
        return ActiveSet(self.model, x, term, self.hessian_over, self._smooth, exact=self.exact)

    def valley(self) -> Valley | None:
        """That of the last face. Corrections know of bounds, but not of an l1 penalty's slope."""
        if not self.exact or self._last is None or self.term.weights.any():
            return None
        face, _, subsolver = self._last
        valley = subsolver.valley() if isinstance(subsolver, Exact) else None
        return None if valley is None else valley.within(face, self.scale)

    def _at(self, s: Array) -> _Iterate:
        model, term = self.model, self.term
        product, scaled = model.hessian.dot(s), self.scale * s
        slope, length = model.gradient.dot(s) + term.change(self.x, s), norm(scaled)
        step, shift = Step(s, slope, s.dot(product), length), self._sigma * length / 2
        value = slope + step.curvature / 2 + shift * length * length / 3
        gradient = model.gradient + product + shift * self.scale * scaled
        return _Iterate(step, value, gradient, term.moved(self.x, s))

    def _subgradient(self, at: _Iterate) -> Array:
        return self.term.smallest_subgradient(at.x, at.gradient) / self.scale

    def _is_solved(self, subgradient: Array, at: _Iterate) -> bool:
        tolerance = self.model.tolerance(self._first_norm, at.step.length)
        return not np.linalg.norm(subgradient) > tolerance

    def _falls_enough(self, at: _Iterate, trial: _Iterate) -> bool:
        change = trial.step.vector - at.step.vector
        promised = at.gradient.dot(change) + self.term.change(at.x, change)
        return bool(trial.value < at.value + _SUFFICIENT_DECREASE * min(promised, 0))

    def _best_length(self, at: _Iterate, direction: Array, steepness: float) -> float:
        """Along a direction of length 1 on which the model falls by `steepness`, were h linear."""
        curvature = finite(direction.dot(self.model.hessian.dot(direction)))
        curvature += self._sigma * at.step.length / 2
        root = np.hypot(curvature, np.sqrt(2 * self._sigma) * np.sqrt(steepness))
        if curvature > 0:
            return 2 * steepness / (curvature + root)
        return (root - curvature) / self._sigma

    def _along(self, direction: Array) -> _Iterate:
        origin, face = self._origin, self.term.face(self.x)
        direction = direction / norm(self.scale * direction)
        s = self._best_length(origin, direction, 0.0) * direction
        for _ in range(_MOST_HALVINGS):
            both = (
                self._at(np.clip(way, face.low - self.x, face.high - self.x)) for way in (s, -s)
            )
            if (trial := min(both, key=lambda each: each.value)).value < 0:
                return trial
            s = s / 2
        return origin

    def _proximal_steps(self, at: _Iterate) -> _Iterate:
        """For as long as they change the face."""
        smooth = self.term.smooth_at(at.x)
        for _ in range(_MOST_PROXIMAL_STEPS):
            at = self._proximal_step(at)
            before, smooth = smooth, self.term.smooth_at(at.x)
            if (before == smooth).all():
                break
        return at

    def _proximal_step(self, at: _Iterate) -> _Iterate:
        """It is taken in s, since x + s would lose the digits of a short one."""
        subgradient, (weights, low, high), x = self._subgradient(at), self.term, self.x
        if not (steepness := norm(subgradient)) > 0:
            return at
        length = self._best_length(at, subgradient / steepness / self.scale, steepness)
        lengths = length / steepness / self.scale / self.scale
        for _ in range(_MOST_HALVINGS):
            if_positive = at.step.vector - lengths * (at.gradient + weights)
            if_negative = at.step.vector - lengths * (at.gradient - weights)
            s = np.minimum(np.maximum(-x, if_positive), if_negative)
            s = np.minimum(np.maximum(s, low - x), high - x)
            if self._falls_enough(at, trial := self._at(s)):
                return trial
            if abs(trial.value - at.value) < _ROUND_OFF * -at.value:
                break
            lengths = lengths / 2
        return at

    def _on_face(self, at: _Iterate, free: Array) -> tuple[_Iterate, Array, bool]:
        """A better iterate, the variables that blocked its way, and if it is the face's best."""
        if not len(face := np.flatnonzero(free)):
            return at, free, True
        held = np.where(free, 0.0, at.step.vector)
        rest = self._at(held) if held.any() else self._origin
        pull = self.term.weights * np.sign(at.x)
        target = held + self._minimiser(face, rest.gradient + pull, rest.step.length)
        found, blocked, whole = self._search(at, target)
        if found is at and not blocked.any():
            # Beyond a ridge, or found too roughly. A step from where we are does lead downhill.
            onward = self._minimiser(face, at.gradient + pull, at.step.length)
            return *self._search(at, at.step.vector + onward)[:2], False
        return found, blocked, whole

    def _minimiser(self, face: Array, gradient: Array, held: float) -> Array:
        gradient, last = gradient[face], self._last
        same_face = last is not None and np.array_equal(last[0], face)
        if last and same_face and last[1].held == held and (last[1].gradient == gradient).all():
            subsolver = last[2]
        else:
            hessian = last[1].hessian if last and same_face else self.hessian_over(face)
            forcing = self.model.forcing * self._first_norm / norm(gradient / self.scale[face])
            model = replace(
                self.model, gradient=gradient, hessian=hessian, forcing=forcing, held=held
            )
            subsolver = self._smooth(model)
            self._last = face, model, subsolver
        s = np.zeros(len(self.x))
        s[face] = subsolver.step(self._sigma).vector
        return s

    def _search(self, at: _Iterate, target: Array) -> tuple[_Iterate, Array, bool]:
        """Back along the way to `target` as the face's walls bend it. Returns as `_on_face`."""
        s, walls = at.step.vector, self.term.face(at.x)
        low, high = walls.low - self.x, walls.high - self.x
        inside = np.minimum(np.maximum(target, low), high)
        beyond, trial = (target < low) | (target > high), self._at(inside)
        if not beyond.any() and trial.value <= at.value - _ROUND_OFF * at.value:
            return trial, beyond, True
        # The share of the way at which each variable meets its wall.
        meets = np.where(beyond, (inside - s) / (target - s), np.inf)
        share, first = 1.0, meets.min()
        for count in range(_MOST_PROJECTIONS, -_MOST_PROJECTIONS, -1):
            if self._falls_enough(at, trial):
                return trial, meets <= share, False
            # The first wall is not passed over: the next face is the smaller for it.
            share = max(share / 2 * (count > 0), first) if share > first else share / 2
            if share <= 0:
                break
            trial = self._at(np.where(meets <= share, inside, s + share * (target - s)))
            if share == first and trial.value <= at.value - _ROUND_OFF * at.value:
                return trial, meets <= share, False
        return at, meets <= 0, False
