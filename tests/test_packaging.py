"""An installed copy runs a job from a folder that holds the user's own app.py and solver.py.

The new environment borrows this one's third-party packages, so nothing is downloaded.
"""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests import api
from tests.served import plant_namesakes, served

CHECKOUT = Path(__file__).parents[1]


def run(*command):
    ran = subprocess.run(command, capture_output=True, text=True, cwd="/")
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout.strip()


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(_):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{CHECKOUT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_runs_a_job_outside_the_checkout(source, tmp_path):
    environment, home = tmp_path / "environment", tmp_path / "home"
    venv.create(environment, symlinks=True)
    python = environment / "bin/python"
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, source(tmp_path))
    assert run(python, "-c", "import app; print(app.__file__)").startswith(str(packages))

    home.mkdir()
    plant_namesakes(home)
    with served(home, command=[environment / "bin/ibcn"]) as service:
        dataset = api.upload(service.http, b"x,y\n1,0\n2,1\n3,0\n4,1\n")
        result = api.solve(service.http, api.tiny_spec(dataset={"id": dataset["id"]}))
        assert result["termination"] == "converged"
        assert "<html" in service.http.get("/").text
