"""Inner loops, compiled by Numba. Importing a module of this package compiles or loads its own."""

import json
import pkgutil
from importlib import import_module

from solver.compiled import cache

MEMORY_BYTES = 115 * 2**20
"""What Numba adds to a process."""
_CONTENTS = "the keys of all kernels"


def warm() -> None:
    """Compile every kernel, or load it from the cache, so that no later solve waits for that."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    contents = json.dumps(sorted(import_module(f"{__name__}.kernel").keys)).encode()
    if cache.read(_CONTENTS) != contents:
        cache.write(_CONTENTS, contents)


def is_cached() -> bool:
    """Whether `warm` would find every kernel whole. This does not import Numba."""
    contents = cache.read(_CONTENTS)
    return contents is not None and all(map(cache.read, json.loads(contents)))
