"""How a loop is compiled: once for each signature, cached, and free of the interpreter's lock."""

import pickle
from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit, types
from numba.core import caching, compiler, serialize
from numba.extending import is_jitted

from solver.compiled import cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. Infinities keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}

number, whole = types.float64, types.intp
keys: set[str] = set()
"""Those under which this process has looked for a kernel."""


def read(kind: str = "float64", dimensions: int = 1, layout: str = "C") -> Any:
    """An array that is only read, and so may be memory-mapped."""
    return types.Array(getattr(types, kind), dimensions, layout, readonly=True)


def written(kind: str = "float64", dimensions: int = 1) -> Any:
    return types.Array(getattr(types, kind), dimensions, "C")


def kernel(*signatures: tuple[Any, ...]) -> Callable[[Function], Function]:
    """Named signatures keep an unusual argument from compiling a new version in mid-solve."""

    def compiled(function: Function) -> Function:
        dispatcher = njit(**_OPTIONS)(function)
        if is_jitted(dispatcher):  # Not under NUMBA_DISABLE_JIT.
            dispatcher._cache = _Cache(function)
            for signature in signatures:
                dispatcher.compile(signature)
            dispatcher.disable_compile()
        return dispatcher

    return compiled


def helper(function: Function) -> Function:
    """For a function that only kernels call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Has a dispatcher keep its machine code in our `cache`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        assert not function.__closure__, "a kernel is known by its name alone"
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._key(signature, context.codegen())
        keys.add(key)
        content = cache.read(key)
        return content and compiler.CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        # An address in this process would mean nothing in the next.
        if not result.library.has_dynamic_globals:
            cache.write(self._key(signature, result.codegen), serialize.dumps(result._reduce()))

    def _key(self, signature: Any, generator: Any) -> str:
        return f"{self._name} {signature} {generator.magic_tuple()}"
