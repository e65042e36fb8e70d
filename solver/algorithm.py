"""Algorithm 1 as a step from one state to the next, and the tests that end it."""

import numpy as np

from solver.arrays import ALL, EPSILON, Block, norm
from solver.descent import BlockDescent
from solver.ibcn import CubicNewton
from solver.options import Options, Stop
from solver.outcome import Termination
from solver.problem import Point, Problem
from solver.selection import Selector
from solver.state import Progress, State
from solver.update import Method, Update
from solver.workspace import Workspace

_IDLE_SWEEPS = 8
_UNBOUNDED = 1e30


class Algorithm:
    def __init__(self, problem: Problem, options: Options, stop: Stop, workspace: Workspace):
        self._problem, self._options, self._stop = problem, options, stop
        self._select = Selector(options, problem.size, workspace)
        self._newton = CubicNewton(options, stop.gradient_norm, workspace)
        self._method: Method = self._newton
        if options.method != "ibcn":
            self._method = BlockDescent(workspace, scaled=options.method == "bcd2")
        self._leaves_saddles = (
            problem.general and options.preset == "auto" and options.method == "ibcn"
        )

    def first_state(self, point: Point) -> State:
        value, gradient_norm = point.value, np.nan
        if not (np.isfinite(value) and np.isfinite(gradient_norm := norm(point.gradient()))):
            raise self._problem.overflow()
        sigma, progress = self._options.sigma0 or 0.0, Progress(value, gradient_norm)
        return State(point, 0, sigma, value, gradient_norm, 0, value, gradient_norm, progress)

    def step(self, state: State) -> tuple[State, Update, int]:
        """One iteration: the next state, the update that led to it and the size of its block."""
        at_saddle = self._leaves_saddles and self._at_saddle(state)
        block = ALL if at_saddle else self._select(state)
        if at_saddle or self._worth_updating(state, block):
            update = self._method.update(state, block)
        else:
            update = Update(state.point, state.sigma)
        count = self._problem.size if isinstance(block, slice) else len(block)
        return self._advance(state, update, count), update, count

    def termination(self, state: State) -> Termination | None:
        if self._problem.general and state.objective < -_UNBOUNDED * max(
            1, abs(state.first_objective)
        ):
            return "unbounded"
        if state.gradient_norm <= self._stop.gradient_norm and not self._at_saddle(state):
            return "converged"
        if self._stalled(state):
            return "stalled"
        return "max_iterations" if state.iteration >= self._stop.max_iterations else None

    def knows_gradient(self, state: State) -> bool:
        """Cyclic and random selection pay for the whole gradient only as a sweep ends."""
        return self._select.greedy or state.visited % self._problem.size == 0

    def _worth_updating(self, state: State, block: Block) -> bool:
        """A block that is already solved would give a rho of pure noise, and inflate sigma."""
        if self._select.greedy:
            return True
        return bool(norm(state.point.gradient(block)) > 1e-8 * state.gradient_norm)

    def _advance(self, state: State, update: Update, count: int) -> State:
        point, gradient_norm = update.point, state.gradient_norm
        visited = self._select.visited_after(state, count)
        if self._select.greedy or visited % self._problem.size == 0:
            gradient_norm = norm(point.gradient())
            if gradient_norm <= self._stop.gradient_norm:
                point = point.refreshed()
                gradient_norm = norm(point.gradient())
        objective = min(state.objective, point.value)
        return State(
            point,
            state.iteration + 1,
            update.sigma,
            objective,
            gradient_norm,
            visited,
            state.first_objective,
            state.first_gradient_norm,
            _track(state, update, objective, gradient_norm),
        )

    def _stalled(self, state: State) -> bool:
        """Small blocks make slow and uneven progress, so a long run of them gets more patience."""
        if state.progress.idle < _IDLE_SWEEPS:
            return False
        sweep = self._select.sweep_length(state)
        slow = sweep > 1 or self._options.method != "ibcn" or not self._problem.general
        return state.progress.idle >= _IDLE_SWEEPS * sweep + slow * (state.iteration // 10)

    def _at_saddle(self, state: State) -> bool:
        """Whether the gradient has nothing more to offer while the curvature still does."""
        flat = state.gradient_norm <= self._stop.gradient_norm or state.progress.idle > 2
        return (
            self._leaves_saddles
            and flat
            and not self._stalled(state)
            and self._newton.finds_way_down(state.point)
        )


def _track(state: State, update: Update, objective: float, gradient_norm: float) -> Progress:
    last = state.progress
    if objective < last.objective - 64 * EPSILON * abs(last.objective):
        return Progress(objective, gradient_norm)
    if gradient_norm < 0.9 * last.gradient_norm:
        return Progress(last.objective, gradient_norm)
    return Progress(last.objective, last.gradient_norm, last.idle + (not update.searching))
