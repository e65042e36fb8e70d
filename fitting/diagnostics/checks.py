"""Which checks a fit gets. A checkpoint counts as cancelled, and gets none that reads the data."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from fitting.diagnostics.collinearity import bounds_without_reference, collinear_columns
from fitting.diagnostics.curves import CurveFit, poor_curve, undetermined_parameters
from fitting.diagnostics.intercept import missing_level, shifted_origin
from fitting.diagnostics.linear_fit import LinearFit
from fitting.diagnostics.selection import arbitrary_duplicates, nothing_selected, unlike_spreads
from fitting.diagnostics.separation import runaway_coefficients
from fitting.diagnostics.shrinkage import shrunk_effects
from fitting.diagnostics.support import incomplete_support
from solver.workspace import single_threaded_blas

Fit = TypeVar("Fit")

log = logging.getLogger(__name__)


def linear_warnings(fit: LinearFit) -> list[str]:
    checks = [shifted_origin]
    if fit.outcome.termination != "cancelled":
        checks.append(missing_level)
        if fit.is_loose.any():
            checks += [collinear_columns, bounds_without_reference, runaway_coefficients]
    if fit.is_finished:
        checks += [shrunk_effects, incomplete_support]
        checks += [nothing_selected, unlike_spreads, arbitrary_duplicates]
    return _run(checks, fit)


def curve_warnings(fit: CurveFit) -> list[str]:
    is_cancelled = fit.outcome.termination == "cancelled"
    return _run([] if is_cancelled else [poor_curve, undetermined_parameters], fit)


def _run(checks: Iterable[Callable[[Fit], str | None]], fit: Fit) -> list[str]:
    warnings = []
    with single_threaded_blas(), np.errstate(all="ignore"):
        for check in checks:
            try:
                warnings.append(check(fit))
            except Exception:
                # The result is worth more than a remark on it.
                log.warning("The check %s was skipped.", check.__name__, exc_info=True)
    return [warning for warning in warnings if warning]
