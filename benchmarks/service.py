"""The speed suite through the service, against the bare call: `python -m benchmarks.service DATA`.

A job is timed from its submission until a client hears of its end. A problem with categories is
also sent as a CSV file with text columns, which the service has to encode.
"""

import argparse
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import httpx

from benchmarks.deployment import Deployment
from benchmarks.speed import cases, objectives, solvers
from benchmarks.speed.objectives import Case, RidgeCase
from ibcn import Client

_MOST_RATIO, _SPARE_SECONDS = 1.1, 0.05
_SECONDS_A_ROW, _FEWEST_ROUNDS, _MOST_ROUNDS = 6.0, 3, 9
# Another order of the columns leads to another point within the tolerance.
_SAME_OBJECTIVE = 1e-6
_TYPES: dict[type, str] = {
    objectives.LogisticCase: "logistic",
    objectives.MultinomialCase: "multinomial",
    objectives.PoissonCase: "poisson",
    objectives.SquaresCase: "least_squares",
}


class Seconds(NamedTuple):
    bare: float
    solve: float
    served: float

    def cells(self) -> list[str]:
        allowed = _MOST_RATIO * self.bare + _SPARE_SECONDS
        return [
            *(f"{seconds:.3f} s" for seconds in self),
            *(f"{seconds / self.bare:.2f}" for seconds in (self.solve, self.served)),
            "met" if self.served <= allowed else f"missed by {self.served - allowed:.3f} s",
        ]


def rows(deployment: Deployment, name: str, case: Case) -> Iterator[list[str]]:
    with Client(deployment.url) as client:
        for form, dataset in _uploads(client, case, deployment.folder):
            spec = {
                "problem": _problem(case),
                "dataset": {"id": dataset},
                "stop": {"gradient_norm": objectives.TOLERANCE},
            }
            yield [name + form, *_medians(deployment.http, name + form, spec, case).cells()]


def _uploads(client: Client, case: Case, folder: Path) -> Iterator[tuple[str, str]]:
    yield "", client.upload(case.matrix, case.targets).id
    if isinstance(case, RidgeCase) and case.frame is not None:
        case.frame.assign(y=case.targets).to_csv(file := folder / "table.csv", index=False)
        text = list(case.frame.select_dtypes("category"))
        yield ", as CSV", client.upload(file, text_columns=text).id


def _problem(case: Case) -> dict[str, Any]:
    if isinstance(case, RidgeCase):
        return {"type": _TYPES[type(case)], "lambda": case.strength}
    penalty = {"lambda": objectives.LAMBDA, "omega": objectives.OMEGA, "p": objectives.P}
    return {"type": "sparse_least_squares", **penalty}


def _medians(http: httpx.Client, name: str, spec: dict[str, Any], case: Case) -> Seconds:
    """The first round is left out, since both sides load their compiled code in it."""
    wanted, _ = case.check(solvers.ours(case))
    outcome = _job(http, spec)
    if not math.isclose(outcome["objective"], wanted, rel_tol=_SAME_OBJECTIVE):
        sys.exit(f"{name}: the job reached {outcome['objective']}, and the bare call {wanted}.")
    rounds: list[Seconds] = []
    enough_at = time.perf_counter() + _SECONDS_A_ROW
    while len(rounds) < (_MOST_ROUNDS if time.perf_counter() < enough_at else _FEWEST_ROUNDS):
        began = time.perf_counter()
        solvers.ours(case)
        submitted = time.perf_counter()
        solve = _job(http, spec)["solve_seconds"]
        rounds.append(Seconds(submitted - began, solve, time.perf_counter() - submitted))
    return Seconds(*map(median, zip(*rounds, strict=True)))


def _job(http: httpx.Client, spec: dict[str, Any]) -> dict[str, Any]:
    job = http.post("/v1/jobs", json=spec).raise_for_status().json()
    while not job["finished_at"]:
        job = http.get(f"/v1/jobs/{job['id']}?wait=100").raise_for_status().json()
    if job["status"] != "succeeded" or job["outcome"]["termination"] != "converged":
        sys.exit(f"A job did not converge: {job['error'] or job['outcome']}")
    return job["outcome"]


def _print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--only", default="", help="time only the problems whose name holds this")
    arguments = parser.parse_args()
    head = "Problem", "Bare", "Job's solve", "Served", "Solve / bare", "Served / bare", "Target"
    _print_row(*head)
    _print_row(*["---"] * len(head))
    # One slot, so that every job meets the process that the untimed one met.
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder), workers=1) as deployment:
        for name, make in cases.suite(arguments.data).items():
            if arguments.only in name:
                for row in rows(deployment, name, make()):
                    _print_row(*row)


if __name__ == "__main__":
    main()
