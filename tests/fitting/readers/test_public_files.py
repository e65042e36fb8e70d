"""Each public data file gives what another library reads from it, or is refused."""

import gzip
import io

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse
from scipy.io import arff
from sklearn.datasets import load_svmlight_file

from tests.fitting.readers.support import columns, dense, read, refusal

LIBSVM = [
    *(f"classification/{name}" for name in ("a9a", "a9a.t", "agaricus.txt.train", "breast-cancer")),
    *(f"classification/{name}" for name in ("dorothea_valid.svm", "german.numer", "heart_scale")),
    *(f"classification/{name}" for name in ("leu", "leu.t", "madelon", "madelon.t", "news20.svm")),
    "classification/w8a",
    "formats/svmlight/svmlight_classification.txt",
    "regression/abalone.trn.bz2",
    "regression/housing_scale",
]
DELIMITED = {
    "classification/digits.csv.gz": {"header": None},
    "classification/gisette_168rows.csv": {},
    "classification/madelon_valid.data": {"header": None, "sep": r"\s+"},
    "classification/madelon_valid.labels": {"header": None},
    "classification/sonar.csv": {"header": None},
    "regression/gasoline.csv": {},
    "regression/housing.data": {"header": None, "sep": r"\s+"},
    "regression/riboflavin.csv": {},
    "tables/adult-test.csv": {"header": None},
    "tables/adult-train.csv": {"header": None},
    "tables/penguins.csv": {},
    "tables/titanic.csv": {},
    "tables/winequality-red.csv": {"sep": ";"},
}
MATLAB = {
    "classification/BASEHOCK.mat": "X",
    "classification/arcene.mat": "X",
    "formats/mat/logical_sparse.mat": "sp_log_5_4",
    "formats/mat/testmatrix_4.2c_SOL2.mat": "testmatrix",
    "formats/mat/testmatrix_6.1_SOL2.mat": "testmatrix",
    "formats/mat/testmatrix_7.4_GLNX86.mat": "testmatrix",
    "formats/mat/testmulti_7.4_GLNX86.mat": "a",
    "formats/mat/testsparse_7.4_GLNX86.mat": "testsparse",
}
MATRIX_MARKET = [
    "formats/mtx/bp___200.mtx",
    "formats/mtx/can24_pattern_symmetric_coordinate_24.mtx",
    "formats/mtx/gear_integer_general_coordinate_100.mtx",
    "formats/mtx/hilbert_real_symmetric_array_10.mtx",
    "formats/mtx/matrix_coordinate_real_general.mtx.gz",
    "formats/mtx/random_real_general_array_20_10.mtx",
]
ARFF = [f"formats/arff/{name}.arff" for name in ("iris", "missing", "quoted_nominal")]
REFUSED = {
    "formats/mat/testcomplex_7.4_GLNX86.mat": "complex",
    "formats/mat/teststruct_7.4_GLNX86.mat": "struct",
    "formats/mat/v73_testfile1.mat": "struct",
    "formats/mtx/matrix_coordinate_complex_general.mtx": "complex",
    "formats/svmlight/svmlight_invalid.txt": "line 1: 'python'",
    "formats/svmlight/svmlight_multilabel.txt": "multilabel",
}
SPARSE_ARFF = "formats/arff/australian_sparse.arff.gz"
DENSE_HDF5 = "formats/mat/testhdf5_7.4_GLNX86.mat"
SPARSE_HDF5 = "formats/mat/v73_testfile13.mat"
UNSORTED = "formats/svmlight/svmlight_invalid_order.txt"


def assert_same_matrix(table, expected):
    assert table.numbers.shape == expected.shape
    assert (sparse.csr_array(table.numbers) != sparse.csr_array(expected)).nnz == 0


def test_no_file_is_left_out(data_dir):
    folders = ("classification", "regression", "tables", "formats")
    files = [path for name in folders for path in (data_dir / name).rglob("*") if path.is_file()]
    tested = {*LIBSVM, *DELIMITED, *MATLAB, *MATRIX_MARKET, *ARFF, *REFUSED}
    tested |= {SPARSE_ARFF, DENSE_HDF5, SPARSE_HDF5, UNSORTED}
    assert {path.relative_to(data_dir).as_posix() for path in files} == tested


