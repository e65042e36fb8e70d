"""Algorithm 1 as a step from one state to the next."""

import numpy as np

from solver.algorithm.constants import Constants
from solver.algorithm.cubic_newton import CubicNewton
from solver.algorithm.descent import BlockDescent
from solver.algorithm.selection import Selector
from solver.algorithm.state import Progress, State
from solver.algorithm.stopping import Stopping, tracked
from solver.algorithm.update import Method, Update
from solver.arrays import ALL, Block, norm
from solver.options import Options, Stop
from solver.problem import Point, Problem
from solver.workspace import Workspace

_SOLVED_BLOCK = 1e-8


class Algorithm:
    def __init__(self, problem: Problem, options: Options, stop: Stop, workspace: Workspace):
        self._problem = problem
        self._tuned = options.preset == "auto" and options.method == "ibcn"
        self._first_sigma = Constants.of(options).sigma0
        self._select = Selector(options, problem.size, workspace)
        self._method: Method
        newton = None
        if options.method == "ibcn":
            self._method = newton = CubicNewton(options, workspace)
        else:
            self._method = BlockDescent(workspace, scaled=options.method == "bcd2")
        self.stopping = Stopping(stop, options, self._select, newton, general=problem.general)

    def first_state(self, point: Point) -> State:
        """Line 1."""
        if not (np.isfinite(point.value) and np.isfinite(point.subgradient()).all()):
            raise self._problem.overflow()
        first = Progress(point.value, norm(point.subgradient()))
        sigma = self._first_sigma
        return State(point, 0, sigma, point.value, first.gradient_norm, 0, np.inf, first, first)

    def step(self, state: State) -> tuple[State, Update, int]:
        """Line 3 chooses the block and the method's `update` is lines 4 to 7.

        Returns the next state, the update that led to it and the size of its block.
        """
        if self.stopping.at_saddle(state):
            block: Block = ALL
            update = self._method.update(state, block, self.stopping.aim)
        elif self._already_solved(state, block := self._select(state)):
            update = Update(state.point, state.sigma)
        elif opening := self._opening(state):
            update = Update(opening, state.sigma)
        else:
            update = self._method.update(state, block, self.stopping.aim)
        count = self._problem.size if isinstance(block, slice) else len(block)
        return self._advance(state, update, count), update, count

    def knows_gradient(self, visited: int) -> bool:
        """Cyclic and random selection pay for the whole gradient only as a sweep ends."""
        return self._select.greedy or visited % self._problem.size == 0

    def _opening(self, state: State) -> Point | None:
        """It may move any variable, so a run on smaller blocks goes without."""
        allowed = self._tuned and state.iteration == 0 and self._select.sweep_length(state) == 1
        return state.point.opening() if allowed else None

    def _already_solved(self, state: State, block: Block) -> bool:
        """Updating such a block would give a rho of pure noise, and inflate sigma."""
        if self._select.greedy:
            return False
        return bool(norm(state.point.subgradient(block)) <= _SOLVED_BLOCK * state.gradient_norm)

    def _advance(self, before: State, update: Update, count: int) -> State:
        visited = self._select.visited_after(before, count)
        state = self._state_after(before, update, visited)
        if not (self.knows_gradient(visited) and self.stopping.note(before, state)):
            return state
        if (fresh := update.point.refreshed()) is update.point:
            return state
        # Otherwise each refresh would bring new round-off to chase, and the run would never end.
        more_to_gain = update.more_to_gain and not self._tuned
        return self._state_after(before, update._replace(more_to_gain=more_to_gain), visited, fresh)

    def _state_after(
        self, before: State, update: Update, visited: int, fresh: Point | None = None
    ) -> State:
        point, gradient_norm = fresh or update.point, before.gradient_norm
        if self.knows_gradient(visited):
            gradient_norm = norm(point.subgradient())
        objective = min(before.objective, point.value)
        return State(
            point=point,
            iteration=before.iteration + 1,
            sigma=update.sigma,
            objective=objective,
            gradient_norm=gradient_norm,
            visited=visited,
            successes_in_a_row=0 if update.point is before.point else before.successes_in_a_row + 1,
            first=before.first,
            progress=tracked(before, objective, gradient_norm, more_to_gain=update.more_to_gain),
        )
