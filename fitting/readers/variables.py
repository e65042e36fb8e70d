"""Choosing the matrix and the labels among the named arrays of a .mat or .npz file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from fitting.errors import InvalidInput
from fitting.readers.matrices import stored_form
from fitting.readers.names import unique_names
from fitting.readers.upload import Upload
from fitting.tables import Column, Source, Table, TextColumn
from fitting.tables.columns import merge_spellings
from fitting.tables.text import listing, quote

_MATRIX_NAMES = ("a", "x", "data", "features", "fea")
_LABEL_NAMES = ("b", "y", "labels", "label", "target", "gnd")


@dataclass(frozen=True)
class Variable:
    """An array that is described by the file, and read only if it is chosen."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    entries: int | None = None
    """For a sparse matrix, as many of its entries as are known before it is read."""
    unusable: str | None = None
    """What it is, if not an array of numbers or labels."""

    @property
    def is_vector(self) -> bool:
        return len(self.shape) == 1 or (len(self.shape) == 2 and 1 in self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        return self.unusable or " x ".join(map(str, self.shape)) or "a single value"


def table_from_variables(variables: Mapping[str, Variable], upload: Upload, format: str) -> Table:
    options = upload.options
    if not (options.matrix_variable or options.label_variable) and _are_columns(variables):
        arrays = {name: _load(name, variables, upload) for name in variables}
        return _table_of_columns(arrays, Source(format=format))

    matrix_name = _given(variables, options.matrix_variable, "matrix_variable")
    label_name = _given(variables, options.label_variable, "label_variable")
    matrix_name = matrix_name or _find_matrix(variables, label_name)
    label_name = label_name or _find_labels(variables, matrix_name)
    source = Source(format=format, matrix_variable=matrix_name, label_variable=label_name)
    matrix = _load(matrix_name, variables, upload)
    if label_name is not None:
        return _labelled(matrix, _load(label_name, variables, upload), source)
    table = table_from_array(matrix, source)
    others = [name for name in variables if name != matrix_name]
    warning = (
        f"Read {quote(matrix_name)} with no labels, and not {listing(others)}. "
        "The upload option label_variable names the labels."
    )
    return table.with_warnings([warning] if others else [])


def table_from_array(array: Any, source: Source) -> Table:
    what = f"Variable {quote(source.matrix_variable)}" if source.matrix_variable else "The array"
    if array.ndim not in (1, 2):
        raise InvalidInput(
            f"{what} has {array.ndim} dimensions. Reshape it to a row for each observation."
        )
    if array.dtype.names:
        return _table_of_columns({name: array[name] for name in array.dtype.names}, source)
    if array.ndim == 1 and array.dtype.kind in "US":
        return replace(_table_of_columns({"": array}, source), header=None)
    return Table(stored_form(array.reshape(-1, 1) if array.ndim == 1 else array, what), source)


def check_size(variable: Variable, upload: Upload) -> None:
    rows, *columns = variable.shape or (1,)
    if variable.is_vector:
        upload.limits.check_matrix(variable.size, 1)
    else:
        upload.limits.check_matrix(rows, math.prod(columns), variable.entries)


def _are_columns(variables: Mapping[str, Variable]) -> bool:
    """Whether they are vectors of one length, as from `np.savez(time=t, y=y)`."""
    vectors = all(item.is_vector and not item.unusable for item in variables.values())
    alike = len({item.size for item in variables.values()}) == 1
    return len(variables) > 1 and vectors and alike and not {"A", "X"} & set(variables)


def _table_of_columns(arrays: Mapping[str, Any], source: Source) -> Table:
    columns, notes = zip(*map(_column, arrays, arrays.values()), strict=True)
    names, warnings = unique_names(list(arrays))
    table = Table.of_columns(columns, names, source)
    return table.with_warnings([*warnings, *(note for some in notes for note in some)])


def _given(variables: Mapping[str, Variable], name: str | None, option: str) -> str | None:
    if name is not None and name not in variables:
        raise InvalidInput(
            f"There is no variable {quote(name)}. The file has {_contents(variables)}.",
            field=option,
        )
    return name


def _find_matrix(variables: Mapping[str, Variable], label_name: str | None) -> str:
    usable = {
        name: item
        for name, item in variables.items()
        if not item.unusable and name != label_name and len(item.shape) > 0
    }
    matrices = [name for name, item in usable.items() if not item.is_vector]
    for names in (_named(matrices, _MATRIX_NAMES), matrices, _named(list(usable), _MATRIX_NAMES)):
        if len(names) == 1:
            return names[0]
    if len(variables) == 1 and usable:
        return next(iter(usable))
    mend = (
        "Name it with the upload option matrix_variable, and its labels with label_variable."
        if matrices or len(usable) > 1
        else "Save a matrix of real numbers as A, and its labels as b."
    )
    raise InvalidInput(
        f"Found no single matrix of features among {_contents(variables)}. {mend}",
        field="matrix_variable",
    )


def _find_labels(variables: Mapping[str, Variable], matrix_name: str) -> str | None:
    others = [name for name in variables if name != matrix_name]
    rows = variables[matrix_name].shape[:1]
    fitting = [
        name for name in others if variables[name].is_vector and (variables[name].size,) == rows
    ]
    names = _named(fitting, _LABEL_NAMES) or _named(others, _LABEL_NAMES) or fitting
    if len(names) > 1:
        partner = {"a": "b", "x": "y"}.get(matrix_name.lower(), "")
        if len(paired := _named(names, (partner,))) == 1:
            return paired[0]
        raise InvalidInput(
            f"Any of {listing(names)} may be the labels. Set the upload option label_variable.",
            field="label_variable",
        )
    return names[0] if names else None


def _named(names: list[str], usual: tuple[str, ...]) -> list[str]:
    return [name for name in names if name.lower() in usual]


def _contents(variables: Mapping[str, Variable]) -> str:
    shown = [f"{quote(name)} ({item})" for name, item in list(variables.items())[:20]]
    return ", ".join(shown) or "no variables"


def _load(name: str, variables: Mapping[str, Variable], upload: Upload) -> Any:
    variable = variables[name]
    if variable.unusable:
        raise InvalidInput(
            f"Variable {quote(name)} is {variable.unusable}. Save it as a plain array."
        )
    check_size(variable, upload)
    array = variable.load()
    if isinstance(array, np.ndarray):
        check_size(replace(variable, entries=None), upload)
    return array


def _labelled(matrix: Any, labels: Any, source: Source) -> Table:
    name = source.label_variable or ""
    column, warnings = _column(name, labels)
    if matrix.ndim == 2 and matrix.shape[0] != len(column) == matrix.shape[1]:
        matrix = matrix.T
        warnings.append(
            f"Transposed {quote(source.matrix_variable)}, to have a row for each label."
        )
    table = table_from_array(matrix, source)
    if table.rows != len(column):
        raise InvalidInput(
            f"Variable {quote(name)} has {len(column):,} labels but "
            f"{quote(source.matrix_variable)} has {table.rows:,} rows. Give one for each row.",
            field="label_variable",
        )
    return table.with_labels(name, column).with_warnings(warnings)


def _column(name: str, array: Any) -> tuple[Column, list[str]]:
    if sum(length > 1 for length in array.shape) > 1:
        raise InvalidInput(
            f"Variable {quote(name)} has the shape {array.shape} where one value a row is needed. "
            "Multilabel and one-hot labels are not read.",
            field="label_variable",
        )
    values = np.ravel(array.toarray() if sparse.issparse(array) else array)
    if values.dtype.kind not in "US":
        return stored_form(values, f"Variable {quote(name)}"), []
    words = np.char.decode(values, "utf-8") if values.dtype.kind == "S" else values
    texts = (word.encode(errors="replace").decode().strip() or None for word in words.tolist())
    return merge_spellings(name, TextColumn.of(texts))
