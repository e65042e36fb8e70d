"""Which processes load Numba, and what a worker does about its cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from solver.compiled import cache
from tests import api

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and mounts")

WORKERS_START = """
import sys
import numpy as np
import ibcn, solver
from worker.kernels import compile_kernels

def solve(penalty, **options):
    problem = solver.LinearProblem(np.eye(3), np.arange(3.0), solver.LeastSquares(), penalty)
    assert solver.solve(problem, solver.Options(**options)).termination == "converged"

compile_kernels()
solve(solver.L2(0.1))
solve(solver.L1(0.1), preset="paper")
assert "numba" not in sys.modules

from numba.core import event
with event.install_recorder("numba:compile") as compilations:
    solve(solver.L1(0.1))
assert "solver.compiled.kernel" in sys.modules
assert not compilations.buffer
"""


def has_numba(process):
    return "llvmlite" in Path(f"/proc/{process.pid}/maps").read_text()


def test_only_a_workers_child_loads_numba(service, http):
    spec = api.tiny_spec(problem={"type": "logistic", "penalty": "l1"})
    assert api.solve(http, spec)["termination"] == "converged"
    parents = [psutil.Process(service.processes[name].pid) for name in ("api", "worker")]
    assert not any(map(has_numba, parents + service.children("api")))
    assert any(map(has_numba, service.children("worker")))


@pytest.mark.usefixtures("service")  # Its worker has filled the cache.
def test_a_damaged_read_only_cache_is_mended_before_the_first_job(tmp_path):
    """As in the image, run with a read-only root: only the temporary folder can be written."""
    home, temporary = tmp_path / "home", tmp_path / "temporary"
    temporary.mkdir()
    kept = home / "ibcn" / cache._build()
    for folder in reversed([Path(folder, kept.name) for folder in cache._folders()]):
        if folder.exists():
            shutil.copytree(folder, kept, dirs_exist_ok=True)
    _, smallest_kernel, *_ = sorted(kept.iterdir(), key=lambda path: path.stat().st_size)
    smallest_kernel.write_bytes(smallest_kernel.read_bytes()[:-9] + bytes(9))

    mount = 'for f in "$HOME" "$0"; do mount --bind -o ro "$f" "$f" || exit; done; exec "$@"'
    install = Path(cache.__file__).resolve().parents[2]
    read_only = ("unshare", "--map-root-user", "--mount", "sh", "-c", mount, install)
    places = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": home, "TMPDIR": temporary}
    options = {"env": os.environ | places, "cwd": "/", "capture_output": True, "text": True}
    if not shutil.which("unshare") or subprocess.run([*read_only, "true"], **options).returncode:
        pytest.skip("needs the right to mount in a namespace")
    ran = subprocess.run([*read_only, sys.executable, "-c", WORKERS_START], **options)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert [path.name for path in temporary.glob("*/*/*")] == [smallest_kernel.name]
