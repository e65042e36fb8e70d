"""How a loop is compiled: once for each signature, cached, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit, types

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. Infinities keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}

number, whole = types.float64, types.intp


def read(kind: str = "float64", dimensions: int = 1, layout: str = "C") -> Any:
    """An array that is only read, and so may be memory-mapped."""
    return types.Array(getattr(types, kind), dimensions, layout, readonly=True)


def written(kind: str = "float64", dimensions: int = 1) -> Any:
    return types.Array(getattr(types, kind), dimensions, "C")


def kernel(*signatures: tuple[Any, ...]) -> Callable[[Function], Function]:
    """Named signatures keep an unusual argument from compiling a new version in mid-solve."""
    return njit(list(signatures), cache=True, **_OPTIONS)


def helper(function: Function) -> Function:
    """For a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)
