"""`ibcn serve` as a user runs it."""

import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from benchmarks.deployment import environment_with, eventually, free_port

IBCN = (sys.executable, "-m", "ibcn")


@dataclass
class Served:
    process: subprocess.Popen
    http: httpx.Client
    output: Path

    def wait_for(self, text):
        def is_there():
            assert self.process.poll() is None, self.output.read_text()
            return text in self.output.read_text()

        eventually(is_there, 120)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)


@contextmanager
def served(folder, *arguments, command=IBCN):
    port, output = free_port(), folder / "output.txt"
    with output.open("w") as file:
        process = subprocess.Popen(
            [*command, "serve", "--port", str(port), "--workers", "1", *arguments],
            cwd=folder,
            env=environment_with(),
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120) as http:
            service = Served(process, http, output)
            service.wait_for("IBCN is ready")
            yield service
    finally:
        process.terminate()
        process.wait(60)


def plant_namesakes(folder):
    for name in ("app", "solver", "jobs", "worker"):
        (folder / f"{name}.py").write_text(f"raise SystemExit('imported the wrong {name}')\n")
