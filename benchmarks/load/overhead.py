"""A solve through the service, against the bare call on the same arrays."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median, quantiles
from typing import Any

import psutil

import solver
from benchmarks.deployment import Deployment
from benchmarks.load.steps import (
    classification,
    interleaved,
    submit_to_result,
    upload_arrays,
)
from fitting.specs.problems import LinearSpec
from fitting.tables import Floats, Generate
from jobs.spec import JobSpec

_ROUNDS = 11


def measure_reporting(deployment: Deployment) -> Iterator[str]:
    """Block size 1 on a small matrix, where iterations are cheapest and reports most frequent."""
    http, table = deployment.http, Generate(rows=150, columns=149).to_table()
    arrays: tuple[Any, Any] = table.numbers, table.column(149)
    spec = {
        "problem": {"type": "least_squares", "lambda": 0},
        "dataset": {"id": upload_arrays(http, *arrays)},
        "solver": {"preset": "paper", "block_size": 1},
        "stop": {"gradient_norm": 0, "max_iterations": 30_000},
    }
    bare = partial(_solve_bare, JobSpec.model_validate(spec), *arrays)
    slots = deployment.children("worker")

    def used() -> float:
        return sum(sum(slot.cpu_times()[:2]) for slot in slots)

    def waiting() -> float:
        began, before = time.perf_counter(), used()
        submit_to_result(http, spec)
        return (time.perf_counter() - began) / (used() - before) - 1

    def side_by_side() -> float:
        before, job = used(), http.post("/v1/jobs", json=spec).json()["id"]
        began = time.process_time()
        bare()
        own = time.process_time() - began
        http.get(f"/v1/jobs/{job}?wait=100")
        return (used() - before) / own - 1

    first, again, served = interleaved(_ROUNDS, bare, bare, partial(submit_to_result, http, spec))
    yield f"bare {median(first):.2f} s. By the clock, served {_spread(_excess(served, first))}"
    yield f"by the clock, bare against itself {_spread(_excess(again, first))}"
    yield f"submit to result, over the worker's processor time: {_spread(_rounds(waiting))}"
    # A shared machine's speed drifts, but alike for two processes that take turns on one core.
    cores = psutil.Process().cpu_affinity()
    for process in (psutil.Process(), *slots):
        process.cpu_affinity(cores[:1])
    yield f"processor time, served over bare: {_spread(_rounds(side_by_side))} (target +5%)"
    psutil.Process().cpu_affinity(cores)


def _rounds(measure: Callable[[], float]) -> list[float]:
    return [measure() for _ in range(_ROUNDS)]


def _excess(seconds: list[float], others: list[float]) -> list[float]:
    return [own / other - 1 for own, other in zip(seconds, others, strict=True)]


def _spread(shares: list[float]) -> str:
    low, middle, high = quantiles(shares)
    return f"{middle:+.1%} in the median, quartiles {low:+.1%} and {high:+.1%}"


def measure_service(deployment: Deployment) -> Iterator[str]:
    recovery = Generate().to_table()
    cases: dict[str, tuple[str, Any, Any]] = {
        "1,000 x 20": ("logistic", *classification(1000, 20)),
        "20,000 x 500": ("logistic", *classification(20_000, 500)),
        "200 x 20,000": ("logistic", *classification(200, 20_000)),
        "10,000 x 10,000": ("sparse_least_squares", recovery.numbers, recovery.column(10_000)),
    }
    for shape, (problem, matrix, targets) in cases.items():
        rounds = _compare(deployment, {"problem": {"type": problem}}, matrix, targets, 9)
        bare, served = map(median, rounds)
        target = 1.1 * bare + 0.05
        yield f"{problem} {shape}: bare {bare:.3f} s, served {served:.3f} s (target {target:.3f} s)"


def _compare(
    deployment: Deployment, spec: dict[str, Any], matrix: Any, targets: Any, rounds: int
) -> list[list[float]]:
    spec = spec | {"dataset": {"id": upload_arrays(deployment.http, matrix, targets)}}
    return interleaved(
        rounds,
        partial(_solve_bare, JobSpec.model_validate(spec), matrix, targets),
        partial(submit_to_result, deployment.http, spec),
    )


def _solve_bare(spec: JobSpec, matrix: Floats, targets: Floats) -> None:
    linear = spec.problem
    assert isinstance(linear, LinearSpec)
    problem = solver.LinearProblem(
        matrix, targets, linear.loss(1), linear.penalty_term(), intercept=linear.intercept
    )
    solver.solve(problem, spec.options(), spec.stop_rule())
