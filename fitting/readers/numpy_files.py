"""NumPy's .npy and .npz, with the sparse form that `scipy.sparse.save_npz` writes."""

import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import numpy as np
from scipy import sparse

from fitting.errors import InvalidInput
from fitting.readers.matrices import checked
from fitting.readers.upload import Upload, refusing_damage
from fitting.readers.variables import Variable, check_size, table_from_array, table_from_variables
from fitting.tables import Source, Table

_KIND = "NumPy"
_SPARSE_PARTS = {"format", "shape", "data"}
_SPARSE_INDICES = {"indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}
_PICKLED = "an array of Python objects, which is never loaded because a pickle can run code"


def read_npy(upload: Upload) -> Table:
    variable = _describe(lambda: upload.path.open("rb"))
    if variable.unusable:
        raise InvalidInput(f"The file is {variable.unusable}. Save numbers, or use CSV or Parquet.")
    check_size(variable, upload)
    return table_from_array(variable.load(), Source(format="npy"))


def read_npz(upload: Upload) -> Table:
    with refusing_damage(_KIND):
        archive = zipfile.ZipFile(upload.path)
    with archive:
        variables = {
            name.removesuffix(".npy"): _describe(partial(archive.open, name))
            for name in archive.namelist()
            if name.endswith(".npy") and not name.startswith("__MACOSX/")
        }
        if set(variables) >= _SPARSE_PARTS:
            shape = variables["shape"].load()
            if shape.shape not in ((1,), (2,)) or shape.dtype.kind not in "iu":
                raise InvalidInput("The sparse matrix has no shape of rows and columns.")
            load = partial(_load_sparse, upload)
            matrix = Variable(tuple(shape.tolist()), load, variables["data"].size)
            others = variables.keys() - _SPARSE_PARTS - _SPARSE_INDICES
            variables = {"A": matrix} | {name: variables[name] for name in sorted(others)}
        return table_from_variables(variables, upload, "npz")


@refusing_damage(_KIND)
def _load_sparse(upload: Upload) -> Any:
    return checked(sparse.load_npz(upload.path))


def _describe(opened: Callable[[], IO[bytes]]) -> Variable:
    with refusing_damage(_KIND), opened() as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)

    def load() -> Any:
        with refusing_damage(_KIND), opened() as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
            for part in [array[name] for name in dtype.names] if dtype.names else [array]:
                if part.dtype.kind == "S":
                    np.char.decode(part, "utf-8")
            return array

    return Variable(shape, load, unusable=_PICKLED if dtype.hasobject else None)
