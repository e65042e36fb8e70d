"""The fit on all rows and those of the folds, which go down one grid of lambdas together."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import call

import numpy as np

import solver
from fitting.features import Prepared
from fitting.features.folds import Folds
from fitting.formulations.path_costs import factorises
from fitting.paths.grid import Scales, Tolerance, grid, lasso_range, ridge_range
from fitting.paths.problems import cases
from fitting.paths.walks import RidgeWalk, SolverWalk, Step, Walk, ridge_of
from fitting.specs.fit import FitSpec
from fitting.specs.path import PathSpec
from fitting.specs.problems import LinearSpec
from fitting.tables import Floats
from solver.linear.ridge import Ridge
from solver.workspace import Workspace

# On less data a solve is mostly Python, and threads would only wait for each other.
_SMALLEST_SHARED = 1_000_000
_ANY_RANGE = 1.0, 1e-2


class Search:
    strengths: Floats
    matters: bool
    """False if the fit is the same at every lambda."""

    def __init__(
        self,
        job: FitSpec,
        spec: LinearSpec,
        path: PathSpec,
        prepared: Prepared,
        threads: Callable[[], int],
        interrupted: Callable[[], bool],
    ) -> None:
        self._job, self._spec, self._path, self._prepared = job, spec, path, prepared
        self._threads = threads if prepared.matrix.size >= _SMALLEST_SHARED else lambda: 1
        self._interrupted = interrupted
        self.matters = bool(np.ptp(prepared.targets) or spec.bounds or not spec.intercept)
        self._workspace = Workspace(job.seed, self._threads)
        self._workspace.should_stop = interrupted
        splits = []
        if path.folds:
            classes = prepared.encoding.classes
            folds = Folds(prepared.targets, classes, prepared.weights, path.folds, job.seed)
            splits = [folds.split(index) for index in range(path.folds)]
        self.fold_weights = np.array([split.weight or 1.0 for split in splits])
        self._cases = cases(job, spec, prepared, splits, self._workspace)
        self.whole = self._cases[0].problem
        self.scales = Scales.of(self.whole, len(prepared.targets), self._workspace)
        self._walks: list[Walk] = []

    def begin(self, starts: Sequence[Floats | None], strengths: Floats | None = None) -> None:
        """From a point for each fit. `strengths` is the grid, if an earlier attempt has set it."""
        scales, matrix = self.scales, self._prepared.matrix
        factors = self.whole.penalty_factors
        is_all_penalised = factors is None or factors.all()
        rows, columns = matrix.shape
        is_cheap = factorises(self._spec, self._job.options(), rows, columns, matrix.size)
        if is_cheap and is_all_penalised and scales.is_well_scaled:
            self._walks = self._ridge_walks(strengths)
        else:
            self._walks = self._solver_walks(starts, strengths)

    def step(self, index: int) -> list[Step]:
        """The fits at one lambda, that on all rows first."""
        self._workspace.poll()
        paths = [walk.path for walk in self._walks if isinstance(walk, SolverWalk)]
        solver.Path.share_pass(paths, self._threads)
        return self._workspace.each(lambda walk: walk.step(index), self._walks)

    def _ridge_walks(self, strengths: Floats | None) -> list[Walk]:
        (whole, *folds), workspace = self._cases, self._workspace
        kernel = Ridge.kernel(whole.problem, workspace) if whole.is_wide else None
        shared = kernel if self._prepared.scale is None and not self._prepared.unfilled else None
        makers = [partial(ridge_of, whole, workspace, kernel)]
        makers += [partial(ridge_of, case, workspace, shared) for case in folds]
        # The grid waits for the first, so the other cores begin on the folds.
        made = list(workspace.map(call, makers[: self._threads()]))
        if strengths is None:
            strengths = grid(self._path, *ridge_range(self.scales, made[0].least_curvature))
        self.strengths = strengths
        ridges: list[Ridge | Callable[[], Ridge]] = [*made, *makers[len(made) :]]
        return [RidgeWalk(*each, strengths) for each in zip(self._cases, ridges, strict=True)]

    def _solver_walks(
        self, starts: Sequence[Floats | None], strengths: Floats | None
    ) -> list[Walk]:
        job, count = self._job, len(self._cases)
        paths = [
            solver.Path(
                case.problem,
                job.options(),
                seed=job.seed,
                start=start,
                threads=lambda: max(1, self._threads() // count),
                interrupted=self._interrupted,
            )
            for case, start in zip(self._cases, starts, strict=True)
        ]
        if strengths is None:
            strengths = grid(self._path, *self._range(paths[0]))
        self.strengths, tolerance = strengths, Tolerance.of(self._spec, self.scales)
        return [
            SolverWalk(case, path, strengths, tolerance, job.stop_rule())
            for case, path in zip(self._cases, paths, strict=True)
        ]

    def _range(self, whole: solver.Path) -> tuple[float, float]:
        if self.scales.factors.any():
            if not self._spec.l1_share:
                return ridge_range(self.scales, np.inf)
            lambda_max = whole.lambda_max()
            self._workspace.poll()
            if lambda_max > self.scales.round_off / self._spec.l1_share:
                return lasso_range(self._spec, self.scales, lambda_max)
        self.matters = False
        return _ANY_RANGE
