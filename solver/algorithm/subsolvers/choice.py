"""Which subsolver a block gets, and how well it must solve."""

from collections.abc import Callable

import numpy as np

from solver.algorithm.constants import Constants
from solver.algorithm.state import State
from solver.algorithm.subsolvers import ActiveSet, BarzilaiBorwein, CubicModel, Exact, Krylov
from solver.algorithm.subsolvers.saddle import SaddleEscape, feasible_way_down
from solver.arrays import ALL, Array, Block
from solver.nonsmooth import NonSmooth
from solver.options import LOOSE_TAU, Options
from solver.problem import Hessian, Point, Subsolver
from solver.workspace import Workspace

_SUBSOLVERS: dict[str, Callable[[CubicModel], Subsolver]] = {
    "barzilai_borwein": BarzilaiBorwein,
    "exact": Exact,
    "krylov": Krylov,
}


class Subsolvers:
    def __init__(self, options: Options, workspace: Workspace) -> None:
        self._constants, self._subsolver_name = Constants.of(options), options.subsolver or "auto"
        self._tuned = options.preset == "auto"
        self.chooses_step = (
            self._tuned and self._subsolver_name == "auto" and self._constants.tau >= LOOSE_TAU
        )
        """Whether the user has left it to us which step to take."""
        self._workspace = workspace
        self._kept: tuple[Point, Block, Subsolver] | None = None
        self._saddle: Point | None = None

    def for_block(self, state: State, block: Block, aim: float) -> Subsolver:
        point = state.point
        if subsolver := self._kept_for(point, block):
            return subsolver
        self.forget()
        if self.chooses_step:
            subsolver = point.own_subsolver(block, aim)
        if subsolver is None:
            curvature = point.model if self._tuned else point.hessian
            hessian = curvature(block)
            model = self._model(point.gradient(block), hessian, self._forcing(state, aim))
            if point.term is None:
                subsolver = self._smooth(model)
            else:
                subsolver = self._active_set(model, point, point.term, block, curvature)
        # Snapshots do not hold this work, and the paper's runs must resume bit for bit.
        if self._tuned:
            self._kept = point, block, subsolver
        return subsolver

    def forget(self) -> None:
        self._kept = self._saddle = None

    def finds_way_down(self, point: Point) -> bool:
        """Whether `point` is a saddle. If so, the next subsolver of all variables leaves it."""
        if self._saddle is point and self._kept_for(point, ALL):
            return True
        model = self._model(point.gradient(), point.hessian(ALL), np.inf)
        escape: SaddleEscape | ActiveSet
        if point.term is None:
            escape = SaddleEscape(model)
            found = escape.possible
        else:
            escape = self._active_set(model, point, point.term, ALL, point.hessian)
            escape.way_down = feasible_way_down(escape, point.unit())
            found = escape.way_down is not None
        if found:
            self._kept, self._saddle = (point, ALL, escape), point
        return found

    def _kept_for(self, point: Point, block: Block) -> Subsolver | None:
        """After a rejected step on the same block, only sigma is new and the old work serves."""
        same = self._kept and self._kept[0] is point and self._kept[1] is block
        return self._kept[2] if self._kept and same else None

    def _name_for(self, hessian: Hessian) -> str:
        if self._subsolver_name != "auto":
            return self._subsolver_name
        return "exact" if hessian.cheap_to_form else "krylov"

    def _smooth(self, model: CubicModel) -> Subsolver:
        return _SUBSOLVERS[self._name_for(model.hessian)](model)

    def _active_set(
        self,
        model: CubicModel,
        point: Point,
        term: NonSmooth,
        block: Block,
        curvature: Callable[[Block], Hessian],
    ) -> ActiveSet:
        return ActiveSet(
            model,
            point.x[block],
            term.over(block),
            lambda face: curvature(face if isinstance(block, slice) else block[face]),
            self._smooth,
            exact=self._name_for(model.hessian) == "exact",
        )

    def _model(self, gradient: Array, hessian: Hessian, forcing: float) -> CubicModel:
        tau, beta = self._constants.tau, self._constants.beta
        rough = self._tuned and self._subsolver_name != "exact"
        return CubicModel(
            gradient, hessian, self._workspace, tau, beta, self._tuned, forcing, rough
        )

    def _forcing(self, state: State, aim: float) -> float:
        """Solve loosely while far away, and at the end no better than the aim needs."""
        if not self._tuned:
            return np.inf
        gradient_norm = np.float64(state.gradient_norm)
        superlinear = min(0.2, (gradient_norm / state.first.gradient_norm) ** 0.4)
        return max(superlinear, min(0.2, 0.3 * aim / gradient_norm), 1e-4)
