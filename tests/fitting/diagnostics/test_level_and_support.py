import numpy as np
import pytest

from fitting.tables import Generate, Source, Table
from tests.fitting.support import result_of, table_from, unpenalised, warning_with

SPARSE = {"type": "sparse_least_squares", "lambda": 0.05}


def wide(rows=60, width=120, mean=0.0, seed=0):
    random = np.random.default_rng(seed)
    matrix = random.normal(mean, 1, (width, rows))
    y = [3, -2, 2] @ matrix[:3] + random.normal(0, 0.1, rows)
    return {f"g{at}": values for at, values in enumerate(matrix)} | {"y": y}


@pytest.mark.parametrize(
    ("kind", "unit"),
    [("least_squares", 1e-9), ("least_squares", 1e9), ("huber", 1), ("poisson", 1)]
    + [(kind, 1) for kind in ("logistic", "multinomial")],
)
def test_worse_than_a_constant(kind, unit):
    random = np.random.default_rng(0)
    is_class = kind in ("logistic", "multinomial")
    y = random.random(200) < 0.1 if is_class else random.poisson(20, 200) * unit
    columns = {"x": random.normal(size=200), "y": y}
    result = result_of(columns, unpenalised(kind, intercept=False))
    assert "Set intercept to true" in warning_with(result, "'y' worse than a constant")
    assert result_of(columns, unpenalised(kind)).warnings == []


def test_a_run_that_stops_short_is_told_to_go_on():
    columns = {"x": [1, 2, 3, 4], "y": [1, 3, 2, 5]}
    result = result_of(columns, "huber", start={"x": [1e6]}, stop={"max_iterations": 1})
    assert "raise max_iterations" in warning_with(result, "worse than a constant")


@pytest.mark.parametrize(
    ("scale", "x", "shifts"),
    [("minmax", [1, 2, 3], True), ("maxabs", [1, 2, 3], False), ("standard", [-1, 0, 1], False)],
)
def test_only_a_scale_that_does_shift_is_warned_of(scale, x, shifts):
    problem = unpenalised("least_squares", intercept=False)
    result = result_of({"x": x, "y": x}, problem, {"scale": scale})
    assert any("shifts 'x'" in warning for warning in result.warnings) == shifts
    assert bool(result.intercept) == shifts


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize(("rows", "width", "mean"), [(60, 120, 0), (60, 300, 0.3), (300, 5, 0)])
@pytest.mark.parametrize("level", [3, 40])
def test_features_that_stand_in_for_an_intercept(rows, width, mean, level, is_sparse):
    columns = wide(rows, width, mean)
    assert result_of(columns, SPARSE).warnings == []
    table = table_from(columns | {"y": columns["y"] + level}, is_sparse)
    assert warning_with(result_of(table, SPARSE), "Set intercept to true")
    mended = result_of(table, SPARSE | {"intercept": True})
    assert (mended.support, mended.warnings) == ([0, 1, 2], [])
    assert mended.intercept == pytest.approx(level, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_recovery_is_silent(seed):
    data = Generate(rows=300, columns=300, seed=seed)
    result = result_of(data.to_table(), "sparse_least_squares")
    assert (result.support, result.warnings) == (np.flatnonzero(data.true_solution()).tolist(), [])


@pytest.mark.parametrize("unit", [1e3, 1e6])
def test_a_column_in_large_units_that_support_misses(unit):
    columns = wide()
    columns["g1"] *= unit
    problem = SPARSE | {"intercept": True}
    result = result_of(columns, problem)
    assert "Set scale to standard" in warning_with(result, "support leaves out 'g1', which")
    mended = result_of(columns, problem, {"scale": "standard"})
    assert (result.support, mended.support, mended.warnings) == ([0, 2], [0, 1, 2], [])


def test_a_target_in_small_units_leaves_support_empty():
    columns = wide()
    columns["y"] /= 1000
    result = result_of(columns, SPARSE | {"lambda": 1e-3})
    assert "'g0'" in warning_with(result, "Lower omega and lambda together")
    mended = result_of(columns, SPARSE | {"lambda": 1e-5, "omega": 1e-4})
    assert (result.support, mended.support, mended.warnings) == ([], [0, 1, 2], [])


@pytest.mark.parametrize(("features", "level"), [(3, 0), (3, 3), (100, 0)])
def test_a_large_matrix_is_judged_like_a_small_one(features, level):
    random = np.random.default_rng(0)
    matrix = random.random((8400, 1000))
    y = matrix[:, :features].sum(axis=1) + level + random.normal(0, 0.01, len(matrix))
    table = Table(matrix, Source(format="npy")).with_labels("y", y)
    warnings = result_of(table, "sparse_least_squares").warnings
    assert any("Set intercept to true" in warning for warning in warnings) == bool(level)
