"""Race IBCN against SciPy's L-BFGS-B and trust-constr on CUTEst's bound-constrained problems."""

import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

from benchmarks.cutest import problems
from benchmarks.cutest.__main__ import CLEAR_GAP, ITERATIONS, TOLERANCE
from solver import ibcn
from solver.arrays import Array

# The peers' own tests would stop them short of ours, so they go on until they meet it.
SOLVERS: dict[str, dict[str, Any]] = {
    "IBCN": {"method": ibcn, "options": {"gtol": TOLERANCE, "maxiter": ITERATIONS}},
    "L-BFGS-B": {"method": "L-BFGS-B", "options": {"gtol": TOLERANCE, "ftol": 0}, "hess": None},
    "trust-constr": {
        "method": "trust-constr",
        "options": {"gtol": 0, "xtol": 0, "maxiter": ITERATIONS},
    },
}


class Finish(NamedTuple):
    end: str
    value: float
    projected_gradient: float
    values: int  # Calls of f.
    outside: int  # Calls of f or a derivative outside the bounds.

    @property
    def solved(self) -> bool:
        return self.projected_gradient <= TOLERANCE

    def __str__(self) -> str:
        return f"{self.end:<15}{self.value:>14.6e}{self.projected_gradient:>9.1e}{self.values:>6}"


def projected_gradient(objective: problems.Objective, x: Array, gradient: Array) -> float:
    """The largest entry of P(x - g) - x, found without adding a small g to a large x."""
    return float(np.abs(np.clip(-gradient, objective.low - x, objective.high - x)).max())


def run(objective: problems.Objective, solver: str, seconds: float) -> Finish:
    values, outside, x = 0, 0, objective.start
    deadline = time.process_time() + seconds

    def watched(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        def call(point: Array) -> Any:
            nonlocal values, outside
            values += function == objective.value
            outside += bool((point != objective.inside(point)).any())
            return function(point)

        return call

    def after_iteration(intermediate_result: Any) -> None:
        nonlocal x
        x, gradient = intermediate_result.x.copy(), intermediate_result.get("grad")
        met = gradient is not None and projected_gradient(objective, x, gradient) <= TOLERANCE
        if (met and (x == objective.inside(x)).all()) or time.process_time() > deadline:
            raise StopIteration

    try:
        found = minimize(
            watched(objective.value),
            objective.start.copy(),
            jac=watched(objective.gradient),
            bounds=Bounds(objective.low, objective.high),
            callback=after_iteration,
            **{"hess": watched(objective.hessian)} | SOLVERS[solver],
        )
    except (ValueError, ArithmeticError):
        end = "error"
    else:
        x, late = found.x, time.process_time() > deadline
        end = "time_limit" if late else found.get("termination", "stopped")
    x = objective.inside(x)
    distance = projected_gradient(objective, x, objective.gradient(x))
    return Finish(end, objective.value(x), distance, values, outside)


def summary(races: list[dict[str, Finish]], solver: str) -> dict[str, object]:
    own = [race[solver] for race in races]
    least = [np.nanmin([each.value for each in race.values()]) for race in races]
    gaps = [(each.value - best) / max(1, abs(best)) for each, best in zip(own, least, strict=True)]
    by_all = [race[solver].values for race in races if all(each.solved for each in race.values())]
    return {
        "Problems": len(races),
        f"Solved: a projected gradient <= {TOLERANCE}": sum(each.solved for each in own),
        "Ends at the lowest f of the three": sum(gap <= CLEAR_GAP for gap in gaps),
        f"Median calls of f on the {len(by_all)} that all solve": median(by_all or [0]),
        "Problems with a call outside the bounds": sum(each.outside > 0 for each in own),
    }


def main() -> None:
    parser = problems.command_line(__doc__)
    parser.add_argument("--peers", type=Path, help="a JSON file that keeps the peers' results")
    arguments = parser.parse_args()
    path = arguments.peers
    kept = json.loads(path.read_text()) if path and path.exists() else {}
    heading = f"{'f':>14}{'|Pg|':>9}{'calls':>6}"
    print(f"{'problem':<12}{'n':>5}", *(f"{solver:<15}{heading}" for solver in SOLVERS), sep="  ")
    races = []
    for name, objective in problems.chosen(parser, problems.BOUNDED):
        race = {solver: Finish(*finish) for solver, finish in kept.get(name, {}).items()}
        # Idle BLAS threads spin, which would count as CPU time.
        with (
            threadpool_limits(1),
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore"),
        ):
            race = {
                each: race.get(each) or run(objective, each, arguments.seconds) for each in SOLVERS
            }
        races.append(race)
        print(f"{name:<12}{objective.start.size:>5}", *race.values(), sep="  ", flush=True)
        if path:
            kept[name] = {solver: finish for solver, finish in race.items() if solver != "IBCN"}
            path.write_text(json.dumps(kept))
    columns = [summary(races, solver) for solver in SOLVERS]
    print(f"\n| | {' | '.join(SOLVERS)} |\n|---|{'--:|' * len(SOLVERS)}")
    for label in columns[0]:
        print(f"| {label} | {' | '.join(str(column[label]) for column in columns)} |")
    if any(race["IBCN"].outside for race in races):
        raise SystemExit("IBCN called a function outside the bounds.")


if __name__ == "__main__":
    main()
