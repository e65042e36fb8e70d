"""The command that reruns the paper's experiments, at a tiny size."""

import sys

import numpy as np
import pytest
from sklearn.datasets import dump_svmlight_file

from benchmarks.paper import runs
from benchmarks.paper.__main__ import main
from benchmarks.paper.experiments import EXPERIMENTS
from benchmarks.paper.means import Means


@pytest.fixture
def reproduce(service, tmp_path, monkeypatch):
    def run(*experiments):
        flags = f"--variables 30 --iterations 40 --block-sizes 3 --url {service.url} --only"
        folders = ["--data", str(tmp_path), "--output", str(tmp_path)]
        monkeypatch.setattr(sys, "argv", ["paper", *folders, *flags.split(), *experiments])
        main()

    return run


def test_methods_are_compared_on_the_files_that_are_there(reproduce, tmp_path, two_classes, capsys):
    dump_svmlight_file(*two_classes, str(tmp_path / "leu"))
    reproduce("leu", "gisette")

    assert "gisette: skipped" in capsys.readouterr().err
    assert (tmp_path / "paper-leu.png").read_bytes().startswith(b"\x89PNG")
    found = runs.load(tmp_path / "runs/leu-k40/q3-simulation0.json")
    assert [run.rival for run in found] == ["ibcn", "bcd1", "bcd2"]
    assert [run.history["objective"][0] for run in found] == pytest.approx([np.log(2)] * 3)


def test_cyclic_and_random_get_greedys_time_and_nothing_runs_twice(reproduce, tmp_path, capsys):
    reproduce("selection-gram")
    first = capsys.readouterr()
    reproduce("selection-gram")

    assert capsys.readouterr() == (first.out, "")
    greedy, *others = runs.load(tmp_path / "runs/selection-gram-n30-k40/q3-simulation0.json")
    assert [run.rival for run in others] == ["cyclic", "random"]
    assert all(run.history["seconds"][-1] <= greedy.history["seconds"][-1] for run in others)


def test_an_ended_run_keeps_its_last_value_and_each_instance_has_its_own_best():
    def run(simulation, objectives):
        history = {"iteration": np.arange(len(objectives)), "objective": np.array(objectives)}
        return runs.Run("ibcn", 1, simulation, "stalled", 0, history)

    own = [run(0, [5.0, 1]), run(1, [20.0, 14, 10])]
    means = Means(EXPERIMENTS[0], own, peers=[*own, run(1, [20.0, 8])])
    assert means.curve(1, "ibcn", "objective", "iteration", np.arange(3)).tolist() == [8, 3, 1]
