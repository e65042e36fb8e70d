"""Fits that were once wrong or misleading: each is right, or warns of a mend that makes it so."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from tests import api
from tests.fitting.readers.support import read
from tests.fitting.support import curve, result_of, warning_with

CHECKS = {}


@dataclass
class Case:
    path: Path

    def __getitem__(self, name):
        return json.loads(self.path.read_text())[name]

    @property
    def data(self):
        return self.path.with_suffix(".csv")

    def fit(self, problem=None, **dataset):
        spec = self["spec"]
        spec["problem"] |= problem or {}
        spec["dataset"] |= dataset
        return result_of(read(self.data), **spec)

    def sound_fit(self, problem=None, **dataset):
        result = self.fit(problem, **dataset)
        assert (result.termination, result.warnings) == ("converged", [])
        return result

    def assert_shrunk(self, *names):
        """The penalised numbers stay. Returns the fit that the warning advises."""
        result = self.fit()
        assert result.coefficients == pytest.approx(self["seen"]["coefficients"], rel=1e-3)
        warning = warning_with(result, "Set lambda to 0")
        assert all(repr(name) in warning for name in names)
        return self.sound_fit({"lambda": 0})


def covers(*names):
    return lambda check: CHECKS.update(dict.fromkeys(names, check))


@covers("huber_prices_default", "huber_prices_standard")
def _(case):
    result = case.assert_shrunk("rooms", "garage")
    # The peer has another threshold.
    assert result.coefficients == pytest.approx(case["right"]["sklearn"], rel=0.03)


@covers("poisson_rate_default")
def _(case):
    result = case.assert_shrunk("x1", "x2")
    expected = case["right"]["intercept,x1,x2"]
    assert [result.intercept, *result.coefficients] == pytest.approx(expected, rel=1e-5)


@covers("rare_event_odds_ratio")
def _(case):
    result = case.assert_shrunk("exposed")
    assert np.exp(result.coefficients) == pytest.approx([case["right"]["odds_ratio"]], rel=1e-5)


@covers("nanoamps_all_zero")
def _(case):
    result = case.sound_fit()
    expected = pytest.approx(case["right"]["slope,intercept"], rel=1e-6, abs=0)
    assert [*result.coefficients, result.intercept] == expected


@covers("polynomial_standard_early_stop")
def _(case):
    assert case.sound_fit().objective == pytest.approx(case["right"]["objective"], rel=1e-6)


@covers("huber_ms_timestamps")
def _(case):
    assert case.sound_fit().coefficients == pytest.approx([case["right"]["slope"]], rel=1e-6)


@covers("stalled_but_right_curve", "peak_crawl", "peak_lost", "dose_zero_refused")
def _(case):
    result, right = case.sound_fit(), case["right"]
    assert result.objective == pytest.approx(right["rss"], rel=1e-8)
    for name, value in result.variables.items():
        # A peak's width is squared.
        sign = np.sign(value * right[name]) if name == "w" else 1
        assert sign * value == pytest.approx(right[name], rel=1e-5)
    assert result.iterations <= 2 * right["scipy_evaluations"]


@covers("peak_flat_start_silent")
def _(case):
    result = case.fit()
    assert "read off a plot" in warning_with(result, "flat")
    assert "'a', 'm', 'w' (" in warning_with(result, "does not determine")
    result = case.sound_fit({"parameters": {"a": 300, "m": 532, "w": 3, "c": 10}})
    assert result.objective == pytest.approx(case["right"]["rss"])


@covers("runaway_converged")
def _(case):
    assert "fewer parameters" in warning_with(case.fit(), "does not determine 'V', 'K'")
    x, y = np.loadtxt(case.data, delimiter=",", skiprows=1).T
    assert case.sound_fit(curve("s*x", s=2)).coefficients == pytest.approx([x @ y / (x @ x)])


@covers("sparse_no_intercept", "sparse_standard_misses_mean")
def _(case):
    warnings = case.fit().warnings
    assert warnings
    assert all("Set intercept to true" in warning for warning in warnings)
    result = case.sound_fit({"intercept": True})
    assert result.intercept == pytest.approx(50, abs=0.2)
    assert np.flatnonzero(np.abs(result.coefficients) > 0.3).tolist() == [0, 1, 2]


@covers("no_intercept_has_one")
def _(case):
    assert "set scale to maxabs or none" in warning_with(case.fit(), "shifts 'x1'")
    for scale in "maxabs", "none":
        result = case.sound_fit(scale=scale)
        assert [*result.coefficients, result.intercept] == pytest.approx(
            [case["right"]["slope"], 0]
        )


@covers("support_is_not_the_model")
def _(case):
    assert "Lower omega and lambda together, tenfold" in warning_with(case.fit(), "above all 'x1',")
    assert case.sound_fit({"omega": 1e-3, "lambda": 1e-2}).support == case["right"]["true support"]


@covers("support_drops_strongest")
def _(case):
    assert "Set scale to maxabs" in warning_with(case.fit(), "support leaves out 'x1',")
    assert case.sound_fit(scale="maxabs").support == case["right"]["true support"]


@covers("scale_ignores_weights")
def _(case):
    assert case.sound_fit().coefficients == pytest.approx(case["right"]["coefficients"], rel=1e-5)


@covers("quasi_separation")
def _(case):
    assert "Set lambda above 0" in warning_with(case.fit(), "No finite estimate exists for 'sign',")
    assert 0 < case.sound_fit({"lambda": 1e-3}).coefficients[0] < 5


@covers("dummy_trap")
def _(case):
    result, right = case.sound_fit(), case["right"]
    assert result.feature_names == ["smoker=no", "smoker=yes"]
    assert result.coefficients == [0, pytest.approx(right["smoker=yes against no"], rel=1e-5)]
    assert result.intercept == pytest.approx(right["intercept"], rel=1e-5)


@pytest.fixture
def folder(data_dir):
    if not (path := data_dir.parent / "cases" / "fits").is_dir():
        pytest.skip("the folder cases/fits does not lie beside that of the test data")
    return path


@pytest.mark.parametrize("name", CHECKS)
def test_case(folder, name):
    CHECKS[name](Case(folder / f"{name}.json"))


def test_a_study_does_not_score_rows_of_weight_zero(folder, http):
    case = Case(folder / "cv_ignores_weights.json")
    spec = case["spec"]
    spec["dataset"]["id"] = api.upload(http, case.data.read_bytes())["id"]
    study = api.answer(http.post("/v1/studies", json={"spec": spec, **case["study"]}), 202)
    best = api.answer(http.get(f"/v1/studies/{study['id']}?wait=100"))["best"]
    assert best["settings"] == {"problem.lambda": case["right"]["best lambda"]}
    # The right values have no penalty at all.
    expected = pytest.approx(case["right"]["coefficients"], rel=2e-3)
    assert api.result(http, best["job"])["coefficients"] == expected


def test_every_case_is_covered(folder):
    assert {path.stem for path in folder.glob("*.json")} == {*CHECKS, "cv_ignores_weights"}
