"""When a path is not worth going on with, and what a user must know about it."""

import numpy as np

from fitting.paths.curve import Curve
from fitting.specs.path import PathSpec
from fitting.specs.problems import LinearSpec
from fitting.tables.text import counted

_SATURATED = 1e-4
_MOST_EXHAUSTED = 3


def reason_to_cut(spec: LinearSpec, curve: Curve) -> str | None:
    done = curve.done
    is_classifier = spec.target_kind in ("binary", "multiclass")
    if done and is_classifier and curve.objectives[done - 1] < _SATURATED * curve.objectives[0]:
        return "the classes are separated, and a smaller lambda only inflates the coefficients"
    if done >= _MOST_EXHAUSTED and curve.exhausted[done - _MOST_EXHAUSTED : done].all():
        return f"the last {_MOST_EXHAUSTED} ran out of iterations"
    return None


def path_warnings(spec: LinearSpec, path: PathSpec, curve: Curve, is_over: bool) -> list[str]:
    warnings, done = [], curve.done
    if len(failed := curve.strengths[:done][~curve.converged[:done]]):
        warnings.append(
            f"A fit did not converge at {len(failed)} of {counted(done, 'value')} of lambda, from "
            f"{failed[0]:.3g} down (see path.converged), so the path and the choice of lambda may "
            "be off. Raise max_iterations, or scale the data."
        )
    if path.folds and (lost := int((~np.isfinite(curve.scores[:done])).sum())):
        warnings.append(
            f"The score overflows at {counted(lost, 'value')} of lambda, which could not be "
            "judged. Look for rows with extreme values."
        )
    if not is_over:
        return warnings
    if done < path.count:
        warnings.append(
            f"The path was cut short after {done} of {path.count} values of lambda: "
            f"{reason_to_cut(spec, curve)}."
        )
    if not curve.matters:
        warnings.append(
            "Every lambda gives the same fit, since no penalised feature can lower the loss. "
            "Check that the target varies, and any penalty_factors and bounds."
        )
    elif (choices := curve.choices(done)) and (end := _at_an_end(curve, choices[0])):
        warnings.append(end)
    return warnings


def _at_an_end(curve: Curve, best: int) -> str | None:
    found = f"The best lambda, {curve.strengths[best]:.3g}, is at an end of the path"
    if best == 0:
        return f"{found}, the largest: the penalised features do not help to predict held-out rows."
    if best < curve.done - 1:
        return None
    mend = " Lower path.min_ratio to try." if curve.done == len(curve.strengths) else ""
    return f"{found}, the smallest: a smaller one may score better still.{mend}"
