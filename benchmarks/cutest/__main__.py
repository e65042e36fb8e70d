"""Race IBCN against SciPy's trust-exact on CUTEst's unconstrained problems."""

import time
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.cutest import problems
from solver import ibcn
from solver.arrays import Array

TOLERANCE = 1e-6
ITERATIONS = 1000
CLEAR_GAP = 1e-6  # Relative to |f|, or absolute where that is below 1.
COLUMNS = {"A to L (tuned on)": "A-L", "M to Z": "M-Z", "All": "A-Z"}
_SCIPY_ENDS = {0: "converged", 1: "max_iterations", 2: "stalled", 3: "error"}


class Finish(NamedTuple):
    end: str
    value: float
    gradient_norm: float
    calls: tuple[int, ...]  # Of f, the gradient and the Hessian.
    late_values: int  # Calls of f after a gradient first met the tolerance.

    @property
    def reached(self) -> bool:
        return self.gradient_norm <= TOLERANCE

    def clearly_below(self, other: "Finish") -> bool:
        return other.value - self.value > CLEAR_GAP * max(1, abs(self.value))

    def __str__(self) -> str:
        calls = "/".join(map(str, self.calls))
        return f"{self.end:<15}{self.value:>14.6e}{self.gradient_norm:>9.1e}{calls:>16}"


class Race(NamedTuple):
    name: str
    ours: Finish
    theirs: Finish


def run(objective: problems.Objective, method: Any, seconds: float) -> Finish:
    calls, values_when_met, x = [0, 0, 0], None, objective.start
    deadline = time.process_time() + seconds

    def counted(order: int, function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        def call(point: Array) -> Any:
            nonlocal values_when_met
            calls[order] += 1
            result = function(point)
            if order == 1 and values_when_met is None and np.linalg.norm(result) <= TOLERANCE:
                values_when_met = calls[0]
            return result

        return call

    def after_iteration(point: Array) -> None:
        nonlocal x
        x = point.copy()
        if time.process_time() > deadline:
            raise StopIteration

    try:
        found = minimize(
            counted(0, objective.value),
            objective.start.copy(),
            jac=counted(1, objective.gradient),
            hess=counted(2, objective.hessian),
            method=method,
            callback=after_iteration,
            options={"gtol": TOLERANCE, "maxiter": ITERATIONS},
        )
    except (ValueError, ArithmeticError):  # trust-exact raises on a Hessian that is not finite.
        end = "error"
    else:
        x, stopped = found.x, found.status == 99
        end = "time_limit" if stopped else found.get("termination") or _SCIPY_ENDS[found.status]
    late_values = 0 if values_when_met is None else calls[0] - values_when_met
    gradient_norm = float(np.linalg.norm(objective.gradient(x)))
    return Finish(end, objective.value(x), gradient_norm, tuple(calls), late_values)


def summary(races: list[Race]) -> dict[str, object]:
    ours, theirs = [race.ours for race in races], [race.theirs for race in races]
    both = [race for race in races if race.ours.reached and race.theirs.reached]
    # A run that ends at its start may never ask for a Hessian.
    ratios = [np.maximum(race.ours.calls, 1) / np.maximum(race.theirs.calls, 1) for race in both]
    means = " / ".join(f"{geometric_mean(kind):.2f}" for kind in zip(*ratios, strict=True))
    values, late = sum(each.calls[0] for each in ours), sum(each.late_values for each in ours)
    return {
        "Problems": len(races),
        "IBCN says converged": sum(each.end == "converged" for each in ours),
        "trust-exact says converged": sum(each.end == "converged" for each in theirs),
        f"IBCN ends at a gradient norm <= {TOLERANCE}": sum(each.reached for each in ours),
        "trust-exact does": sum(each.reached for each in theirs),
        "Both do": len(both),
        "There, IBCN's calls over trust-exact's (f / g / H, geometric mean)": means or "-",
        "IBCN's calls of f after it first met that norm": f"{late / values:.1%}" if values else "-",
        "IBCN ends at a clearly lower f": sum(map(Finish.clearly_below, ours, theirs)),
        "trust-exact ends at a clearly lower f": sum(map(Finish.clearly_below, theirs, ours)),
    }


def print_table(races: list[Race]) -> None:
    columns = [
        summary([race for race in races if problems.starts_within(race.name, letters)])
        for letters in COLUMNS.values()
    ]
    print(f"\n| | {' | '.join(COLUMNS)} |\n|---|{'--:|' * len(COLUMNS)}")
    for label in columns[0]:
        print(f"| {label} | {' | '.join(str(column[label]) for column in columns)} |")


def main() -> None:
    parser = problems.command_line(__doc__)
    arguments = parser.parse_args()
    heading = f"{'f':>14}{'|g|':>9}{'calls f/g/H':>16}"
    print(f"{'problem':<12}{'n':>4}  {'IBCN':<15}{heading}  {'trust-exact':<15}{heading}")
    races = []
    for name, objective in problems.chosen(parser, problems.UNCONSTRAINED):
        # Idle BLAS threads spin, which would count as CPU time.
        with threadpool_limits(1), np.errstate(all="ignore"):
            ours, theirs = (run(objective, way, arguments.seconds) for way in (ibcn, "trust-exact"))
        races.append(Race(name, ours, theirs))
        print(f"{name:<12}{objective.start.size:>4}  {ours}  {theirs}", flush=True)
    print_table(races)


if __name__ == "__main__":
    main()
