"""Formats and shapes of data that must also pass the upload's own process and a worker."""

import pytest

from tests import api
from tests.fitting.readers.test_archives import PROSE, tar_gz_of
from tests.fitting.readers.test_stat_files import stata
from tests.fitting.tables.test_wide import LIBSVM

EXACT = {"type": "least_squares", "lambda": 0}


def test_a_tiny_libsvm_file_with_a_huge_index_is_stored_small_and_fitted(http):
    dataset = api.upload(http, LIBSVM.encode())
    assert dataset["column_count"] == 10_000_000
    assert dataset["size_bytes"] < 5000
    result = api.solve(http, {"problem": EXACT, "dataset": {"id": dataset["id"]}})
    found = dict(zip(result["feature_names"], result["coefficients"], strict=True))
    assert found == pytest.approx({"x1": 2, "x40": -1, "x9999999": 3}, abs=1e-5)


def test_a_member_of_an_archive_is_picked(http):
    files = {"README": PROSE, "a.dta": stata({"a": [1, 2]}), "b.jsonl": b'{"b": 3}\n'}
    dataset = api.upload(http, tar_gz_of(files), member="a.dta")
    assert (dataset["format"], dataset["member"], dataset["preview"]) == (
        "dta",
        "a.dta",
        [[1], [2]],
    )


def test_records_are_inline_data(http):
    records = [{"a": a, "y": 2 * a + 1} for a in range(5)]
    result = api.solve(http, {"problem": EXACT, "dataset": {"inline": records}})
    assert [*result["coefficients"], result["intercept"]] == pytest.approx([2, 1], abs=1e-5)
