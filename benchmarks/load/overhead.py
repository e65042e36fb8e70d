"""A solve through the service, against the bare call on the same arrays."""

from collections.abc import Iterator
from functools import partial
from statistics import median, quantiles
from typing import Any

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


def measure_reporting(deployment: Deployment) -> Iterator[str]:
    """Block size 1 on a small matrix, where iterations are cheapest and reports most frequent."""
    table = Generate(rows=150, columns=149).to_table()
    spec = {
        "problem": {"type": "least_squares", "lambda": 0},
        "solver": {"preset": "paper", "block_size": 1},
        "stop": {"gradient_norm": 0, "max_iterations": 30_000},
    }
    bare, served = _compare(deployment, spec, table.numbers, table.column(149), rounds=21)
    low, middle, high = quantiles(
        theirs / own - 1 for own, theirs in zip(bare, served, strict=True)
    )
    yield (
        f"bare {median(bare):.2f} s; served {middle:+.1%} in the median round, "
        f"quartiles {low:+.1%} and {high:+.1%} (target +5%)"
    )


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
