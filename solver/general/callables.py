"""A user's functions as SciPy hands them over: counted, checked for shape, and remembered."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from solver.arrays import Array

Function = Callable[..., Any]
T = TypeVar("T")


class Callables:
    """Each function gets a copy of x, which it is free to overwrite."""

    def __init__(
        self, fun: Function, jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...]
    ) -> None:
        self._functions = {"nfev": fun, "njev": jac, "nhev": hess if callable(hess) else hessp}
        self._has_matrix, self._args = callable(hess), args
        # For jac=True, SciPy wraps the function in an object that runs it whenever x is new.
        self._joint = getattr(jac, "__self__", None) is fun and type(fun).__name__ == "MemoizeJac"
        self._last_x = np.empty(0)
        self.calls = dict.fromkeys(self._functions, 0)

    def value(self, x: Array) -> float:
        return _shaped(self._call("nfev", x), (), "fun").item()

    def gradient(self, x: Array) -> Array:
        return _shaped(self._call("njev", x), x.shape, "jac")

    def hessian(self, x: Array) -> Any:
        if not self._has_matrix:
            return lambda vector: _shaped(self._call("nhev", x, vector), x.shape, "hessp")
        matrix = self._call("nhev", x)
        if callable(matrix) or sparse.issparse(matrix):
            return matrix
        return _shaped(matrix, (x.size, x.size), "hess")

    def _call(self, counter: str, x: Array, *vectors: Array) -> Any:
        if self._joint and counter != "nhev":
            self.calls["nfev"] += not np.array_equal(x, self._last_x)
            self.calls["njev"] += counter == "njev"
            self._last_x = x.copy()
        else:
            self.calls[counter] += 1
        return self._functions[counter](*(each.copy() for each in (x, *vectors)), *self._args)


def remembering(function: Callable[[Array], T]) -> Callable[[Array], T]:
    """`function`, with its results at the last few points kept."""
    by_bytes = lru_cache(maxsize=4)(lambda key: function(np.frombuffer(key)))
    return lambda x: by_bytes(x.tobytes())


def _shaped(returned: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    array = np.array(returned, dtype=float)
    if array.size != math.prod(shape):
        wanted = f"an array of shape {shape}" if shape else "a scalar"
        raise ValueError(f"{name} must return {wanted}, not one of shape {array.shape}.")
    return array.reshape(shape)
