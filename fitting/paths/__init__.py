"""`lambda: "auto"`: a path of fits from the largest lambda down, cross-validated, and a refit."""

from fitting.paths.run import PathRun, Reason

__all__ = ["PathRun", "Reason"]