@pytest.mark.parametrize("name", LIBSVM)
def test_libsvm(data_dir, name):
    matrix, labels = load_svmlight_file(data_dir / name)
    table = read(data_dir / name)
    assert_same_matrix(table, matrix)
    np.testing.assert_array_equal(table.column(table.default_target), labels)


@pytest.mark.parametrize("name", DELIMITED)
def test_delimited(data_dir, name):
    options = {"skipinitialspace": True, "na_values": "?"}
    if pd.__version__.startswith("3.0."):  # Its default parser may miss a number's last bit.
        options["float_precision"] = "round_trip"
    frame = pd.read_csv(data_dir / name, **options, **DELIMITED[name])
    table = read(data_dir / name)
    assert (table.rows, table.column_count) == frame.shape
    assert table.header == (None if "header" in DELIMITED[name] else list(frame))
    np.testing.assert_array_equal(table.numbers, frame.select_dtypes("number"))
    for at, column in table.apart.items():
        found = np.array([*column.categories, ""])[column.codes]
        assert found.tolist() == frame.iloc[:, at].fillna("").str.strip().tolist()


@pytest.mark.parametrize("name", MATLAB)
def test_matlab(data_dir, name):
    variables = scipy.io.loadmat(data_dir / name)
    table = read(data_dir / name)
    assert_same_matrix(table, variables[MATLAB[name]].astype(float))
    if "Y" in variables:
        np.testing.assert_array_equal(table.column(table.default_target), variables["Y"].ravel())


def test_matlab_hdf5(data_dir):
    np.testing.assert_allclose(read(data_dir / DENSE_HDF5).numbers, [np.arange(9) * np.pi / 4])
    with h5py.File(data_dir / SPARSE_HDF5) as file:
        assert not file["A/jc"][()].any()
    np.testing.assert_array_equal(dense(read(data_dir / SPARSE_HDF5)), np.zeros((2, 3)))


@pytest.mark.parametrize("name", MATRIX_MARKET)
def test_matrix_market(data_dir, name):
    assert_same_matrix(read(data_dir / name), scipy.io.mmread(data_dir / name))


@pytest.mark.parametrize("name", ARFF)
def test_arff(data_dir, name):
    records, _ = arff.loadarff(data_dir / name)
    found = pd.DataFrame(columns(read(data_dir / name)))
    expected = pd.DataFrame(records).map(
        lambda cell: cell.decode() if type(cell) is bytes else cell
    )
    pd.testing.assert_frame_equal(found, expected)


def test_sparse_arff(data_dir):
    rows = (
        gzip.decompress((data_dir / SPARSE_ARFF).read_bytes())
        .decode()
        .split("@DATA")[1]
        .split("%")[0]
    )
    as_libsvm = rows.replace(", ", ",").replace(" ", ":").replace(",", " ").replace("{", "0 ")
    cells = load_svmlight_file(io.BytesIO(as_libsvm.replace("}", "").encode()))[0].toarray()
    table = read(data_dir / SPARSE_ARFF)
    assert_same_matrix(table, cells[:, 1:])
    assert [*map(float, columns(table)["Y"])] == cells[:, 0].tolist()


def test_unsorted_indices(data_dir):
    row = dense(read(data_dir / UNSORTED))[0]
    assert {at + 1: row[at] for at in np.flatnonzero(row)} == {2: -5.2, 5: 2.5, 15: 1.5}


def test_labels_in_their_own_file(data_dir):
    folder = data_dir / "classification"
    table = read(folder / "madelon_valid.data", labels=folder / "madelon_valid.labels")
    matrix, labels = load_svmlight_file(folder / "madelon.t")
    assert_same_matrix(table, matrix)
    np.testing.assert_array_equal(table.column(500), labels)


@pytest.mark.parametrize("name", REFUSED)
def test_refused(data_dir, name):
    assert REFUSED[name] in refusal(data_dir / name).detail
