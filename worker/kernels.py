"""The solver's compiled loops are made before a worker takes jobs, so that no job waits for it."""

import subprocess
import sys

import structlog

from solver import compiled

log = structlog.get_logger()


def compile_kernels() -> None:
    """In a process of its own, so that only a child whose job needs Numba ever holds it."""
    if compiled.is_cached():
        return
    log.info("compiling the solver's inner loops, once for this version and processor")
    command = [sys.executable, "-P", "-m", compiled.__name__]
    ran = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if ran.returncode:
        log.error("compiling failed; jobs that need it will try again", reason=ran.stderr[-2000:])
    elif not compiled.is_cached():
        log.warning("no folder can keep what was compiled; name one in NUMBA_CACHE_DIR")
        compiled.warm()  # For the children that are forked from here.
