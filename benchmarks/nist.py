"""Fit NIST's regression problems, linear and not: python -m benchmarks.nist FOLDER."""

import argparse
import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fitting.fit import fit
from fitting.specs.fit import FitSpec
from solver import Stop, solve
from solver.formulas import CurveFitProblem, CurveModel

CERTIFIED_DIGITS = 11
_CERTIFIED = re.compile(r"^\s+(B\d+)\s+(\S+)", re.MULTILINE)


class Fit(NamedTuple):
    name: str
    start: int
    termination: str
    iterations: int
    seconds: float
    parameter_digits: float
    error_digits: float


class LinearFit(NamedTuple):
    name: str
    scale: str
    termination: str
    iterations: int
    parameter_digits: float


def fit_all(data_dir: Path, gradient_norm: float = Stop.gradient_norm) -> Iterator[Fit]:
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


def fit_linear(data_dir: Path, gradient_norm: float = Stop.gradient_norm) -> Iterator[LinearFit]:
    """Each set with lambda 0, as a job would fit it. A scale that shifts needs an intercept."""
    for path in sorted((data_dir / "nist" / "linear").glob("*.dat")):
        text = path.read_text()
        certified = {name: float(value) for name, value in _CERTIFIED.findall(text)}
        y, *x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:], unpack=True)
        slopes = [name for name in certified if name != "B0"]
        if len(x) == 1:
            x = [x[0] ** int(name[1:]) for name in slopes]
        columns = {name: column.tolist() for name, column in zip(slopes, x, strict=True)}
        intercept = "B0" in certified
        for scale in ("none", "maxabs", *(("standard", "minmax") if intercept else ())):
            data = {"inline": {"columns": columns | {"y": y.tolist()}}, "scale": scale}
            problem = {"type": "least_squares", "lambda": 0, "intercept": intercept}
            spec = {"problem": problem, "dataset": data, "stop": {"gradient_norm": gradient_norm}}
            result, _ = fit(FitSpec.model_validate(spec))
            found = dict(zip(slopes, result.coefficients, strict=True), B0=result.intercept)
            digits = correct_digits(found, certified)
            yield LinearFit(path.stem, scale, result.termination, result.iterations, digits)


def correct_digits(found: Mapping[str, Any], certified: Mapping[str, float]) -> float:
    """Minus the logarithm of the worst relative error."""
    error = max(abs((found[name] or 0.0) / value - 1) for name, value in certified.items())
    return -math.log10(max(error, 10.0**-CERTIFIED_DIGITS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds nist/nonlinear.json and nist/linear/")
    parser.add_argument("--gradient-norm", type=float, default=Stop.gradient_norm)
    arguments = parser.parse_args()
    print("problem  scale     end        iterations  digits")
    for linear in fit_linear(arguments.folder, arguments.gradient_norm):
        print("{:<9}{:<10}{:<15}{:>6}{:>8.1f}".format(*linear))
    fits = list(fit_all(arguments.folder, arguments.gradient_norm))
    print("problem  start  end        iterations  seconds  digits: parameters  errors")
    for each in fits:
        print("{:<9}{:>5}  {:<15}{:>6}{:>9.2f}{:>20.1f}{:>8.1f}".format(*each))
    print(
        f"{sum(each.parameter_digits >= 6 for each in fits)} of {len(fits)} starts reach 6 digits; "
        f"the fewest is {min(each.parameter_digits for each in fits):.1f}. "
        f"{sum(each.iterations for each in fits)} iterations in "
        f"{sum(each.seconds for each in fits):.1f} s."
    )


if __name__ == "__main__":
    main()
