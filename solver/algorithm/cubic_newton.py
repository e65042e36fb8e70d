"""Lines 4 to 7 of Algorithm 1: the cubic Newton update of one block."""

from collections.abc import Callable

import numpy as np

from solver.algorithm.constants import Constants
from solver.algorithm.state import State
from solver.algorithm.subsolvers import ActiveSet, BarzilaiBorwein, CubicModel, Exact, Krylov
from solver.algorithm.subsolvers.saddle import SaddleEscape, feasible_way_down
from solver.algorithm.update import Update, decrease, lost_in_round_off
from solver.arrays import ALL, TINY, Array, Block
from solver.nonsmooth import NonSmooth
from solver.options import LOOSE_TAU, Options
from solver.problem import Hessian, Point, Step, Subsolver
from solver.workspace import Workspace

_SUBSOLVERS: dict[str, Callable[[CubicModel], Subsolver]] = {
    "barzilai_borwein": BarzilaiBorwein,
    "exact": Exact,
    "krylov": Krylov,
}
_LARGEST_SIGMA = 1e300


class CubicNewton:
    def __init__(self, options: Options, workspace: Workspace) -> None:
        self._constants, self._subsolver_name = Constants.of(options), options.subsolver or "auto"
        self._tuned = options.preset == "auto"
        self._chooses_step = (
            self._tuned and self._subsolver_name == "auto" and self._constants.tau >= LOOSE_TAU
        )
        """Whether the user has left it to us which step to take."""
        self._workspace = workspace
        self._kept: tuple[Point, Block, Subsolver] | None = None
        self._saddle: Point | None = None

    def update(self, state: State, block: Block, aim: float) -> Update:
        point = state.point
        # Line 4: an approximate minimiser of the cubic model, plus the non-smooth term if any.
        subsolver = self._subsolver(state, block, aim)
        step = self._step(state, subsolver)
        exact = subsolver.exact if type(subsolver) is ActiveSet else type(subsolver) is Exact
        if type(subsolver) is ActiveSet:
            step = self._within_domain(state, block, subsolver, step)
        elif self._chooses_step and block is ALL and type(subsolver) is Exact:
            step = self._along_valley(state, subsolver, step)
        trial = step.trial or point.moved(block, step.vector)
        # Line 5: the actual decrease over the one that the quadratic model predicts.
        rho = self._rho(point, trial, block, step)
        # Line 6: a trial that is not finite has a rho of NaN, and fails.
        next_point = trial if rho >= self._constants.eta1 else point
        # Line 7.
        sigma = self._next_sigma(state, rho, step)
        confirmed = not exact and _confirmed(step, rho)
        more_to_gain = confirmed or _searching(step, state, sigma)
        return Update(next_point, sigma, rho, more_to_gain)

    def finds_way_down(self, point: Point) -> bool:
        """Whether `point` is a saddle. If so, the next update of all variables leaves it."""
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

    def _step(self, state: State, subsolver: Subsolver) -> Step:
        """Under `auto` the cubic term is sigma |s|^3 / sqrt(unit), where |s|^2 is in f's units."""
        if not self._tuned:
            return subsolver.step(state.sigma)
        weight = state.point.unit() ** -0.5
        step = subsolver.step(min(max(weight * state.sigma, TINY), _LARGEST_SIGMA))
        return step._replace(length=step.length * np.cbrt(weight))

    def _within_domain(self, state: State, block: Block, faces: ActiveSet, step: Step) -> Step:
        """Many a function ends on its bound, as x log x does. The step then stops short of it."""
        point = state.point
        if self._chooses_step and block is ALL and faces.exact:
            step = self._along_valley(state, faces, step)
        trial = step.trial or point.moved(block, step.vector)
        outside = np.isnan(decrease(point, trial, block, step.vector))
        if outside and (shorter := faces.short_of_bounds(trial.x[block])):
            return self._step(state, shorter)
        return step._replace(trial=trial)

    def _along_valley(self, state: State, subsolver: Exact | ActiveSet, step: Step) -> Step:
        point, valley = state.point, None
        # After a rejection the step starts out plain, as the proof of convergence needs.
        if state.successes_in_a_row and (valley := subsolver.valley()):
            step = valley.bent(step, point)
        trial = point.moved(ALL, step.vector)
        lacking = self._constants.eta1 - self._rho(point, trial, ALL, step)
        if lacking > 0 and (valley := valley or subsolver.valley()):
            vector = valley.across(step, point, trial, lacking * step.predicted_decrease)
            if vector is not None and (second := point.moved(ALL, vector)).value < trial.value:
                return step._replace(vector=vector, trial=second)
        return step._replace(trial=trial)

    def _rho(self, point: Point, trial: Point, block: Block, step: Step) -> float:
        if not step.predicted_decrease > 0:
            return np.nan
        noise = point.value_noise if self._tuned else 0.0
        return decrease(point, trial, block, step.vector, noise) / step.predicted_decrease

    def _kept_for(self, point: Point, block: Block) -> Subsolver | None:
        """After a rejected step on the same block, only sigma is new and the old work serves."""
        same = self._kept and self._kept[0] is point and self._kept[1] is block
        return self._kept[2] if self._kept and same else None

    def _subsolver(self, state: State, block: Block, aim: float) -> Subsolver:
        point = state.point
        if subsolver := self._kept_for(point, block):
            return subsolver
        self._kept = self._saddle = None
        if self._chooses_step:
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

    def _next_sigma(self, state: State, rho: float, step: Step) -> float:
        """The paper's runs take the low end of each interval; `auto` fits a value."""
        c, sigma = self._constants, state.sigma
        if rho >= c.eta2:
            # Falling fast just after a rejection only brings on the next one.
            fall = max(c.gamma1, 0.7 ** (state.successes_in_a_row + 1)) if self._tuned else c.gamma1
            low, high = max(c.sigma_min, fall * sigma), sigma
        elif rho >= c.eta1:
            low, high = sigma, c.gamma2 * sigma
        else:
            low, high = c.gamma2 * sigma, c.gamma3 * sigma
        fitted = _fitted_sigma(rho, step) if self._tuned else low
        return min(fitted if fitted > low else low, high, _LARGEST_SIGMA)


def _searching(step: Step, state: State, next_sigma: float) -> bool:
    """Sigma rises after a step that promised a real decrease, or falls after one it cut short.

    A fall just after a rise is no search, or sigma could swing to and fro for ever.
    """
    sigma, value = state.sigma, state.point.value
    if next_sigma > sigma:
        return step.predicted_decrease > 0 and not lost_in_round_off(step.predicted_decrease, value)
    return next_sigma < sigma and state.successes_in_a_row > 0 and step.curvature < -step.slope / 2


def _confirmed(step: Step, rho: float) -> bool:
    """Subspace steps lower the gradient unevenly, but round-off would not give a rho this exact."""
    return step.trial is not None and abs(rho - 1) < 1e-3


def _fitted_sigma(rho: float, step: Step) -> float:
    """The sigma at which the model would have predicted f(x + s) (Gould, Porcelli, Toint, 2012).

    A wild trial value would make it huge, so it may at most cut the same step to a quarter.
    """
    cube = step.length**3
    matching = 6 * (1 - rho) * step.predicted_decrease / cube
    quartering = 32 * (-step.slope - step.curvature / 4) / cube
    return np.fmin(matching, quartering)
