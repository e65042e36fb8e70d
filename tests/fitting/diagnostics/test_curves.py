import json

import numpy as np
import pytest

from tests.fitting.support import curve, result_of, warning_with

X = np.linspace(1, 10, 25)
NOISE = np.random.default_rng(0).normal(0, 0.05, 25)
PEAK = "a*exp(-(x-m)^2/(2*w^2)) + c"


def fitted(y, model, x=X, **start):
    return result_of({"x": x, "y": y}, curve(model, **start), stop={"max_iterations": 300})


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("y", [X + 0.02 * X**2 + NOISE, X], ids=["convex", "exact"])
@pytest.mark.parametrize("model", ["V*x/(K + x)", "V*(1 - exp(-x/K))", "V*tanh(x/K)"])
def test_saturation_that_the_data_does_not_show(model, y, unit):
    assert warning_with(fitted(y * unit, model, V=20 * unit, K=10), "determine 'V', 'K'")
    assert fitted(y * unit, "s*x", s=unit).warnings == []


def test_a_step_leaves_its_steepness_open():
    result = fitted((X > 5.3) * 1.0, "1/(1 + exp(-r*(x - m)))", r=1, m=5)
    assert "'r'" in warning_with(result, "does not determine")


def test_only_redundant_parameters_are_named():
    result = fitted(X + NOISE, "a*b*x + c", a=1, b=2, c=0)
    assert warning_with(result, "determine 'a', 'b' (")
    assert len(result.warnings) == 1


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 0), (1e3, 1.7e12)])
def test_a_peak_is_sound_if_found_and_flat_if_lost(unit, origin):
    y, x = 3 * np.exp(-((X - 5) ** 2) / 2) + NOISE, X * unit + origin
    assert fitted(y, PEAK, x, a=3, m=5 * unit + origin, w=unit, c=0).warnings == []
    lost = fitted(y, PEAK, x, a=3, m=100 * unit + origin, w=unit, c=0)
    assert warning_with(lost, "is flat")
    assert warning_with(lost, "determine 'a', 'm', 'w' (")


def test_worse_than_a_constant():
    assert warning_with(fitted(50 - X, "a*x^2", a=1), "'y' worse than a constant")


@pytest.mark.parametrize(
    ("y", "model", "start"),
    [
        (X + NOISE, "m", {"m": 0}),
        (0 * X + 2, "a*x + b", {"a": 1, "b": 0}),
        (2 * X, "a*x^b + c", {"a": 1, "b": 1.5, "c": 1}),
        (np.cos(X - 5.5), "a*cos(x - 5.5 + phase) + c", {"a": 2, "phase": 0.2, "c": 1}),
        (X + 9 * NOISE, "a + b*x + c*x^2 + d*x^3 + e*x^4", dict.fromkeys("abcde", 0)),
        (np.exp(-X / 3) + 2 * NOISE, "a*exp(-k*x) + c", {"a": 1, "k": 1, "c": 0}),
    ],
)
def test_noise_exact_data_and_parameters_near_zero_are_ordinary(y, model, start):
    assert fitted(y, model, **start).warnings == []


def test_as_many_rows_as_parameters_determine_them_and_fewer_do_not():
    assert fitted([1, 3], "a*x + b", [1, 2], a=0, b=0).warnings == []
    assert warning_with(fitted([1, 3], "a*x + b + c/x", [1, 2], a=0, b=0, c=0), "not determine")


def test_nists_certified_fits_are_silent(data_dir):
    cases = json.loads((data_dir / "nist" / "nonlinear.json").read_text())
    for name, case in cases.items():
        problem = curve(case["model"], **case["certified"])
        assert result_of(case["data"], problem, stop={"max_iterations": 5}).warnings == [], name
    assert len(cases) == 27
