"""Running one simulation at one block size, and keeping its runs on disk."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.paper.experiments import METHODS
from ibcn import Client, Job

Floats = NDArray[np.float64]

FORMAT_VERSION = 1
_POINTS = 2000
_NO_ITERATION_LIMIT = 10**9
# The time limit covers set-up, which varies from run to run. The excess is cut off afterwards.
_SET_UP_ALLOWANCE = 0.25


@dataclass(frozen=True)
class Run:
    rival: str
    block_size: int
    simulation: int
    termination: str
    set_up_seconds: float
    history: dict[str, Floats]
    """iteration, objective, gradient_norm, and seconds counted from the end of the set-up."""


def compare(
    client: Client, spec: dict[str, Any], block_size: int, rivals: tuple[str, ...]
) -> list[Run]:
    spec = spec | {"solver": spec["solver"] | {"block_size": block_size}}
    if rivals == METHODS:
        return [run for _, run in _study(client, spec, "method", rivals)]
    [(job, greedy)] = _study(client, spec, "selection", rivals[:1])
    assert job.started_at
    assert job.finished_at
    seconds = (job.finished_at - job.started_at).total_seconds()
    stop = spec["stop"] | {
        "max_iterations": _NO_ITERATION_LIMIT,
        "max_seconds": seconds + _SET_UP_ALLOWANCE * greedy.set_up_seconds,
    }
    others = _study(client, spec | {"stop": stop}, "selection", rivals[1:])
    return [greedy, *(_until(run, greedy.history["seconds"][-1]) for _, run in others)]


def save(runs: list[Run], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    document = {"format_version": FORMAT_VERSION, "runs": [vars(run) for run in runs]}
    draft = path.with_suffix(".part")
    draft.write_text(json.dumps(document, default=np.ndarray.tolist))
    draft.replace(path)


def load(path: Path) -> list[Run]:
    document = json.loads(path.read_text())
    if document["format_version"] != FORMAT_VERSION:
        raise SystemExit(f"{path} is from another release. Delete it to run it again.")
    return [
        Run(**run | {"history": {name: np.array(v) for name, v in run["history"].items()}})
        for run in document["runs"]
    ]


def _study(
    client: Client, spec: dict[str, Any], field: str, rivals: tuple[str, ...]
) -> list[tuple[Job, Run]]:
    name = f"paper, q = {spec['solver']['block_size']}, simulation {spec['seed']}"
    study = client.submit_study(spec, {f"solver.{field}": rivals}, name=name)
    try:
        study.wait()
    except KeyboardInterrupt:
        study.cancel()
        raise
    jobs = [client.job(job_id) for job_id in study.jobs]
    return [(job, _run_of(job, job.spec["solver"][field])) for job in jobs]


def _run_of(job: Job, rival: str) -> Run:
    termination = job.result().termination
    history = job.history(_POINTS)
    # A'A is computed when first needed, so the set-up ends with the first iteration.
    set_up = next((record.seconds for record in job.progress(after=0)), history.seconds[-1])
    columns = {
        "iteration": history.iteration,
        "seconds": (history.seconds - set_up).clip(min=0),
        "objective": history.objective,
        "gradient_norm": history.gradient_norm,
    }
    return Run(
        rival, job.spec["solver"]["block_size"], job.spec["seed"], termination, set_up, columns
    )


def _until(run: Run, seconds: float) -> Run:
    kept = run.history["seconds"] <= seconds
    history = {name: column[kept] for name, column in run.history.items()}
    return replace(run, history=history)
