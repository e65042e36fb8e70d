"""A path and its refit as one run, which can be watched, interrupted and resumed."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

import solver
from fitting.formulations.linear import LinearFormulation
from fitting.models import LinearModel
from fitting.paths.curve import Curve
from fitting.paths.held_out import METRICS
from fitting.paths.search import Search
from fitting.paths.verdicts import path_warnings, reason_to_cut
from fitting.results import Path, PathProgress, Result
from fitting.specs.fit import FitSpec
from fitting.specs.path import PathSpec
from fitting.specs.problems import LinearSpec
from fitting.tables import Floats
from solver.machine import usable_cores
from solver.problem import Saved
from solver.workspace import Interrupted, single_threaded_blas

Reason = Literal["cancelled", "time_limit"]

_REFIT = "refit_"


class PathRun:
    """Yields a record for each lambda, and then the refit's own, numbered on."""

    def __init__(
        self,
        job: FitSpec,
        formulation: LinearFormulation,
        earlier_model: bytes | None,
        *,
        snapshot: Saved | None = None,
        threads: Callable[[], int] | None = None,
        interrupted: Callable[[], bool] | None = None,
    ) -> None:
        assert isinstance(job.problem, LinearSpec)
        self._began, self._most_seconds = time.perf_counter(), job.stop_rule().max_seconds
        self._job, self._spec, self._formulation = job, job.problem, formulation
        self._path = job.problem.path or PathSpec()
        self._threads, self._interrupted = threads or usable_cores, interrupted or (lambda: False)
        self.termination: solver.Termination | None = None
        self._curve = Curve.empty(np.empty(0))
        self._points: list[Floats | None] = [None] * (1 + self._path.folds)
        """Where the fit on all rows and those of the folds are."""
        self._candidates: dict[int, Floats] = {}
        """The fits on all rows that may yet be chosen, by their place in the grid."""
        self._refit: tuple[LinearFormulation, solver.Run] | None = None
        if snapshot:
            self._restore(snapshot)
        elif job.start:
            self._points[0] = formulation.at(1.0).start(job.start.x, earlier_model)

    def __iter__(self) -> Iterator[solver.Record]:
        with single_threaded_blas(), suppress(Interrupted):
            if not self._is_over:
                yield from self._descend()
            _, run = self._refit = self._refit or self._refit_from(None)
            for record in run:
                iteration = self._curve.done + record.iteration
                yield record._replace(iteration=iteration, seconds=self._seconds)
            self.termination = run.termination
        if self.termination is None and self._seconds >= self._most_seconds:
            self.termination = "time_limit"

    @property
    def progress(self) -> PathProgress | None:
        """This and `path` may be read from another thread."""
        if not (done := self._curve.done):
            return None
        total = done if self._is_over else self._path.count
        return PathProgress(stage="refit" if self._refit else "path", done=done, total=total)

    @property
    def path(self) -> Path:
        scaled = self._formulation.scaled
        metric = METRICS[type(self._spec.loss(scaled.outputs))] if self._path.folds else None
        return self._curve.path(scaled.prepared.encoding, scaled.outputs, metric)

    def snapshot(self) -> Saved:
        points = {-1 - at: x for at, x in enumerate(self._points) if x is not None}
        points |= self._candidates
        stacked = np.array(list(points.values()))
        filled = np.flatnonzero(stacked)
        refit = self._refit[1].snapshot() if self._refit else {}
        return {
            **self._curve.saved(),
            **{_REFIT + name: array for name, array in refit.items()},
            "seconds": np.array(self._seconds),
            "points": np.array(list(points), dtype=np.intp),
            "points_shape": np.array(stacked.shape),
            "points_filled": filled,
            "points_values": stacked.ravel()[filled],
        }

    def report(self, reason: Reason) -> tuple[Result, LinearModel]:
        """The result so far. `reason` names the end of a run that has not terminated."""
        done = self._curve.done
        formulation, run = self._refit or self._refit_from(None)
        outcome = run.outcome("time_limit" if self.termination == "time_limit" else reason)
        iterations = done + outcome.iterations if self._refit else max(0, done - 1)
        result, model = formulation.report(
            replace(outcome, iterations=iterations, seconds=self._seconds)
        )
        result.path = self.path
        result.strength = float(self._curve.strengths[self._chosen]) if done else None
        result.warnings += path_warnings(self._spec, self._path, self._curve, self._is_over)
        if not self._refit:
            result.message = self._unfinished(result)
            result.warnings.append(result.message)
        return result, model

    def _descend(self) -> Iterator[solver.Record]:
        prepared = self._formulation.scaled.prepared
        with np.errstate(all="ignore"):
            search = Search(
                self._job, self._spec, self._path, prepared, self._threads, self._should_stop
            )
            search.begin(self._points, self._curve.strengths if self._curve.done else None)
        if not self._curve.done:
            self._curve = Curve.empty(search.strengths, search.matters)
        while not self._is_over:
            yield self._advance(search)

    @np.errstate(all="ignore")
    def _advance(self, search: Search) -> solver.Record:
        curve, at = self._curve, self._curve.done
        whole, *_ = steps = search.step(at)
        assert whole.x is not None
        curve.add(steps, search.fold_weights, search.whole, search.scales.spreads)
        self._points, self._candidates[at] = [step.x for step in steps], whole.x
        # A later best can have a larger standard error, and so send one_se back to any of them.
        if self._path.choose == "best" or not self._path.folds:
            self._candidates = {self._chosen: self._candidates[self._chosen]}
        return solver.Record(
            at,
            whole.objective,
            whole.gradient_norm,
            None,
            None,
            None,
            whole.block_size,
            self._seconds,
        )

    @property
    def _is_over(self) -> bool:
        return self._curve.done == self._path.count or bool(reason_to_cut(self._spec, self._curve))

    @property
    def _chosen(self) -> int:
        if choices := self._curve.choices(self._curve.done):
            return choices[self._path.choose == "one_se"]
        return self._curve.done - 1

    def _refit_from(self, snapshot: Saved | None) -> tuple[LinearFormulation, solver.Run]:
        job, done = self._job, self._curve.done
        formulation = self._formulation.at(self._curve.strengths[self._chosen] if done else 1.0)
        run = solver.Run(
            formulation.problem,
            job.options(),
            job.stop_rule(),
            seed=job.seed,
            start=self._candidates[self._chosen] if done else None,
            snapshot=snapshot,
            threads=self._threads,
            interrupted=self._should_stop,
        )
        return formulation, run

    def _restore(self, snapshot: Saved) -> None:
        self._began -= float(snapshot["seconds"])
        self._curve = Curve.restored(snapshot)
        stacked = np.zeros(snapshot["points_shape"])
        stacked.flat[snapshot["points_filled"]] = snapshot["points_values"]
        points = {key: stacked[row] for row, key in enumerate(snapshot["points"].tolist())}
        self._points = [points.pop(-1 - at, None) for at in range(len(self._points))]
        self._candidates = points
        if refit := {
            k.removeprefix(_REFIT): v for k, v in snapshot.items() if k.startswith(_REFIT)
        }:
            self._refit = self._refit_from(refit)

    def _unfinished(self, result: Result) -> str:
        is_late = result.termination == "time_limit"
        end = "Ran out of time" if is_late else "Cancelled"
        mend = " Raise max_seconds, or lower path.count." if is_late else ""
        if result.strength is None:
            return f"{end} before the first value of lambda, so nothing has been fitted.{mend}"
        which = "the choice among them" if self._path.folds else "the last of them"
        return (
            f"{end} after {self._curve.done} of {self._path.count} values of lambda. This is the "
            f"path's own fit at {which}, {result.strength:.3g}, with no refit.{mend}"
        )

    def _should_stop(self) -> bool:
        return self._interrupted() or self._seconds >= self._most_seconds

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._began
