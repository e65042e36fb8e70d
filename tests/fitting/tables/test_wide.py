import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import io, sparse
from sklearn.linear_model import Ridge

import solver
from fitting.errors import InvalidInput
from fitting.fit import begin, fit
from fitting.formulations import assess, formulate
from fitting.models import predict
from fitting.readers import ReadLimits
from fitting.tables import Source, Table, load_table, save_table, summarize
from fitting.tables.statistics import column_statistics
from tests.fitting.readers.support import read, written
from tests.fitting.support import result_of, spec_of, unpenalised, warning_with

LIMITS = ReadLimits(max_decompressed_bytes=10**6, max_columns=10**7)
INDICES = [1, 40, 9_999_999]
A = np.random.default_rng(0).integers(0, 4, (30, 3)) * 1.0
B = A @ [2, -1, 3] + 5
WIDE = sparse.coo_array((A.ravel(), (np.repeat(range(30), 3), np.tile(INDICES, 30) - 1)))
LIBSVM = "".join(
    f"{label} {' '.join(f'{at}:{value}' for at, value in zip(INDICES, row, strict=True))}\n"
    for label, row in zip(B, A, strict=True)
)
LABELS = "\n".join(map(str, B))
FILES = {
    "libsvm": (LIBSVM, None),
    "mtx": (written(io.mmwrite, WIDE), LABELS),
    "npz": (written(sparse.save_npz, WIDE), LABELS),
}


@contextmanager
def within_bytes(most):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < most
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("format", FILES)
def test_a_high_index_costs_no_disk_or_memory(format, tmp_path):
    content, labels = FILES[format]
    table = read(content, labels=labels, limits=LIMITS)
    with within_bytes(2_000_000):
        save_table(table, tmp_path)
        stored = load_table(tmp_path)
        summary = summarize(stored)
        found = assess(spec_of("least_squares", {"fold": {"index": 0, "count": 3}}), stored, None)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 5000
    assert (summary.column_count, found.size) == (10_000_000, 4)
    assert [column.max for column in summary.columns[38:41]] == [0, 3, 0]


def test_the_fit_uses_the_columns_that_have_entries_and_predicts_by_index():
    table = read(LIBSVM, limits=LIMITS)
    result, model = fit(spec_of(unpenalised("least_squares")), table)
    assert result.feature_names == ["x1", "x40", "x9999999"]
    assert [*result.coefficients, result.intercept] == pytest.approx([2, -1, 3, 5], abs=1e-5)
    assert warning_with(result, "Left out 9,999,996 of 9,999,999 columns")
    new = read("0 7:100 9999999:2\n0 1:1\n", limits=LIMITS)
    assert predict(model, new).predictions == pytest.approx([11, 7], abs=1e-5)
    again, _ = fit(spec_of("least_squares"), table, model.model_dump_json().encode())
    assert again.feature_names == result.feature_names


@pytest.mark.parametrize("format", ["libsvm", "mtx"])
def test_fitting_and_predicting_cost_no_memory_for_empty_columns(format):
    content, labels = FILES[format]
    table, spec = read(content, labels=labels, limits=LIMITS), spec_of(unpenalised("least_squares"))
    fit(spec, table)  # So that imports do not count.
    with within_bytes(2_000_000):
        assert predict(fit(spec, table)[1], table).predictions == pytest.approx(B, abs=1e-4)


@pytest.mark.parametrize(
    ("width", "rest"),
    [
        (2**22, {}),
        (5_000_000, {"solver": {"block_size": 10}}),
        (5_000_000, {"start": {"x": [0.0] * 5_000_000}}),
    ],
    ids=["hashed features", "block size", "start"],
)
def test_every_column_stays_where_a_program_may_count_on_it(width, rest):
    table = read(LIBSVM.replace("9999999", str(width)), limits=LIMITS)
    assert assess(spec_of("least_squares", **rest), table, None).size == width + 1


def test_a_job_that_had_every_column_is_resumed_or_started_from():
    table, spec = read(LIBSVM, limits=LIMITS), spec_of(unpenalised("least_squares"))
    with_empty = np.hstack([A, np.zeros((30, 5))])
    earlier = solver.Run(solver.LinearProblem(with_empty, B, solver.LeastSquares(), solver.L2(0)))
    next(record for record in earlier if record.iteration == 1)
    formulation = formulate(spec, table)
    resumed = begin(spec, formulation, None, snapshot=earlier.snapshot())
    assert next(record.iteration for record in list(resumed)) == 2
    assert formulation.report(resumed.outcome())[0].coefficients == pytest.approx([2, -1, 3])

    _, model = fit(spec_of("least_squares", {"features": ["x1", "x7", "x40"]}), table)
    result, _ = fit(spec, table, model.model_dump_json().encode())
    assert result.coefficients == pytest.approx([2, -1, 3], abs=1e-5)


def test_a_column_of_a_wide_matrix_can_be_the_target():
    result = result_of(
        read(FILES["mtx"][0], limits=LIMITS), unpenalised("huber"), {"target": "x40"}
    )
    assert result.feature_names == ["x1", "x9999999"]
    assert warning_with(result, "Left out 9,999,996 of 9,999,998 columns")


def test_chosen_features_may_be_empty():
    table = read(LIBSVM, limits=LIMITS)
    result = result_of(table, unpenalised("least_squares"), {"features": ["x40", "x7", "x1"]})
    expected = Ridge(1e-9).fit(A[:, [1, 0]], B).coef_
    assert result.coefficients == pytest.approx([expected[0], 0, expected[1]], abs=1e-5)


def test_a_wide_table_of_zeros_is_refused():
    with pytest.raises(InvalidInput, match="No column is left"):
        result_of(read("1 9999999:0\n2 5:0\n", limits=LIMITS), "least_squares")


@pytest.mark.parametrize("seed", range(5))
def test_figures_and_columns_are_those_of_the_dense_matrix(seed):
    random = np.random.default_rng(seed)
    matrix = sparse.random_array((3, 4000), density=0.05, rng=random, format="csr")
    matrix.data = np.where(matrix.data < 0.1, np.nan, matrix.data - 0.5)
    table, full = Table(matrix, Source(format="mtx")), matrix.toarray()
    some = random.permutation(4000)[:500]
    assert np.array_equal(table.take(some).toarray(), full[:, some], equal_nan=True)
    for name, expected in column_statistics(full)._asdict().items():
        np.testing.assert_allclose(getattr(table.statistics, name), expected)
        np.testing.assert_allclose(getattr(table.statistics.take(some), name), expected[some])


def test_a_wide_table_stored_with_figures_for_every_column_opens(tmp_path):
    matrix = sparse.csr_array(([2.0, -1.0], ([0, 1], [5, 4999])))
    save_table(
        Table(matrix, Source(format="mtx"), saved_statistics=column_statistics(matrix)), tmp_path
    )
    assert np.load(tmp_path / "statistics.npy").shape == (4, 5000)
    first, *_, last = summarize(load_table(tmp_path)).columns[5:]
    assert (first.min, first.max, last.min, last.max) == (0, 2, -1, 0)
