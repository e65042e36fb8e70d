"""Memory, growth with size, the price of a small iteration, and where small blocks win."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy import sparse

import solver
from benchmarks.speed.cases import gisette_shaped, libsvm, recovery
from benchmarks.speed.objectives import Case, LogisticCase
from benchmarks.speed.peer import timed
from benchmarks.speed.race import peak_bytes
from benchmarks.speed.solvers import ours, problem_of

Row = dict[str, str]


def _seconds(function: Callable[[], Any], repeats: int = 3) -> float:
    return median(timed(function)[0] for _ in range(repeats))


def _scattered(rows: int, columns: int, entries: int) -> LogisticCase:
    random = np.random.default_rng(0)
    starts = np.linspace(0, entries, rows + 1).astype(np.int32)
    places = random.integers(columns, size=entries, dtype=np.int32)
    matrix = sparse.csr_array((random.random(entries), places, starts), shape=(rows, columns))
    matrix.sum_duplicates()
    scores = matrix @ random.standard_normal(columns)
    return LogisticCase(matrix, np.sign(scores + 0.3 * scores.std() * random.standard_normal(rows)))


def growth() -> Iterator[Row]:
    """The smaller size is already too large for the processor's cache."""
    families: dict[str, tuple[Callable[[int, int], Case], int, int]] = {
        "gisette-shaped": (gisette_shaped, 4000, 2000),
        "sparse recovery": (recovery, 8000, 1000),
        "sparse logistic, 1% set": (lambda m, n: _scattered(m, n, m * n // 100), 30_000, 10_000),
    }
    for name, (make, rows, columns) in families.items():
        shapes = (rows, columns), (10 * rows, columns), (rows, 10 * columns)
        measured = np.array([_measure(make(*shape)) for shape in shapes])
        _, taller, wider = measured / measured[0]
        yield {
            "Problem": f"{name}, {rows} x {columns}",
            "10 x rows: time, memory": f"{taller[0]:.1f}, {taller[1]:.1f}",
            "10 x columns: time, memory": f"{wider[0]:.1f}, {wider[1]:.1f}",
            "Iterations": ", ".join(f"{count:.0f}" for count in measured[:, 2]),
        }


def _measure(case: Case) -> tuple[float, int, int]:
    peak, outcomes = peak_bytes(ours, case), [solver.solve(problem_of(case)) for _ in range(3)]
    return median(outcome.seconds for outcome in outcomes), peak, outcomes[0].iterations


def small_iteration(data: Path) -> Iterator[Row]:
    case = libsvm(data / "classification/heart_scale")
    options, count = solver.Options(preset="paper", block_size=1), 200
    x = ours(case)
    run = partial(solver.solve, problem_of(case), options, solver.Stop(0, count))
    pairs = [
        (timed(run)[0], timed(lambda: [case.evaluate(x) for _ in range(count)])[0])
        for _ in range(15)
    ]
    iteration, evaluation = np.median(pairs, axis=0) / count
    yield {
        "Iteration": f"{1e6 * iteration:.0f} µs",
        "NumPy objective and gradient": f"{1e6 * evaluation:.0f} µs",
        "Ratio": f"{iteration / evaluation:.1f}",
    }


def crossover() -> Iterator[Row]:
    """Seconds to the tolerance by block size. A run is cut off at ten times the best so far."""
    tall = recovery(20_000, 1000)
    warm = ours(tall)
    warm[::100] += 1
    trials: dict[str, tuple[Case, Any]] = {
        f"500 rows, {share:.0%} of 1,000,000 columns used": (
            _scattered(500, 10**6, int(-(10**6) * np.log1p(-share))),
            None,
        )
        for share in (0.02, 0.2, 0.6)
    }
    trials["wide recovery, 1000 x 5000"] = recovery(1000, 5000), None
    trials["tall recovery, 20,000 x 1000"] = tall, None
    trials["the same, warm start with 10 variables moved"] = tall, warm
    for name, (case, start) in trials.items():
        top = partial(solver.Options, block_size=100, selection="greedy_top")
        choices = {"`auto`": solver.Options(), "All": solver.Options(block_size=case.size)}
        choices["Top 100"] = top(gram=False)
        if case is tall:
            choices["Top 100, stored A'A"] = top(gram=True)
        row, stop = {"Problem": name}, solver.Stop()
        for label, options in choices.items():
            run = partial(solver.solve, problem_of(case), options, stop, start=start)
            outcome = run()
            converged = outcome.termination == "converged"
            seconds = _seconds(run) if converged else stop.max_seconds
            row[label] = f"{seconds:.2g}" if converged else f"over {seconds:.2g}"
            stop = solver.Stop(max_seconds=min(stop.max_seconds, 10 * seconds))
        yield row
