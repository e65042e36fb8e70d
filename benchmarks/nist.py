"""Fit NIST's nonlinear regression problems from both starts: python -m benchmarks.nist FOLDER."""

import argparse
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solver import Stop, solve
from solver.formulas import CurveFitProblem, CurveModel

CERTIFIED_DIGITS = 11


class Fit(NamedTuple):
    name: str
    start: int
    termination: str
    iterations: int
    seconds: float
    parameter_digits: float
    error_digits: float


def fit_all(data_dir: Path, gradient_norm: float = 0.0) -> Iterator[Fit]:
    cases = json.loads((data_dir / "nist" / "nonlinear.json").read_text())
    for name, case in cases.items():
        columns = {column: np.array(values) for column, values in case["data"].items()}
        for number, start in enumerate(case["starts"], 1):
            model = CurveModel(case["model"], list(start))
            problem = CurveFitProblem(model, start, columns, columns["y"])
            outcome = solve(problem, stop=Stop(gradient_norm), start=problem.start)
            yield Fit(
                name,
                number,
                outcome.termination,
                outcome.iterations,
                outcome.seconds,
                correct_digits(problem.unpack(outcome.x), case["certified"]),
                correct_digits(problem.standard_errors(outcome.x), case["standard_errors"]),
            )


def correct_digits(found: Mapping[str, Any], certified: Mapping[str, float]) -> float:
    """Minus the logarithm of the worst relative error."""
    error = max(abs((found[name] or 0.0) / value - 1) for name, value in certified.items())
    return -math.log10(max(error, 10.0**-CERTIFIED_DIGITS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds nist/nonlinear.json")
    parser.add_argument("--gradient-norm", type=float, default=0.0)
    arguments = parser.parse_args()
    fits = list(fit_all(arguments.folder, arguments.gradient_norm))
    print("problem  start  end        iterations  seconds  digits: parameters  errors")
    for fit in fits:
        print("{:<9}{:>5}  {:<15}{:>6}{:>9.2f}{:>20.1f}{:>8.1f}".format(*fit))
    print(
        f"{sum(fit.parameter_digits >= 6 for fit in fits)} of {len(fits)} starts reach 6 digits; "
        f"the fewest is {min(fit.parameter_digits for fit in fits):.1f}. "
        f"{sum(fit.iterations for fit in fits)} iterations in "
        f"{sum(fit.seconds for fit in fits):.1f} s."
    )


if __name__ == "__main__":
    main()
