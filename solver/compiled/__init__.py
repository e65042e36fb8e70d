"""Inner loops, compiled by Numba. Importing a module of this package compiles or loads its own."""

from importlib import import_module


def warm() -> None:
    """Compile every kernel, or load it from the cache, so that no later solve waits for that."""
    for module in ("coordinates", "columns"):
        import_module(f"{__name__}.{module}")
