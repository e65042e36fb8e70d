"""IBCN as a custom method for `scipy.optimize.minimize`."""

import inspect
import time
import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
import scipy  # Loads scipy.optimize on first use, which spares the service that import.
from numpy.typing import ArrayLike

from solver.arrays import TINY, Array
from solver.errors import NumericalError
from solver.general.callables import Callables, Function
from solver.general.differences import GradientDifferences, ValueDifferences
from solver.general.edges import attempt
from solver.general.quasi_newton import QuasiNewton
from solver.nonsmooth import Bounds, NonSmooth
from solver.options import Options, Stop
from solver.run import Run
from solver.smooth import SmoothProblem
from solver.workspace import single_threaded_blas

# As in SciPy's trust-region methods where they have such an end; 99 is a callback's stop.
_STATUS = {
    "converged": 0,
    "max_iterations": 1,
    "stalled": 2,
    "not_finite": 3,
    "unbounded": 4,
    "time_limit": 5,
    "cancelled": 99,
}
_KINK = (
    "No step makes progress, yet the gradient has hardly fallen. The function may not be smooth "
    "here, which this method needs."
)
_NOISE_SHARE = 1e-4
_STOP_FIELDS = {"gtol": "gradient_norm", "maxiter": "max_iterations", "max_seconds": "max_seconds"}
_SOLVER_FIELDS = {field.name for field in fields(Options)}
_OPTIONS = {"tol", "seed", "disp", "return_all", *_STOP_FIELDS, *_SOLVER_FIELDS}
_DIFFERENCES = ("2-point", "3-point", "cs")
# From values alone a Hessian costs as much as n / 2 gradients. Between these numbers of variables
# BFGS is cheaper, and above them no matrix is formed.
_FEW, _MANY = 20, 1000


def ibcn(
    fun: Function,
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    jac: Function | str | None = None,
    hess: Any = None,
    hessp: Function | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Function | None = None,
    **options: Any,
) -> "scipy.optimize.OptimizeResult":
    """IBCN as a method of SciPy: `minimize(fun, x0, method=ibcn)`.

    Parameters
    ----------
    fun, x0, args, jac, hess, hessp, callback
        As in `scipy.optimize.minimize`. Derivatives that are left out, or named as "2-point",
        "3-point" or "cs", come from central differences. A `hess` of `BFGS()` or `SR1()` guides the
        steps, and differences judge the end.
    bounds : scipy.optimize.Bounds or sequence of (low, high), optional
        None is an open end, and equal ends fix a variable. Nothing is evaluated outside them, not
        even for differences, and an `x0` outside is moved onto them.
    constraints
        Refused.
    **options
        `gtol` or `tol`, `maxiter` and `max_seconds` (see `Stop`); `seed`; `disp`; `return_all`; and
        any field of `Options`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's fields, and `termination` as in `Outcome`. Only "converged" is a `success`.
        A start at which x, f or a derivative is not finite ends as "not_finite". `nfev`, `njev` and
        `nhev` count the calls of your functions, those for differences included. With `bounds`,
        `active_mask` is -1 on a low bound, 1 on a high one and 0 elsewhere.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen, rosen_der, rosen_hess
    >>> from solver import ibcn
    >>> found = minimize(rosen, [-1.2, 1], jac=rosen_der, hess=rosen_hess, method=ibcn)
    >>> found.success, found.x.round(4)
    (True, array([1., 1.]))
    >>> minimize(rosen, [-1.2, 1], method=ibcn).x.round(4)
    array([1., 1.])
    """
    if constraints:
        raise ValueError(
            "ibcn is for unconstrained problems, or ones with bounds; omit constraints."
        )
    _check_derivatives(jac, hess, hessp)
    options = _known(options)
    start = np.atleast_1d(np.array(x0, dtype=float))
    functions = Callables(fun, jac, hess, hessp, args)
    measured = callable(hess) or callable(hessp)
    box = NonSmooth.of(start.size, _ends(bounds, start.size))
    problem = _problem(functions, start.size, box, has_gradient=callable(jac), has_hessian=measured)
    if hess is None and not callable(jac) and _FEW < start.size <= _MANY:
        hess = scipy.optimize.BFGS()
    updates = not measured and isinstance(hess, scipy.optimize.HessianUpdateStrategy)
    minimisation = _Minimisation(options, callback, box)
    result = minimisation.result(problem, start, hess if updates else None)
    if not measured and minimisation.may_be_at_kink():
        result.update(termination="stalled", message=_KINK)
    if bounds is not None:
        result.active_mask = _active_mask(result.x, box)
    if box is not None and not callable(jac):
        result.jac[box.low == box.high] = np.nan  # A fixed variable leaves no room to measure it.
    result.update(
        success=result.termination == "converged",
        status=_STATUS[result.termination],
        **functions.calls,
    )
    if options.get("disp"):
        print(result)
    return result


def _ends(bounds: Any, size: int) -> Bounds | None:
    if bounds is None:
        return None
    if isinstance(bounds, scipy.optimize.Bounds):
        return bounds.lb, bounds.ub
    given = bounds if np.iterable(bounds) else ()
    pairs = [np.ravel(np.array(pair, dtype=object)) for pair in given]
    if len(pairs) not in (1, size) or any(len(pair) != 2 for pair in pairs):
        raise ValueError(f"bounds must be a Bounds, or {size} pairs (low, high), one a variable.")
    return (
        np.hstack([-np.inf if low is None else low for low, _ in pairs]),
        np.hstack([np.inf if high is None else high for _, high in pairs]),
    )


def _active_mask(x: Array, box: NonSmooth | None) -> Array:
    if box is None:
        return np.zeros(len(x), dtype=int)
    return np.where(x == box.low, -1, x == box.high)


