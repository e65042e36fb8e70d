"""IBCN as a custom method for `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
import scipy  # Loads scipy.optimize on first use, which spares the service that import.
from numpy.typing import ArrayLike

from solver.arrays import Array
from solver.options import Options, Stop
from solver.outcome import Record
from solver.run import Run
from solver.smooth import SmoothProblem

Function = Callable[..., Any]

# As in SciPy's trust-region methods where they have such an end; 99 is a callback's stop.
_STATUS = {
    "converged": 0,
    "max_iterations": 1,
    "stalled": 2,
    "unbounded": 4,
    "time_limit": 5,
    "cancelled": 99,
}
_STOP_FIELDS = {"gtol": "gradient_norm", "maxiter": "max_iterations", "max_seconds": "max_seconds"}
_SOLVER_FIELDS = {field.name for field in fields(Options)}
_OPTIONS = {"tol", "seed", "disp", "return_all", *_STOP_FIELDS, *_SOLVER_FIELDS}


def ibcn(
    fun: Function,
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    jac: Function | None = None,
    hess: Function | None = None,
    hessp: Function | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Function | None = None,
    **options: Any,
) -> "scipy.optimize.OptimizeResult":
    """IBCN as a method of SciPy: `minimize(fun, x0, jac=..., hess=..., method=ibcn)`.

    Parameters
    ----------
    fun, x0, args, jac, hess, hessp, callback
        As in `scipy.optimize.minimize`. `jac` is needed, and `hess` or `hessp`.
    bounds, constraints
        Refused.
    **options
        `gtol` or `tol`, `maxiter` and `max_seconds` (see `Stop`); `seed`; `disp`; `return_all`; and
        any field of `Options`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With SciPy's fields, and `termination` as in `Outcome`. Only "converged" is a `success`.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen, rosen_der, rosen_hess
    >>> from solver import ibcn
    >>> found = minimize(rosen, [-1.2, 1], jac=rosen_der, hess=rosen_hess, method=ibcn)
    >>> found.success, found.x.round(4)
    (True, array([1., 1.]))
    """
    if bounds is not None or constraints:
        raise ValueError("ibcn is for unconstrained problems; omit bounds and constraints.")
    options = _known(options)
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    functions = _CountedFunctions(fun, jac, hess, hessp, args)
    run = Run(
        functions.problem(start), *_settings(options), seed=options.get("seed", 0), start=start
    )
    iterates = _follow(run, callback, keep=options.get("return_all", False))
    outcome = run.outcome()
    result = scipy.optimize.OptimizeResult(
        x=outcome.x,
        fun=outcome.objective,
        jac=run.gradient,
        success=outcome.termination == "converged",
        status=_STATUS[outcome.termination],
        termination=outcome.termination,
        message=outcome.message,
        nit=outcome.iterations,
        **functions.calls,
    )
    if outcome.termination == "cancelled":
        result.message = "`callback` raised `StopIteration`."
    if iterates:
        result.allvecs = iterates
    if options.get("disp"):
        print(result)
    return result


class _CountedFunctions:
    """The user's callables. Each gets a copy of x, which it is free to overwrite."""

    def __init__(
        self,
        fun: Function,
        jac: Function | None,
        hess: Function | None,
        hessp: Function | None,
        args: tuple[Any, ...],
    ) -> None:
        second = hessp if hess is None else hess
        if not callable(jac):
            raise ValueError("ibcn needs the gradient: pass jac as a callable, or jac=True.")
        if not callable(second):
            raise ValueError("ibcn needs second derivatives: pass hess or hessp as a callable.")
        self._functions = {"nfev": fun, "njev": jac, "nhev": second}
        self._has_matrix, self._args = hess is not None, args
        self.calls = dict.fromkeys(self._functions, 0)

    def problem(self, start: Array) -> SmoothProblem:
        return SmoothProblem(start.size, self._value, self._gradient, self._hessian)

    def _value(self, x: Array) -> float:
        return _shaped(self._call("nfev", x), (), "fun").item()

    def _gradient(self, x: Array) -> Array:
        return _shaped(self._call("njev", x), x.shape, "jac")

    def _hessian(self, x: Array) -> Any:
        if not self._has_matrix:
            return lambda vector: _shaped(self._call("nhev", x, vector), x.shape, "hessp")
        matrix = self._call("nhev", x)
        if callable(matrix) or scipy.sparse.issparse(matrix):
            return matrix
        return _shaped(matrix, (x.size, x.size), "hess")

    def _call(self, counter: str, *vectors: Array) -> Any:
        self.calls[counter] += 1
        return self._functions[counter](*(vector.copy() for vector in vectors), *self._args)


def _shaped(returned: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    array = np.array(returned, dtype=float)
    if array.size != math.prod(shape):
        wanted = f"an array of shape {shape}" if shape else "a scalar"
        raise ValueError(f"{name} must return {wanted}, not one of shape {array.shape}.")
    return array.reshape(shape)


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


def _follow(run: Run, callback: Function | None, *, keep: bool) -> list[Array]:
    """Iterate until the run ends or the callback stops it. Return the iterates if kept."""
    iterates = []
    notify = _notifier(run, callback)
    for record in run:
        if keep:
            iterates.append(run.x)
        try:
            if record.iteration:
                notify(record)
        except StopIteration:
            break
    return iterates


def _notifier(run: Run, callback: Function | None) -> Callable[[Record], object]:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    if callback is None:
        return lambda record: None
    if not _takes_result(callback):
        return lambda record: callback(run.x)
    return lambda record: callback(
        intermediate_result=scipy.optimize.OptimizeResult(
            x=run.x, fun=record.objective, nit=record.iteration
        )
    )


def _takes_result(callback: Function) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        return False
