"""Against optima from scikit-learn and runs of the paper's own code."""

import json

import numpy as np
import pytest
from scipy.io import loadmat
from sklearn.datasets import load_svmlight_file

import solver
from solver import Options, Stop


@pytest.fixture
def reference(data_dir):
    return json.loads((data_dir / "reference.json").read_text())


def logistic(data_dir, case):
    path = data_dir / case["file"]
    if path.suffix == ".mat":
        stored = loadmat(path)
        matrix, labels = stored["X"], stored["Y"].ravel()
    else:
        matrix, labels = load_svmlight_file(path)
    if case.get("scale") == "minmax":
        low, high = matrix.toarray().min(axis=0), matrix.toarray().max(axis=0)
        matrix = solver.Design(matrix.toarray(), 2 / (high - low), -(high + low) / (high - low))
    signs = np.where(labels > np.unique(labels).mean(), 1, -1)
    return solver.LinearProblem(matrix, signs, solver.Logistic(), solver.L2(1e-3))


@pytest.mark.parametrize("number", range(13))
def test_default_settings_reach_the_optimum(data_dir, reference, number):
    case = reference["logistic_optima"]["cases"][number]
    outcome = solver.solve(logistic(data_dir, case))
    assert outcome.termination == "converged"
    assert outcome.objective == pytest.approx(case["objective"], abs=1e-8)


@pytest.mark.parametrize(("number", "gram"), [(0, False), (1, False), (1, True)])
def test_the_paper_preset_follows_the_authors_trace(data_dir, reference, number, gram):
    traces = reference["author_traces"]
    case = traces["cases"][number]
    if case["problem"]["type"] == "logistic":
        problem = logistic(data_dir, case)
    else:
        data, penalty = (
            load_svmlight_file(data_dir / case["file"]),
            solver.SmoothedLp(0.01, 0.01, 0.5),
        )
        problem = solver.LinearProblem(*data, solver.LeastSquares(), penalty, intercept=False)
    options = Options(preset="paper", block_size=1, subsolver="exact", gram=gram)
    records = list(solver.Run(problem, options, Stop(max_iterations=50)))
    objectives = [records[k].objective for k in traces["iterations"]]
    assert objectives == pytest.approx(case["objective"], rel=1e-10)


@pytest.mark.parametrize("number", range(4))
def test_the_paper_preset_takes_as_many_iterations_as_the_author(data_dir, reference, number):
    case = reference["author_iterations"]["cases"][number]
    problem = logistic(data_dir, case)
    options = Options(preset="paper", block_size=case["block_size"])
    assert solver.solve(problem, options, Stop(1e-5)).iterations == pytest.approx(
        case["iterations"], rel=0.25
    )
