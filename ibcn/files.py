"""Whatever holds the user's data, as a file that the service reads."""

import io
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray


def data_files(data: Any, labels: Any, folder: Path) -> dict[str, Path]:
    """The parts of an upload. What is not yet a regular file is written into `folder`."""
    if _is_file(data):
        parts = {"file": _as_file(data, folder / "data")}
    elif isinstance(data, Mapping) or hasattr(data, "columns"):
        parts = {"file": _write_table(data, folder)}
    elif labels is None or _is_file(labels):
        parts = {"file": _write_arrays(_matrix_arrays(data), folder)}
    else:
        return {"file": _write_arrays(_matrix_arrays(data) | {"b": _plain(labels)}, folder)}
    if _is_file(labels):
        parts["labels"] = _as_file(labels, folder / "labels")
    elif labels is not None:
        parts["labels"] = folder / "labels.npy"
        np.save(parts["labels"], _plain(labels), allow_pickle=False)
    return parts


def _is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike | io.IOBase)


def _as_file(source: Any, copy: Path) -> Path:
    """A pipe or an open file is copied, because a retry reads it again."""
    if isinstance(source, io.TextIOBase):
        with copy.open("w", encoding="utf-8", newline="") as text:
            shutil.copyfileobj(source, text)
    elif isinstance(source, io.IOBase):
        with copy.open("wb") as file:
            shutil.copyfileobj(cast(IO[bytes], source), file)
    # Path.expanduser would raise for a name such as ~draft.csv.
    elif (path := Path(os.path.expanduser(source))).is_file():  # noqa: PTH111
        return path
    else:
        with path.open("rb") as pipe:
            return _as_file(pipe, copy)
    return copy


def _write_table(data: Any, folder: Path) -> Path:
    """From a mapping of columns, a pandas frame without its index, or an Arrow or Polars table."""
    import pyarrow
    from pyarrow import parquet

    path = folder / "table.parquet"
    if isinstance(data, Mapping):
        data = {str(name): column for name, column in data.items()}
    elif hasattr(data, "to_parquet"):
        try:
            data = pyarrow.Table.from_pandas(data.rename(columns=str), preserve_index=False)
        except (pyarrow.ArrowException, TypeError, ValueError):
            # Arrow holds no column of mixed types, nor a repeated name. The service explains them.
            data.to_csv(path.with_suffix(".csv"), index=False)
            return path.with_suffix(".csv")
    parquet.write_table(pyarrow.table(data), path)
    return path


def _write_arrays(arrays: Mapping[str, Any], folder: Path) -> Path:
    path = folder / "arrays.npz"
    np.savez(path, allow_pickle=False, **arrays)
    return path


def _matrix_arrays(matrix: Any) -> dict[str, Any]:
    if not hasattr(matrix, "tocsr"):
        return {"A": _plain(matrix)}
    # The members that scipy.sparse.save_npz writes.
    rows = matrix.tocsr()
    parts = {name: getattr(rows, name) for name in ("shape", "data", "indices", "indptr")}
    return {"format": b"csr", **parts}


def _plain(values: Any) -> NDArray[Any]:
    """Numbers or text, as NumPy saves them without a pickle. A gap becomes NaN or empty text."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.array(None), values.data)
    array = np.asarray(values)
    if not array.dtype.hasobject:
        return array
    import pandas

    array = array.astype(object)
    gaps = pandas.isna(array)
    if any(isinstance(value, str) for value in array.flat):
        return np.where(gaps, "", array).astype(str)
    return np.where(gaps, np.nan, array).astype(float)