def _check_derivatives(jac: Any, hess: Any, hessp: Any) -> None:
    def usable(given: Any) -> bool:
        return (
            given is None or callable(given) or (isinstance(given, str) and given in _DIFFERENCES)
        )

    if not usable(jac):
        raise ValueError(f"jac must be a callable or one of {_DIFFERENCES}. True needs `minimize`.")
    if not (usable(hess) or isinstance(hess, scipy.optimize.HessianUpdateStrategy)):
        raise ValueError(f"hess must be a callable, BFGS(), SR1() or one of {_DIFFERENCES}.")
    if not (hessp is None or callable(hessp) or callable(hess)):
        raise ValueError("hessp must be a callable.")


def _problem(
    functions: Callables, size: int, box: NonSmooth | None, *, has_gradient: bool, has_hessian: bool
) -> SmoothProblem:
    """Differences stand in for the derivatives that were not given."""
    values = ValueDifferences(functions.value, box)
    gradients = GradientDifferences(functions.gradient if has_gradient else values.gradient, box)
    estimate = gradients.hessian if has_gradient or size > _MANY else values.hessian
    hessian = functions.hessian if has_hessian else estimate
    return SmoothProblem(
        size, values.value, gradients.gradient, hessian, bounds=box and (box.low, box.high)
    )


class _Minimisation:
    """One run, or two that count as one if the first ends on a quasi-Newton Hessian."""

    def __init__(
        self, options: dict[str, Any], callback: Function | None, box: NonSmooth | None
    ) -> None:
        self._box = box
        self._options, self._stop = _settings(options)
        self._seed, self._keeps_all = options.get("seed", 0), options.get("return_all", False)
        self._notify = _notifier(callback)
        self._result = scipy.optimize.OptimizeResult(nit=0)
        self._steepest = self._gradient_norm = 0.0

    def result(self, problem: SmoothProblem, start: Array, strategy: Any) -> Any:
        result, deadline = self._result, time.perf_counter() + self._stop.max_seconds
        given, start = start, start if self._box is None else self._box.inside(start)
        result.update(x=start, fun=np.nan, jac=np.full(start.size, np.nan))
        if self._keeps_all:
            result.allvecs = [start.copy()]
        try:
            if not np.isfinite(start).all():
                raise NumericalError("x0 is not finite.")
            with single_threaded_blas(), np.errstate(all="ignore"):
                box = self._box
                result.fun = attempt(problem.value, box, start) if box else problem.value(start)
            if strategy is None:
                self._run(problem, self._stop)
            else:
                self._run_with_updates(problem, strategy, deadline)
        except NumericalError as error:
            result.update(termination="not_finite", message=str(error))
        if not np.array_equal(given, start, equal_nan=True):
            result.message += " x0 lay outside the bounds, and was moved onto them."
        return result

    def _run_with_updates(self, problem: SmoothProblem, strategy: Any, deadline: float) -> None:
        updates = QuasiNewton(
            strategy,
            problem.size,
            problem.value,
            problem.gradient,
            problem.hessian,
            self._stop.gradient_norm,
        )
        self._run(replace(problem, hessian=updates.hessian), self._stop)
        if updates.active and self._result.termination in ("converged", "stalled"):
            seconds = max(deadline - time.perf_counter(), TINY)
            iterations = self._stop.max_iterations - self._result.nit
            self._run(problem, replace(self._stop, max_iterations=iterations, max_seconds=seconds))

    def may_be_at_kink(self) -> bool:
        """Differences take a kink for vast curvature, which makes any gradient look like noise."""
        floor = max(self._stop.gradient_norm, _NOISE_SHARE * self._steepest)
        return self._result.termination == "converged" and self._gradient_norm > floor

    def _run(self, problem: SmoothProblem, stop: Stop) -> None:
        """Go on from the result so far, until the run ends or the callback stops it."""
        result = self._result
        run = Run(problem, self._options, stop, seed=self._seed, start=result.x)
        for record in run:
            self._steepest = max(self._steepest, record.gradient_norm or 0.0)
            if not record.iteration:
                continue
            result.nit += 1
            if self._keeps_all:
                result.allvecs.append(run.x)
            try:
                self._notify(x=run.x, fun=record.objective, nit=result.nit)
            except StopIteration:
                break
        outcome = run.outcome()
        self._gradient_norm = outcome.gradient_norm
        stopped = outcome.termination == "cancelled"
        message = " ".join([outcome.message, *outcome.warnings])
        result.update(
            x=outcome.x,
            fun=outcome.objective,
            jac=run.gradient,
            termination=outcome.termination,
            message="`callback` raised `StopIteration`." if stopped else message,
        )


def _known(options: dict[str, Any]) -> dict[str, Any]:
    """As in SciPy, None means the default and an unknown option only warns."""
    given = {name: value for name, value in options.items() if value is not None}
    if unknown := sorted(given.keys() - _OPTIONS):
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, scipy.optimize.OptimizeWarning, stacklevel=4)
    return {"gtol": given["tol"]} | given if "tol" in given else given


def _settings(options: dict[str, Any]) -> tuple[Options, Stop]:
    return (
        Options(**{name: options[name] for name in _SOLVER_FIELDS & options.keys()}),
        Stop(**{field: options[name] for name, field in _STOP_FIELDS.items() if name in options}),
    )


def _notifier(callback: Function | None) -> Callable[..., object]:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    if callback is None:
        return lambda **state: None
    if not _takes_result(callback):
        return lambda **state: callback(state["x"])
    return lambda **state: callback(intermediate_result=scipy.optimize.OptimizeResult(state))


def _takes_result(callback: Function) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        return False
