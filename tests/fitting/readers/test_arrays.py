import h5py
import numpy as np
import pytest
from scipy import io, sparse

from fitting.errors import TooLarge
from fitting.readers import ReadLimits
from tests.fitting.readers.support import columns, read, refusal, written

A = np.array([[1.0, 0], [0, 2], [3, 0]])
B = np.array([1.0, -1, 1])
FEATURES = {"x1": [1, 0, 3], "x2": [0, 2, 0]}


def mat73(fill):
    def save(file):
        with h5py.File(file, "w", userblock_size=512) as hdf5:
            fill(hdf5)
        file.seek(0)
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")

    return written(save)


def sparse_mat73(hdf5):
    by_column = sparse.csc_array(A)
    group = hdf5.create_group("A")
    group.attrs["MATLAB_sparse"] = 3
    group.update(data=by_column.data, ir=by_column.indices, jc=by_column.indptr)
    hdf5["b"] = B[None]


def sparse_npz(**changes):
    rows = sparse.csr_array(A)
    parts = {"data": rows.data, "indices": rows.indices, "indptr": rows.indptr, "shape": A.shape}
    return written(np.savez, format="csr", b=B, **parts | changes)


LABELLED = {
    "npz": written(np.savez, A=A, b=B),
    "npz compressed": written(np.savez_compressed, X=np.asfortranarray(A, "i2"), y=B[:, None]),
    "npz unnamed": written(np.savez, A, B),
    "npz sparse": sparse_npz(),
    "mat 4": written(io.savemat, {"A": A, "b": B}, format="4"),
    "mat 5": written(io.savemat, {"X": A, "Y": B[:, None], "weights": B, "note": "hello"}),
    "mat 7": written(io.savemat, {"A": sparse.csc_array(A), "b": B}, do_compression=True),
    "mat transposed": written(io.savemat, {"A": A.T, "b": B}),
    "mat 7.3": mat73(lambda hdf5: hdf5.update(A=A.T, b=B[None])),
    "mat 7.3 sparse": mat73(sparse_mat73),
}
UNLABELLED = {
    "npy": written(np.save, A.astype(">f4")),
    "csr": written(sparse.save_npz, sparse.csr_matrix(A)),
    "coo": written(sparse.save_npz, sparse.coo_array(A)),
    "mtx array": written(io.mmwrite, A),
    "mtx coordinate": written(io.mmwrite, sparse.coo_array(A)),
}


@pytest.mark.parametrize("kind", LABELLED)
def test_a_matrix_with_labels(kind):
    table = read(LABELLED[kind])
    assert columns(table) == FEATURES | {table.label: [1, -1, 1]}
    assert table.default_target == 2


@pytest.mark.parametrize("kind", UNLABELLED)
def test_a_matrix_alone(kind):
    assert columns(read(UNLABELLED[kind])) == FEATURES


def test_text_labels():
    words = ["no", "yes", "no"]
    assert columns(read(written(np.savez, A=A, b=words)))["b"] == words
    assert columns(read(written(io.savemat, {"X": A, "Y": np.array(words, object)})))["Y"] == words


def test_vectors_and_records_are_named_columns():
    expected = {"time": [1, 2], "y": [3, 4]}
    assert columns(read(written(np.savez, **expected))) == expected
    assert (
        columns(read(written(np.save, np.rec.fromarrays([[1, 2], [3, 4]], names="time,y"))))
        == expected
    )


def test_options_choose_among_variables():
    content = written(np.savez, train=A, test=2 * A, first=B, second=-B)
    assert refusal(content).field == "matrix_variable"
    assert refusal(content, matrix_variable="train").field == "label_variable"
    table = read(content, matrix_variable="train", label_variable="second")
    assert columns(table) == FEATURES | {"second": [-1, 1, -1]}


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (written(np.save, np.array([{}], dtype=object)), "pickle"),
        (written(np.savez, A=A, b=B.astype(object)), "pickle"),
        (written(np.save, A * 1j), "complex"),
        (written(np.save, np.zeros((2, 2, 2))), "3 dimensions"),
        (written(np.save, np.zeros((0, 2))), "0 rows"),
        (written(np.savez, A=A, b=np.ones(5)), "5 labels but 'A' has 3 rows"),
        (written(np.savez, A=A, b=np.eye(3)), "one-hot"),
        (sparse_npz(indices=[0, 1, 99]), "damaged"),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1.0\n", "line 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(content, reason):
    assert reason in refusal(content).detail


def test_hdf5_is_not_followed_into_other_files(tmp_path):
    other = tmp_path / "other"
    other.write_bytes(A.tobytes())
    stored = mat73(lambda hdf5: hdf5.create_dataset("A", (2, 3), "f8", external=[(other, 0, 48)]))
    linked = mat73(lambda hdf5: hdf5.update(A=h5py.ExternalLink(str(other), "/A")))
    for content in (stored, linked):
        assert "link to data elsewhere" in refusal(content).detail


@pytest.mark.parametrize(
    "content",
    [
        mat73(lambda hdf5: hdf5.create_dataset("A", (1000, 10**7), "f8", chunks=True)),
        written(io.savemat, {"A": sparse.csc_array(np.ones((400, 400)))}, do_compression=True),
        written(io.savemat, {"A": np.ones((400, 400), bool)}, do_compression=True),
        written(np.savez_compressed, A=np.zeros((400, 400), "u1")),
        b"%%MatrixMarket matrix coordinate real general\n99999999999 2 1\n1 1 1.0\n",
        b"%%MatrixMarket matrix coordinate real general\n2 99999999999 1\n1 1 1.0\n",
    ],
    ids=range(6),
)
def test_a_small_file_cannot_declare_a_huge_matrix(content):
    with pytest.raises(TooLarge, match="limit"):
        read(content, limits=ReadLimits(max_decompressed_bytes=10**6, max_columns=10**4))


@pytest.mark.parametrize("kind", LABELLED)
def test_a_file_cut_short_is_refused(kind):
    content = LABELLED[kind]
    assert "damaged or cut short" in refusal(content[: len(content) * 2 // 3]).detail


def test_matrix_market_drops_no_part_of_a_number():
    start = "%%MatrixMarket matrix coordinate real general\n% note\n2 2 2\n1 1 1.5\n2 2 "
    assert columns(read(start + "3 ")) == {"x1": [1.5, 0], "x2": [0, 3]}
    for number in ("3,5\n", "1.5D2\n", "3\0\n"):
        assert refusal(start + number).line == 5
