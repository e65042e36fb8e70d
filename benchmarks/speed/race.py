"""Time our solver against the fastest peer on one problem.

Each peer is tried in a forked process, so that one which is far slower can be ended.
"""

import multiprocessing
import os
import signal
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import isfinite, log10
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.speed.peer import Peer, Run, timed
from solver.arrays import Array

MISSING = "not installed"
_FIRST_PATIENCE = 40.0
_LARGEST_HESSIAN = 2**28
_HALF_DECADE = 10**0.5
_TIGHTEST = 1e-17

Trials = dict[str, Any]
"""For each peer, its loosest sufficient setting and its seconds there, or why it has none."""


class Entry(NamedTuple):
    name: str
    seconds: float
    layout_seconds: float
    objective: float


_NOBODY = Entry("none finishes", _FIRST_PATIENCE, 0, np.nan)


class Final(NamedTuple):
    ours: Entry
    peers: list[Entry]
    pass_seconds: float
    memory: float
    remark: str

    @property
    def peer(self) -> Entry:
        return min(self.peers, key=lambda entry: entry.seconds, default=_NOBODY)

    @property
    def speedup(self) -> float:
        return self.peer.seconds / self.ours.seconds


def in_child(work: Callable[[], Iterator[Any]], patience: float | None) -> list[Any] | None:
    """All that `work` yields, or None if after its first item it was silent for too long."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def report(scratch: str) -> None:
        # A group and a folder of its own, so that nothing it starts or writes outlives it.
        os.setpgrp()
        tempfile.tempdir = scratch
        warnings.simplefilter("ignore")
        for item in work():
            sender.send(item)

    with tempfile.TemporaryDirectory() as scratch, receiver:
        child = context.Process(target=report, args=[scratch])
        child.start()
        sender.close()
        items: list[Any] = []
        try:
            while receiver.poll(patience if items else None):
                items.append(receiver.recv())
        except EOFError:
            return items
        finally:
            assert child.pid
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.join()
    return None


def matrix_bytes(matrix: Any) -> int:
    if isinstance(matrix, np.ndarray):
        return matrix.nbytes
    return matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes


def peak_bytes(ours: Callable[[Any], Array], case: Any) -> int:
    """The matrix and all that NumPy and Numba allocate during a solve, but for the answer."""
    tracemalloc.start()
    answer = ours(case)
    peak = tracemalloc.get_traced_memory()[1] - answer.nbytes
    tracemalloc.stop()
    return peak + matrix_bytes(case.matrix)


@dataclass
class Race:
    case: Any
    ours: Callable[[Any], Array]
    peers: dict[str, Peer]
    trials: Trials
    margin: float
    """A peer that takes this many times the best peer's time is out."""
    warm_ups: dict[str, float]

    def search(self) -> None:
        """Try the peers that have no trial yet."""
        for name, peer in self.peers.items():
            if not peer.installed():
                self.trials[name] = MISSING
            elif self.trials.get(name, MISSING) == MISSING:
                self.trials[name] = self._trial(name)

    def final(self, repeats: int) -> Final:
        """Time the peers that came close. Their new times replace those of their trials."""
        times = self._times()
        best = min(times.values(), default=_FIRST_PATIENCE)
        finalists = [name for name, seconds in times.items() if seconds <= self._limit(best)]
        for name in finalists:
            self._warm_up(name)
        rounds = repeats if best > 0.3 else 3 * repeats
        if not (found := in_child(partial(self._rounds, finalists, rounds), None)):
            raise SystemExit("The timed runs failed.")
        for entry in sorted(found[0].peers, key=lambda entry: -entry.seconds):
            self.trials[entry.name]["seconds"] = entry.seconds
        return found[0]

    def _times(self) -> dict[str, float]:
        trials = {name: self.trials.get(name) for name in self.peers}
        return {name: each["seconds"] for name, each in trials.items() if isinstance(each, dict)}

    def _limit(self, best: float) -> float:
        return self.margin * best + min(best, 0.1)

    def _warm_up(self, name: str) -> None:
        peer = self.peers[name]
        seconds, _ = timed(partial(peer.warm_up, self.case))
        self.warm_ups[peer.package] = self.warm_ups.get(peer.package, 0) + seconds

    def _trial(self, name: str) -> Any:
        if self.peers[name].forms_hessian and self.case.size**2 > _LARGEST_HESSIAN:
            return "no room for its Hessian"
        self._warm_up(name)
        times = self._times().values()
        patience = self._limit(min(times)) + 0.4 if times else _FIRST_PATIENCE
        found = in_child(partial(self._loosest_setting, self.peers[name]), patience)
        if found is None:
            return f"over {patience:.2g} s"
        return found[-1] if found and found[-1] else "fails"

    def _loosest_setting(self, peer: Peer) -> Iterator[Any]:
        """Tighten in jumps, then step back over what the last jump skipped."""
        peer.attach(self.case)
        threads = peer.thread_limits(self.case)[0]
        step, failed, passed = peer.first_step, -1, None
        while passed is None or step > failed:
            if (setting := peer.loosest / _HALF_DECADE**step) < _TIGHTEST:
                break
            yield None
            run = peer.run(self.case, setting, threads)
            yield None
            if (excess := self.case.check(run.x)[1]) <= 1:
                passed, step = {"setting": setting, "seconds": run.seconds}, step - 1
            elif passed or not isfinite(excess):
                break
            else:
                failed, step = step, step + max(1, int(peer.stride * log10(excess)))
        if passed and passed["seconds"] < 1:
            yield None
            again = peer.run(self.case, passed["setting"], threads)
            passed["seconds"] = min(passed["seconds"], again.seconds)
        yield passed or "stops short"

    def _rounds(self, finalists: list[str], rounds: int) -> Iterator[Final]:
        """Medians of interleaved runs. A peer drops out once its best run is well behind."""
        case = self.case
        for name in finalists:
            self.peers[name].attach(case)
        self.ours(case)
        memory = peak_bytes(self.ours, case) / matrix_bytes(case.matrix)
        ours = []
        lanes: dict[tuple[str, int | None], list[Run]] = {
            (name, threads): []
            for name in finalists
            for threads in self.peers[name].thread_limits(case)
        }
        running = list(lanes)
        for _ in range(rounds):
            seconds, x = timed(partial(self.ours, case))
            ours.append(Run(x, seconds, 0))
            for name, threads in running:
                run = self.peers[name].run(case, self.trials[name]["setting"], threads)
                lanes[name, threads].append(run)
            quickest = {lane: min(run.seconds for run in lanes[lane]) for lane in running}
            running = [n for n in running if quickest[n] <= self._limit(min(quickest.values()))]
        if not (entry := self._entry("ours", ours)):
            raise AssertionError("Our solver missed the tolerance.")
        peers = [peer for (name, _), runs in lanes.items() if (peer := self._entry(name, runs))]
        vector = np.ones(case.matrix.shape[1])
        pass_seconds = median(timed(lambda: case.matrix @ vector)[0] for _ in range(9))
        yield Final(entry, peers, pass_seconds, memory, case.remark(ours[-1].x))

    def _entry(self, name: str, runs: list[Run]) -> Entry | None:
        objective, excess = self.case.check(runs[-1].x)
        seconds, layout_seconds = np.median([run[1:] for run in runs], axis=0)
        return Entry(name, seconds, layout_seconds, objective) if excess <= 1 else None
