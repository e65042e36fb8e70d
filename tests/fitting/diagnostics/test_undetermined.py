"""Collinear columns and separation, with lambda 0."""

import re

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import expit

from tests.fitting.support import result_of, table_from, unpenalised, warning_with

LINE, LOGIT = unpenalised("least_squares"), unpenalised("logistic")
SHORT = {"max_iterations": 60}


def normal(rows, columns, seed=0):
    return np.random.default_rng(seed).normal(size=(columns, rows))


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("rows", [20, 3000])
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 0), (1e9, 0), (1e4, 1.7e12)])
def test_a_sum_of_columns_is_named_and_leaving_it_out_mends(unit, origin, rows, is_sparse):
    a, b, other, noise = normal(rows, 4)
    start = a * unit + origin
    columns = {"start": start, "other": other, "length": b * unit, "end": start + b * unit}
    table = table_from(columns | {"y": a + other + noise}, is_sparse)
    warning = warning_with(result_of(table, LINE, stop=SHORT), "collinear")
    assert "'start', 'length', 'end' are collinear" in warning
    assert "Leave 'end' out" in warning
    mended = result_of(table, LINE, {"features": ["start", "other", "length"], "scale": "standard"})
    expected = np.linalg.lstsq(np.column_stack([a, other, b, a**0]), a + other + noise)[0][:3]
    assert np.multiply(mended.coefficients, [unit, 1, unit]) == pytest.approx(expected, abs=1e-4)
    assert mended.warnings == []


def test_a_rounded_copy_is_all_but_collinear_but_a_difference_that_predicts_is_not():
    celsius, other, noise = normal(80, 3) * [[10], [1], [1]]
    columns = {"c": celsius, "other": other, "f": np.round(1.8 * celsius + 32, 3)}
    warning = warning_with(result_of(columns | {"y": celsius + noise}, LINE), "collinear")
    assert "'c', 'f' are all but collinear" in warning
    t = 1e4 + other
    columns = {"t": t, "t2": t * t, "y": other**2 + noise}
    assert result_of(columns, LINE, {"scale": "standard"}).warnings == []


def test_the_coarser_of_nested_text_columns_is_the_one_to_leave_out():
    city = np.tile(["Bergen", "Oslo", "Rome", "Turin"], 5)
    columns = {"city": city, "land": np.tile(["no", "no", "it", "it"], 5), "y": normal(20, 1)[0]}
    assert "Leave 'land' out" in warning_with(result_of(columns, LINE), "collinear")


@pytest.mark.parametrize("width", [2, 520])
@pytest.mark.parametrize("scale", ["none", "standard"])
def test_a_constant_column(width, scale):
    *matrix, y = normal(600, width + 1)
    columns = {f"x{at}": values for at, values in enumerate(matrix)} | {"k": 0 * y + 0.1, "y": y}
    assert warning_with(result_of(columns, LINE, {"scale": scale}, stop=SHORT), "same value of 'k'")


def test_rare_columns_that_a_sample_misses_are_not_collinear():
    x, y = normal(20_000, 2)
    columns = {f"rare{at}": np.arange(20_000) // 2 == at for at in range(5)} | {"x": x, "y": y}
    assert result_of(columns, LINE).warnings == []
    columns["copy"] = columns["rare3"]
    assert "'rare3', 'copy' are" in warning_with(result_of(columns, LINE), "collinear")


def test_more_coefficients_than_rows():
    columns = dict(zip("abcy", normal(3, 4), strict=True))
    assert warning_with(result_of(columns, LINE), "3 rows cannot determine 4 coefficients")


@pytest.mark.parametrize("scale", ["none", "standard"])
@pytest.mark.parametrize(
    ("name", "degree"),
    [("Longley", 1), ("Filip", 10), ("Pontius", 2), *((f"Wampler{at}", 5) for at in range(1, 6))],
)
def test_ill_conditioned_is_not_collinear(data_dir, name, degree, scale):
    text = (data_dir / "nist" / "linear" / f"{name}.dat").read_text()
    y, *inputs = np.loadtxt(re.split(r"Data:.*\n", text)[-1].splitlines()).T
    powers = [values**power for values in inputs for power in range(1, degree + 1)]
    columns = {f"x{at}": values for at, values in enumerate(powers)} | {"y": y}
    assert "collinear" not in " ".join(result_of(columns, LINE, {"scale": scale}).warnings)


@pytest.mark.parametrize("kind", ["logistic", "poisson", "multinomial"])
def test_a_value_with_one_outcome_is_named_even_if_it_is_the_reference(kind):
    site = np.repeat(["a", "b", "c"], [20, 9, 9])
    y = np.where(site == "a", 0, np.arange(38) % (2 if kind == "logistic" else 3))
    columns = {"x": normal(38, 1)[0], "site": site, "y": y}
    assert "for 'site=a', which" in warning_with(result_of(columns, unpenalised(kind)), "finite")
    assert "finite" not in " ".join(result_of(columns, kind).warnings)


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-9, 0), (1e3, 1.7e12)])
@pytest.mark.parametrize("tolerance", [1e-5, 1e-12])
def test_a_combination_is_found_wherever_the_runaway_stops(unit, origin, tolerance):
    random = np.random.default_rng(0)
    before, other = random.integers(0, 9, (2, 2000))
    after = before + (random.random(2000) < 0.02)
    y = (after > before) | (random.random(2000) < expit(other - 4))
    columns = {"before": before * unit + origin, "after": after * unit + origin, "other": other}
    stop = {"gradient_norm": tolerance, "max_iterations": 200}
    result = result_of(columns | {"y": y}, LOGIT, {"scale": "standard"}, stop=stop)
    assert set(re.findall("'(.*?)'", warning_with(result, "combination"))) == {
        "before",
        "after",
        "y",
    }


def is_separable(kind, matrix, y):
    """By linear programming: some direction loses on no row, and gains on one."""
    rows = np.column_stack([matrix, np.ones(len(y))])
    if kind == "poisson":
        gains = np.vstack([-rows, rows[y > 0]])
    else:
        unit = np.eye(y.max() + 1)
        gains = np.vstack([np.kron(unit[k] - unit, row) for row, k in zip(rows, y, strict=True)])
    return -linprog(-gains.sum(axis=0), -gains, 0 * gains[:, 0], bounds=(-1, 1)).fun > 1e-6


@pytest.mark.parametrize("kind", ["logistic", "poisson", "multinomial"])
def test_separation_is_what_linear_programming_finds(kind):
    verdicts = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        matrix = random.integers(-1, 2, (22, 4))
        score = matrix @ random.normal(size=4)
        if kind == "poisson":
            y = random.poisson(np.exp(score / 2 - 1.5)) + (np.arange(22) == 0)
        else:
            cuts = [0] if kind == "logistic" else [-1, 1]
            y = np.digitize(score + random.logistic(size=22), cuts)
        columns = dict(zip("abcd", matrix.T, strict=True)) | {"y": y}
        warned = "No finite" in " ".join(result_of(columns, unpenalised(kind)).warnings)
        assert warned == is_separable(kind, matrix, y), seed
        verdicts.append(warned)
    assert 3 < sum(verdicts) < 37
