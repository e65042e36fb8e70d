"""MATLAB's .mat files: versions 4 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import struct
import zlib
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import h5py
import numpy as np
from scipy import io, sparse

from fitting.errors import InvalidInput
from fitting.readers.matrices import checked
from fitting.readers.upload import Upload, refusing_damage
from fitting.readers.variables import Variable, table_from_variables
from fitting.tables import Table
from fitting.tables.text import quote

_KIND = ".mat"
_HEADER_BYTES = 128
_COMPRESSED = 15
_INTEGER_CLASSES = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_NUMERIC_CLASSES = {"double", "single", "logical", "sparse", *_INTEGER_CLASSES}


def read_mat(upload: Upload) -> Table:
    with ExitStack() as stack:
        with refusing_damage(_KIND):
            if h5py.is_hdf5(upload.path):
                file = stack.enter_context(h5py.File(upload.path, "r"))
                names = [name for name in file if not name.startswith("#")]
                variables = {name: _hdf5_variable(file, name) for name in names}
            else:
                variables = _variables(stack.enter_context(upload.path.open("rb")), upload)
        return table_from_variables(variables, upload, "mat")


def _variables(stream: IO[bytes], upload: Upload) -> dict[str, Variable]:
    if io.matlab.matfile_version(stream)[0] == 1:
        upload.limits.check_bytes(_inflated_size(stream))
    return {
        name: Variable(
            tuple(map(int, shape)),
            partial(_load, stream, name),
            # SciPy lists a sparse logical matrix as logical.
            entries=0 if kind in ("sparse", "logical") else None,
            unusable=None if kind in _NUMERIC_CLASSES or kind == "cell" else f"a MATLAB {kind}",
        )
        for name, shape, kind in io.whosmat(stream)
        if not name.startswith("__")
    }


def _inflated_size(stream: IO[bytes]) -> int:
    """Each compressed variable of a version 7 file starts with a tag that gives its full size."""
    stream.seek(_HEADER_BYTES - 2)
    tag = struct.Struct("<II" if stream.read(2) == b"IM" else ">II")
    total = 0
    while len(raw := stream.read(tag.size)) == tag.size:
        kind, size = tag.unpack(raw)
        end = stream.tell() + size
        if kind == _COMPRESSED:
            total += tag.unpack(zlib.decompressobj().decompress(stream.read(1024), tag.size))[1]
        stream.seek(end)
    return total


@refusing_damage(_KIND)
def _load(stream: IO[bytes], name: str) -> Any:
    array = io.loadmat(stream, variable_names=[name], spmatrix=False)[name]
    if array.dtype != object:
        return checked(array)
    if not all(cell.dtype.kind == "U" and cell.size <= 1 for cell in array.flat):
        raise InvalidInput(f"Variable {quote(name)} is a MATLAB cell. Save it as a plain array.")
    return np.array(["".join(cell) for cell in array.flat]).reshape(array.shape)


def _hdf5_variable(file: h5py.File, name: str) -> Variable:
    item = _stored_here(file, name)
    kind = item.attrs.get("MATLAB_class", b"double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_sparse" in item.attrs:
        parts = {part: _stored_here(item, part) for part in item}
        shape = (int(item.attrs["MATLAB_sparse"]), parts["jc"].size - 1)
        entries = max(part.size for part in parts.values())
        return Variable(shape, partial(_hdf5_sparse, parts, shape), entries)
    if isinstance(item, h5py.Group) or kind not in _NUMERIC_CLASSES:
        return Variable((), list, unusable=f"a MATLAB {kind}")
    if item.attrs.get("MATLAB_empty"):
        return Variable((), list, unusable="empty")
    return Variable(item.shape[::-1], lambda: _hdf5_array(item).T)


def _stored_here(group: h5py.Group, name: str) -> Any:
    """HDF5 can point into other files of this machine, which an upload must not read."""
    if isinstance(group.get(name, getlink=True), h5py.HardLink):
        item = group[name]
        if not (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
            return item
    raise InvalidInput(f"Variable {quote(name)} is a link to data elsewhere. Save the data itself.")


@refusing_damage(_KIND)
def _hdf5_array(dataset: h5py.Dataset) -> Any:
    array = dataset[()]
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


@refusing_damage(_KIND)
def _hdf5_sparse(parts: dict[str, h5py.Dataset], shape: tuple[int, int]) -> sparse.csc_array:
    if "data" not in parts:
        return sparse.csc_array(shape)
    rows, starts = (parts[name][()].astype(np.int64) for name in ("ir", "jc"))
    return checked(sparse.csc_array((_hdf5_array(parts["data"]), rows, starts), shape=shape))
