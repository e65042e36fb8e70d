import hashlib
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from fitting.tables import Generate, InlineData, Source, Table, load_table, save_table, summarize
from tests.fitting.readers.support import columns

MIXED = {"age": [30, None, 50], "city": ["Zürich", None, "Oslo"], "Y": [0, 1, 0]}
WIDE = sparse.csr_array(([2.0, -1.0], ([0, 1], [5, 99_999])), shape=(3, 100_000))
TABLES = {
    "mixed": lambda: InlineData(columns=MIXED).to_table().with_warnings(["a note"]),
    "only text": lambda: InlineData(columns={"a": ["u", "v"]}).to_table(),
    "text labels": lambda: InlineData(A=[[1], [2]], b=["no", "yes"]).to_table(),
    "generated": lambda: Generate(rows=5, columns=3).to_table(),
    "sparse": lambda: Table(WIDE[:, :9], Source(format="libsvm"), first_index=0),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_comes_back_as_it_was_saved(kind, tmp_path):
    table = TABLES[kind]()
    save_table(table, tmp_path)
    loaded = load_table(tmp_path)
    assert columns(loaded) == columns(table)
    assert summarize(loaded) == summarize(table)


@pytest.mark.parametrize("kind", TABLES)
def test_equal_tables_give_equal_bytes(kind, tmp_path):
    save_table(TABLES[kind](), tmp_path / "first")
    save_table(load_table(tmp_path / "first"), tmp_path / "second")
    first, second = (
        {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}
        for name in ("first", "second")
    )
    assert first == second


def test_loaded_matrices_are_maps_and_not_copies(tmp_path):
    save_table(TABLES["generated"](), tmp_path / "dense")
    save_table(Table(WIDE, Source(format="mtx")), tmp_path / "sparse")
    dense, rows = load_table(tmp_path / "dense").numbers, load_table(tmp_path / "sparse").numbers
    assert dense.flags.c_contiguous
    assert not any(part.flags.writeable for part in (dense, rows.data, rows.indices))


def test_summary_of_a_mixed_table():
    summary = summarize(TABLES["mixed"]())
    age, city, target = summary.columns
    assert (summary.rows, summary.column_count, summary.default_target) == (3, 3, "Y")
    assert (age.type, age.missing, age.min, age.max) == ("number", 1, 30, 50)
    assert (city.type, city.missing, city.values) == ("text", 1, ["Oslo", "Zürich"])
    assert (target.values, target.suggested_problem) == ([0, 1], "logistic")
    assert summary.preview == [[30, "Zürich", 0], [None, None, 1], [50, "Oslo", 0]]


def test_summary_of_wide_data_is_capped_but_has_the_labels():
    table = Table(WIDE, Source(format="libsvm")).with_labels("label", np.array([0.5, 1, 2]))
    summary = summarize(table)
    assert (summary.column_count, len(summary.columns), summary.nonzeros) == (100_001, 201, 2)
    assert (summary.columns[5].min, summary.columns[5].max) == (0, 2)
    assert (summary.columns[-1].name, summary.columns[-1].suggested_problem) == (
        "label",
        "least_squares",
    )


def test_the_api_and_workers_load_no_file_library():
    heavy = "{'pandas', 'pyarrow', 'h5py', 'fitting.readers'}"
    code = f"import sys, fitting.models; assert not {heavy} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_table_with_nothing_new_has_the_released_bytes_and_so_its_id(tmp_path):
    save_table(TABLES["text labels"](), tmp_path)
    content = b"".join(path.read_bytes() for path in sorted(tmp_path.iterdir()))
    assert hashlib.sha256(content).hexdigest().startswith("24e8fef55fd57a82")
