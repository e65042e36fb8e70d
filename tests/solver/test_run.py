"""Snapshots, interruption, threads and the naming of each end."""

import io
import json
import time
from itertools import count, islice

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from solver import Options, Run, Stop, solve
from tests.solver.problems import SPARSITY, linear, plain_objective, timeless, waves

PAPER_RUNS = [
    (linear(), {"block_size": 3}),
    (linear("multinomial", density=0.5), {"block_size": [1, 4], "selection": "cyclic"}),
    (linear("least_squares", SPARSITY), {"block_size": 2, "gram": True}),
    (linear("least_squares", SPARSITY), {"block_size": 1, "selection": "random"}),
    (linear("huber"), {"subsolver": "krylov"}),
    (linear("poisson"), {"method": "bcd2", "block_size": 2}),
    (waves(5, 0, 30.0), {"block_size": 2}),
    (waves(40, 0, 30.0), {"subsolver": "krylov"}),
]


def stored(snapshot):
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **snapshot)
    file.seek(0)
    return dict(np.load(file))


@pytest.mark.parametrize(("problem", "settings"), PAPER_RUNS)
def test_a_run_that_is_interrupted_again_and_again_gives_the_same_bits(problem, settings):
    options, stop = Options(preset="paper", **settings), Stop(1e-5, 60)
    whole = Run(problem, options, stop, seed=7)
    expected, records, snapshot = timeless(whole), [], None
    for patience in count():
        polls = count()
        run = Run(
            problem, options, stop, seed=7, snapshot=snapshot,
            interrupted=lambda polls=polls, patience=patience: next(polls) >= patience,
        )  # fmt: skip
        records += run
        snapshot = stored(run.snapshot())
        if run.termination:
            break
    assert timeless(records) == expected
    assert [r.seconds for r in records] == sorted(r.seconds for r in records)
    assert run.outcome().objective == whole.outcome().objective
    finished = Run(problem, options, stop, snapshot=snapshot)
    assert (list(finished), finished.termination) == ([], whole.termination)


def test_auto_resumes_to_the_same_optimum():
    problem = linear(rows=30, columns=200)
    first = Run(problem)
    head = list(islice(first, 3))
    second = Run(problem, snapshot=stored(first.snapshot()))
    iterations = [record.iteration for record in head + list(second)]
    assert iterations == list(range(len(iterations)))
    assert second.outcome().objective == pytest.approx(solve(problem).objective, abs=1e-10)


def test_a_snapshot_of_another_format_is_refused():
    with pytest.raises(ValueError, match="format 99"):
        Run(linear(), snapshot=Run(linear()).snapshot() | {"version": np.array(99)})


def test_the_seed_decides_the_run():
    first, again, other = (
        timeless(Run(linear(), Options(block_size=3), seed=s)) for s in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("density", [1.0, 0.2])
def test_threads_do_not_change_the_numbers(density, preset):
    problem, before = linear(rows=3000, columns=1100, density=density), threadpool_info()
    one, three = (
        timeless(Run(problem, Options(preset=preset), Stop(0, 5), threads=lambda n=n: n))
        for n in (1, 3)
    )
    assert one == three
    assert threadpool_info() == before


def test_slow_set_up_comes_after_iteration_0_and_can_be_cancelled():
    problem, polls = linear("least_squares", rows=3000, columns=1500), count()
    run = Run(problem, Options(block_size=1, gram=True), interrupted=lambda: next(polls) >= 3)
    assert [record.iteration for record in run] == [0]
    outcome = run.outcome()
    assert (run.termination, outcome.termination) == (None, "cancelled")
    assert outcome.objective == pytest.approx(plain_objective(problem, outcome.x))


def test_the_time_limit_ends_an_iteration_that_is_still_running():
    quick = waves(200, 0, 3.0)

    def slow_products(x):
        return lambda vector: time.sleep(0.05) or quick.hessian(x) @ vector

    slow = type(quick)(200, quick.value, quick.gradient, slow_products)
    outcome = solve(slow, Options(subsolver="exact"), Stop(max_seconds=0.1))
    assert (outcome.termination, outcome.iterations) == ("time_limit", 0)


def test_records_are_plain_json_and_the_end_carries_advice():
    run = Run(linear(), stop=Stop(max_iterations=2))
    records = list(run)
    assert {type(value) for record in records for value in record} == {int, float, bool, type(None)}
    assert len(json.loads(json.dumps(records, allow_nan=False))) == 3
    assert run.termination == "max_iterations"
    assert "Raise max_iterations" in run.outcome().message


def test_a_warm_start_at_the_optimum_takes_no_iteration():
    outcome = solve(linear(), start=solve(linear()).x)
    assert (outcome.termination, outcome.iterations) == ("converged", 0)
