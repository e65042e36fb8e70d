"""Warnings about a fit that is solved as asked, and yet is not the answer that was wanted."""

from fitting.diagnostics.checks import curve_warnings, linear_warnings
from fitting.diagnostics.curves import CurveFit
from fitting.diagnostics.linear_fit import LinearFit

__all__ = ["CurveFit", "LinearFit", "curve_warnings", "linear_warnings"]
