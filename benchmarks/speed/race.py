"""Time our solver against the fastest peer on one problem.

Each peer is tried in a forked process, so that one which is far slower can be ended.
"""

import multiprocessing
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import log10
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.speed import solvers
from benchmarks.speed.cases import TOLERANCE, Case, LogisticCase
from solver.arrays import Array

_FIRST_PATIENCE = 40.0
_LARGEST_HESSIAN = 2**28
_LARGE_MATRIX = 10**7


class Entry(NamedTuple):
    name: str
    setting: float
    seconds: float
    objective: float


@dataclass
class Race:
    ours: Entry
    peer: Entry
    others: dict[str, str]
    """Each peer's time while its setting was sought, or why it has none."""
    pass_seconds: float
    true_support: bool | None

    @property
    def speedup(self) -> float:
        return self.peer.seconds / self.ours.seconds


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = perf_counter()
    result = function()
    return perf_counter() - start, result


def in_child(work: Callable[[], Iterator[Any]], patience: float | None) -> list[Any] | None:
    """All that `work` yields, or None if it was ever silent for `patience` seconds."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def report() -> None:
        warnings.simplefilter("ignore")
        for item in work():
            sender.send(item)

    child, items = context.Process(target=report), []
    child.start()
    sender.close()
    try:
        while receiver.poll(patience):
            items.append(receiver.recv())
    except EOFError:
        return items
    finally:
        child.kill()
        child.join()
        receiver.close()
    return None


def race(case: Case, repeats: int) -> Race:
    entries: list[Entry] = []
    others = {}
    for name in solvers.peers_for(case):
        best = min((entry.seconds for entry in entries), default=None)
        patience = _FIRST_PATIENCE if best is None else 1.25 * best + 0.5
        if name in solvers.FORM_THE_HESSIAN and case.size**2 > _LARGEST_HESSIAN:
            others[name] = "no room for its Hessian"
        elif (found := in_child(partial(_loosest_setting, name, case), patience)) is None:
            others[name] = f"over {patience:.2g} s"
        elif not found or found[-1] is None:
            others[name] = "stops short"
        else:
            entries.append(found[-1])
            others[name] = f"{found[-1].seconds:.2g} s"
    best = min(entry.seconds for entry in entries)
    # A close finish is settled by the repeated runs.
    finalists = [entry for entry in entries if entry.seconds <= 1.1 * best + min(best, 0.3)]
    ours, *peers, pass_seconds, support = (
        in_child(partial(_final, case, finalists, repeats), None) or []
    )
    return Race(ours, min(peers, key=lambda entry: entry.seconds), others, pass_seconds, support)


def _thread_limits(case: Case) -> list[int | None]:
    """A peer may use every core, but on a small matrix it is often faster held to one."""
    return [None] if case.matrix.size > _LARGE_MATRIX else [1, None]


def _attempt(name: str, case: Case, setting: float, threads: int | None) -> tuple[float, Array]:
    solve = solvers.ours if name == "ours" else solvers.peers_for(case)[name]
    with threadpool_limits(threads):
        return timed(partial(solve, case, setting))


def _loosest_setting(name: str, case: Case) -> Iterator[Entry | None]:
    settings = [TOLERANCE] if name in solvers.SCIPY else solvers.SETTINGS
    threads = _thread_limits(case)[0]
    while settings:
        seconds, x = _attempt(name, case, settings[0], threads)
        objective, gradient, _ = case.evaluate(x)
        yield None
        if (excess := np.linalg.norm(gradient) / TOLERANCE) <= 1:
            if seconds < 1:
                seconds = min(seconds, _attempt(name, case, settings[0], threads)[0])
            yield Entry(name, settings[0], seconds, objective)
            return
        settings = settings[max(1, int(log10(excess))) :]


def _final(case: Case, finalists: list[Entry], repeats: int) -> Iterator[Any]:
    """Medians of interleaved runs. Quick problems get more of them."""
    lanes = [(entry, threads) for entry in finalists for threads in _thread_limits(case)]
    lanes.insert(0, (Entry("ours", TOLERANCE, 0, 0), None))
    rounds = repeats if min(entry.seconds for entry in finalists) > 0.3 else 3 * repeats
    runs = [[_attempt(e.name, case, e.setting, n) for e, n in lanes] for _ in range(rounds)]
    for (entry, _), results in zip(lanes, zip(*runs, strict=True), strict=True):
        objective, gradient, _ = case.evaluate(results[-1][1])
        if np.linalg.norm(gradient) <= TOLERANCE:
            yield entry._replace(seconds=median(run[0] for run in results), objective=objective)
        elif entry.name == "ours":
            raise AssertionError("Our solver missed the tolerance.")
    vector = np.ones(case.matrix.shape[1])
    yield median(timed(lambda: case.matrix @ vector)[0] for _ in range(9))
    yield None if isinstance(case, LogisticCase) else case.has_true_support(runs[-1][0][1])
