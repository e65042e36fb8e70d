"""The Inexact Block Cubic Newton method (Cristofari, arXiv:2407.18150)."""

from solver.errors import NumericalError, OptionError
from solver.options import Options, Stop

__all__ = ["NumericalError", "OptionError", "Options", "Stop"]
