"""Named bounds on the variables of an expression and the parameters of a curve."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from fitting.errors import InvalidInput
from fitting.fit import fit
from fitting.formulations import assess
from fitting.specs.fit import FitSpec
from solver.formulas import CurveModel
from tests.fitting.support import curve, result_of, spec_of, table_from, warning_with

HOURS = np.linspace(0, 5, 40)
DATA = {"t": HOURS, "y": 3 * np.exp(-0.7 * HOURS) + np.random.default_rng(0).normal(0, 0.05, 40)}
DECAY = curve("a*exp(-k*t) + c", a=1, k=0.2, c=0)


def bowl(**bounds):
    problem = {
        "type": "expression",
        "objective": "sum((v - 5)^2) + (y + 5)^2 + (z - 1)^2",
        "variables": {"v": [0, 0, 0], "y": 0, "z": 0},
    }
    return FitSpec.model_validate({"problem": problem | {"bounds": bounds or None}})


def test_an_entry_wins_over_its_vector_and_that_over_the_star():
    result, _ = fit(bowl(**{"v[1]": [3, 3], "v": [None, 1], "*": [-2, 2]}))
    assert result.variables == {"v": [1, 3, 1], "y": -2, "z": pytest.approx(1)}
    assert result.active_bounds == {"v[0]": "high", "v[1]": "fixed", "v[2]": "high", "y": "low"}
    assert warning_with(result, "outside the bounds")
    assert fit(bowl())[0].active_bounds is None


def test_an_unknown_name_is_refused():
    with pytest.raises(InvalidInput, match=r"no variable 'v\[3\]'") as refused:
        assess(bowl(**{"v[3]": [0, 1]}), None, None)
    assert refused.value.field == "problem.bounds.v[3]"
    with pytest.raises(InvalidInput, match="no parameter 't'"):
        assess(spec_of(DECAY | {"bounds": {"t": [0, 1]}}), table_from(DATA), None)


def test_a_parameter_on_a_bound_is_a_constant_to_the_others():
    result = result_of(DATA, DECAY | {"bounds": {"k": [0, 0.5]}})
    peer, covariance = curve_fit(lambda t, a, c: a * np.exp(-0.5 * t) + c, HOURS, DATA["y"])
    assert result.coefficients == pytest.approx([peer[0], 0.5, peer[1]], rel=1e-6)
    errors = result.standard_errors
    assert [errors["a"], errors["c"]] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)
    assert (errors["k"], result.active_bounds, result.warnings) == (None, {"k": "high"}, [])


def test_the_checks_of_a_curve_stay_within_its_bounds(monkeypatch):
    high, tried, evaluate = result_of(DATA, DECAY).variables["k"] + 1e-5, [], CurveModel.evaluate

    def watched(model, parameters, *data):
        tried.append(parameters["k"])
        return evaluate(model, parameters, *data)

    monkeypatch.setattr(CurveModel, "evaluate", watched)
    assert result_of(DATA, DECAY | {"bounds": {"k": [0, high]}}).active_bounds == {}
    assert min(tried) < max(tried) <= high


def test_bounds_that_spoil_a_curve_are_blamed():
    result = result_of(DATA, DECAY | {"bounds": {"a": [-2, -1], "k": [0.2, 1]}})
    assert "widen the bounds" in warning_with(result, "than a constant")
