"""A run: Algorithm 1 with a clock, a record of each iteration, and snapshots."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.algorithm.answer import checks_newton_step
from solver.algorithm.iteration import Algorithm
from solver.algorithm.state import pack, saved_point, unpack
from solver.arrays import Array, norm
from solver.errors import NumericalError, OptionError
from solver.options import Options, Stop
from solver.outcome import Outcome, Record, Termination, explain
from solver.problem import Point, Problem, Saved
from solver.workspace import Interrupted, Workspace, single_threaded_blas

DEFAULT_OPTIONS, DEFAULT_STOP = Options(), Stop()
START_MOVED = "The start lay outside the bounds, so it was moved onto them."
_START_MOVED = "start_moved"
_LEAST_CARRIED = 1e-6


class Run:
    """A solve that you can watch, interrupt and resume.

    Iterating over it yields a `Record` for iteration 0 and for each one after. It raises what
    `solve` does.

    Parameters
    ----------
    problem : LinearProblem, SmoothProblem or another Problem
        The function to minimise.
    options : Options, optional
        How to solve. The default is the preset `auto`.
    stop : Stop, optional
        The tolerance, and the limits on iterations and time.
    seed : int, default 0
        The same seed gives the same run, on any number of cores.
    start : array of shape (problem.size,), optional
        The first point. The default is zero. It is moved onto any bounds that it lies outside.
    snapshot : mapping of arrays, optional
        What `snapshot()` returned. It takes the place of `seed` and `start`.
    threads : callable, optional
        Returns how many cores the run may use at the moment. The default is all.
    interrupted : callable, optional
        Once it returns true the iteration ends, even inside a slow step, at the last yielded state.

    Attributes
    ----------
    termination : Termination or None
        How the run ended; None while it can go on.

    Examples
    --------
    >>> from solver import L2, LinearProblem, Logistic, Run
    >>> problem = LinearProblem([[1], [2], [3], [4]], [-1, 1, -1, 1], Logistic(), L2(1e-3))
    >>> run = Run(problem)
    >>> for record in run:
    ...     if record.iteration == 1:
    ...         break
    >>> resumed = Run(problem, snapshot=run.snapshot())
    >>> next(iter(resumed)).iteration
    2
    """

    def __init__(
        self,
        problem: Problem,
        options: Options = DEFAULT_OPTIONS,
        stop: Stop = DEFAULT_STOP,
        *,
        seed: int = 0,
        start: ArrayLike | None = None,
        snapshot: Saved | None = None,
        threads: Callable[[], int] | None = None,
        interrupted: Callable[[], bool] | None = None,
    ) -> None:
        self._began = time.perf_counter()
        self._ended: float | None = None
        self._problem, self._options, self._stop = problem, options.resolved(), stop
        self._options.check_for(problem.size, quadratic=problem.quadratic)
        self._interrupted = interrupted or (lambda: False)
        self._started = False
        self.termination: Termination | None = None
        saved: Saved = {}
        if snapshot is not None:
            start, saved = saved_point(snapshot)
            seed, self._started = int(snapshot["seed"]), bool(snapshot["started"])
            self._began -= float(snapshot["seconds"])
        self._workspace = Workspace(seed % 2**64, threads, compiles=self._options.preset == "auto")
        self._algorithm = Algorithm(problem, self._options, stop, self._workspace)
        with single_threaded_blas(), np.errstate(all="ignore"):
            point = self._first_point(x := _start(start, problem.size), saved)
            self._state = (
                self._algorithm.first_state(point) if snapshot is None else unpack(snapshot, point)
            )
        self._start_moved = bool(
            start is not None and point.term and (point.term.inside(x) != x).any()
        )
        self._start_moved |= snapshot is not None and _START_MOVED in snapshot

    def __iter__(self) -> Iterator[Record]:
        if not self._started:
            self._started = True
            yield self._record(None, None, None)
        if self._ended is not None:
            self._began, self._ended = time.perf_counter() - self._seconds, None
        with single_threaded_blas():
            while self.termination is None and (record := self._iterate()):
                yield record
        self._ended = time.perf_counter()

    @property
    def x(self) -> Array:
        """A copy of the current point."""
        return self._state.point.x.copy()

    @property
    def gradient(self) -> Array:
        """A copy of the gradient at `x`."""
        with single_threaded_blas(), np.errstate(all="ignore"):
            return self._state.point.gradient().copy()

    def snapshot(self) -> dict[str, Array]:
        """Everything that `Run(snapshot=...)` needs to go on with the next iteration."""
        return pack(self._state) | {
            **({_START_MOVED: np.array(True)} if self._start_moved else {}),
            "seed": np.array(self._workspace.seed, dtype=np.uint64),
            "started": np.array(self._started),
            "seconds": np.array(self._seconds),
        }

    def outcome(self, reason: Literal["cancelled", "time_limit"] = "cancelled") -> Outcome:
        """The result so far. `reason` names the end of a run that has not terminated."""
        termination = self.termination or reason
        with single_threaded_blas(), np.errstate(all="ignore"):
            point = self._state.point.refreshed()
            gradient_norm = float(norm(point.subgradient()))
            warnings = self._problem.warnings(point, termination)
        if self._start_moved:
            warnings = [START_MOVED, *warnings]
        if not math.isfinite(point.value + gradient_norm):
            raise self._problem.overflow()
        return Outcome(
            x=self.x,
            termination=termination,
            message=explain(termination, gradient_norm, self._stop, smooth=point.term is None),
            objective=float(point.value),
            gradient_norm=gradient_norm,
            iterations=self._state.iteration,
            seconds=self._seconds,
            warnings=warnings,
        )

    def _first_point(self, x: Array, saved: Saved) -> Point:
        return self._problem.point(x, self._options, self._workspace, saved)

    def _start_again(self, changed: Callable[[Point], Point], stop: Stop) -> None:
        """A new run on a function that is much like the last, so sigma need not fall all again."""
        self._began, self._ended = time.perf_counter(), None
        self._stop, self._started, self.termination = stop, False, None
        self._algorithm = Algorithm(self._problem, self._options, stop, self._workspace)
        with single_threaded_blas(), np.errstate(all="ignore"):
            first = self._algorithm.first_state(changed(self._state.point))
        sigma = min(first.sigma, max(self._state.sigma, _LEAST_CARRIED * first.sigma))
        self._state = first._replace(sigma=sigma)

    @np.errstate(all="ignore")
    def _iterate(self) -> Record | None:
        """The record of one more iteration, or None if the run has ended or was interrupted."""
        before = self._state
        self._workspace.should_stop = self._should_stop
        try:
            self.termination = self._algorithm.stopping.termination(before)
            if self.termination is None:
                self._workspace.poll()
                self._state, update, block_size = self._algorithm.step(before)
                return self._record(update.rho, update.point is not before.point, block_size)
        except Interrupted:
            if self._seconds >= self._stop.max_seconds:
                self.termination = "time_limit"
        except NumericalError:
            self.termination = self._without_curvature()
        finally:
            self._workspace.should_stop = None
        return None

    def _without_curvature(self) -> Termination:
        """How to end at a point whose Hessian has overflowed or is lost in round-off."""
        checked = checks_newton_step(self._options, self._stop)
        if self._state.gradient_norm <= (0 if checked else self._stop.gradient_norm):
            return "converged"
        self._workspace.should_stop = None
        error = self._problem.overflow()
        if error.column is not None or self._state.objective == self._state.first.objective:
            raise error from None
        return "stalled"

    def _should_stop(self) -> bool:
        return self._interrupted() or self._seconds >= self._stop.max_seconds

    @property
    def _seconds(self) -> float:
        return (self._ended or time.perf_counter()) - self._began

    def _record(self, rho: float | None, accepted: bool | None, block_size: int | None) -> Record:
        state = self._state
        return Record(
            state.iteration,
            float(state.objective),
            float(state.gradient_norm) if self._algorithm.knows_gradient(state.visited) else None,
            float(state.sigma) if self._options.method == "ibcn" else None,
            float(rho) if rho is not None and math.isfinite(rho) else None,
            accepted,
            block_size,
            self._seconds,
        )


def solve(
    problem: Problem,
    options: Options = DEFAULT_OPTIONS,
    stop: Stop = DEFAULT_STOP,
    *,
    seed: int = 0,
    start: ArrayLike | None = None,
) -> Outcome:
    """Minimise a problem.

    Parameters
    ----------
    problem : LinearProblem, SmoothProblem or another Problem
        The function to minimise.
    options : Options, optional
        How to solve. The default is the preset `auto`.
    stop : Stop, optional
        The tolerance, and the limits on iterations and time.
    seed : int, default 0
        The same seed gives the same run, on any number of cores.
    start : array of shape (problem.size,), optional
        The first point. The default is zero. It is moved onto any bounds that it lies outside.

    Returns
    -------
    Outcome
        The best point found. Check its `termination`: a run that does not converge raises nothing.

    Raises
    ------
    OptionError
        If the options or the start do not fit the problem.
    NumericalError
        If the function or a derivative is not finite at the start.

    Examples
    --------
    >>> from solver import L2, LinearProblem, Logistic, solve
    >>> problem = LinearProblem([[1], [2], [3], [4]], [-1, 1, -1, 1], Logistic(), L2(1e-3))
    >>> outcome = solve(problem)
    >>> outcome.termination, outcome.x.round(2)
    ('converged', array([ 0.9 , -2.25]))
    """
    run = Run(problem, options, stop, seed=seed, start=start)
    for _ in run:
        pass
    return run.outcome()


def _start(start: ArrayLike | None, size: int) -> Array:
    x = np.zeros(size) if start is None else np.array(start, dtype=float)
    if x.shape != (size,) or not np.isfinite(x).all():
        raise OptionError("start", f"start must hold {size} finite numbers, one for each variable.")
    return x
