import json
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from ibcn import Client
from ibcn.cli import main

# One coordinate a step, down a long curved valley: it runs until it is stopped.
ENDLESS = {
    "problem": {
        "type": "expression",
        "objective": "1e8*(y-x**2)**2 + (1-x)**2",
        "variables": {"x": -1.2, "y": 1.44},
    },
    "solver": {"preset": "paper", "block_size": 1},
    "stop": {"gradient_norm": 0, "max_iterations": 10**9, "max_seconds": 120},
}


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def endless_job(client):
    job = client.submit(ENDLESS)
    next(job.progress(after=1))
    yield job
    job.cancel().wait()


@pytest.fixture
def two_classes():
    random = np.random.default_rng(0)
    features = random.normal(size=(60, 4))
    return features, (features @ [2, -1, 0, 0.5] + random.normal(size=60) > 0).astype(int)


@pytest.fixture
def table(tmp_path, two_classes):
    path = tmp_path / "table.csv"
    np.savetxt(path, np.column_stack(two_classes), delimiter=",", header="a,b,c,d,y", comments="")
    return path


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def ibcn(service, monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in `tmp_path`, against the shared service."""
    monkeypatch.setenv("IBCN_URL", service.url)
    monkeypatch.chdir(tmp_path)
    for name in ("IBCN_API_KEY", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["ibcn", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        ran = Ran(ended.value.code or 0, *capsys.readouterr())
        assert ran.code == code, ran
        return ran

    return run
