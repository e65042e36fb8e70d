"""A table as a flat folder of .npy files and a manifest. Equal tables give equal bytes."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel
from scipy import sparse

from fitting.tables.columns import Column, Matrix, TextColumn
from fitting.tables.reading import Original, Reading
from fitting.tables.statistics import Statistics
from fitting.tables.table import Source, Table
from fitting.tables.wide import WideStatistics, is_wide

_MANIFEST = "table.json"
_PEEK_BYTES = 200
_CSR_PARTS = ("data", "indices", "indptr")


class _StoredText(BaseModel):
    position: int
    distinct: int
    span: tuple[int, int]
    """Where its categories lie, as a JSON list, in categories.npy."""


class _Manifest(BaseModel):
    format_version: Literal[1, 2] = 1
    """2 if statistics.npy covers only the columns in filled.npy."""
    shape: tuple[int, int]
    sparse: bool
    source: Source
    header: list[str] | None
    label: str | None
    first_index: int | None
    warnings: list[str]
    text: list[_StoredText]
    reading: Reading | None = None
    options: dict[str, Any] | None = None
    """Those that original.npy was uploaded with."""
    read_for: str | None = None

    def as_json(self) -> bytes:
        """Later fields are left out while unused, since a dataset's id comes from these bytes."""
        unused: dict[str, Any] = {
            name: True for name in ("reading", "options", "read_for") if getattr(self, name) is None
        }
        if self.source.member is None:
            unused["source"] = {"member"}
        return self.model_dump_json(exclude=unused).encode()


class _StoredCategories(Sequence[str]):
    """Parsed on first use: a column of ids may hold millions, of which a job reads only one."""

    def __init__(self, encoded: NDArray[np.uint8], count: int) -> None:
        self._encoded = encoded
        self._count = count

    @cached_property
    def _values(self) -> list[str]:
        return json.loads(self._encoded.tobytes())

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        if index == 0 and self._count:
            with suppress(ValueError):
                head = self._encoded[1:_PEEK_BYTES].tobytes().decode()
                return json.JSONDecoder().raw_decode(head)[0]
        return self._values[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)


def save_table(table: Table, folder: Path) -> None:
    arrays: dict[str, Any] = {}
    if isinstance(statistics := table.statistics, WideStatistics):
        arrays["filled"], statistics = statistics.filled, statistics.figures
    arrays["statistics"] = np.stack(statistics)
    if table.is_sparse:
        arrays |= {part: getattr(table.numbers, part) for part in _CSR_PARTS}
    else:
        arrays["numbers"] = table.numbers

    text, codes, categories = [], [], bytearray()
    for position, column in sorted(table.apart.items()):
        if isinstance(column, TextColumn):
            start = len(categories)
            categories += json.dumps(list(column.categories)).encode()
            span = (start, len(categories))
            text.append(_StoredText(position=position, distinct=len(column.categories), span=span))
            codes.append(column.codes)
        else:
            arrays["labels"] = column
    if text:
        arrays |= {"codes": np.stack(codes), "categories": np.frombuffer(categories, np.uint8)}
    if (original := table.original) and original.content is not None:
        arrays["original"] = original.content

    manifest = _Manifest(
        format_version=2 if "filled" in arrays else 1,
        shape=table.numbers.shape,
        sparse=table.is_sparse,
        source=table.source,
        header=None if table.header is None else list(table.header),
        label=table.label,
        first_index=table.first_index,
        warnings=list(table.warnings),
        text=text,
        reading=table.reading,
        options=original.options if original else None,
        read_for=original.read_for if original else None,
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, array in arrays.items():
        _save(folder / f"{name}.npy", np.ascontiguousarray(array))
    (folder / _MANIFEST).write_bytes(manifest.as_json())


def load_table(folder: Path) -> Table:
    """The table's arrays are read-only maps of its files."""
    manifest = _Manifest.model_validate_json((folder / _MANIFEST).read_bytes())
    apart: dict[int, Column] = {}
    if manifest.text:
        categories = _map(folder, "categories")
        for stored, codes in zip(manifest.text, _map(folder, "codes"), strict=True):
            values = _StoredCategories(categories[slice(*stored.span)], stored.distinct)
            apart[stored.position] = TextColumn(codes, values)
    if (folder / "labels.npy").exists():
        apart[manifest.shape[1] + len(apart)] = _map(folder, "labels")
    numbers = _map_numbers(folder, manifest)
    return Table(
        numbers,
        manifest.source,
        apart=apart,
        header=manifest.header,
        label=manifest.label,
        first_index=manifest.first_index,
        warnings=manifest.warnings,
        saved_statistics=_map_statistics(folder, manifest, numbers),
        reading=manifest.reading,
        original=_map_original(folder, manifest),
    )


def _save(path: Path, array: NDArray[Any]) -> None:
    # np.save reports a full disk as an OSError without its errno, which callers go by.
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
        file.write(array.reshape(-1).data)


def _map(folder: Path, name: str) -> NDArray[Any]:
    return np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r"))


def _map_original(folder: Path, manifest: _Manifest) -> Original | None:
    if manifest.options is None:
        return None
    content = _map(folder, "original") if (folder / "original.npy").exists() else None
    return Original(content, manifest.options, manifest.read_for)


def _map_statistics(
    folder: Path, manifest: _Manifest, numbers: Matrix
) -> Statistics | WideStatistics | None:
    figures = Statistics(*_map(folder, "statistics"))
    if manifest.format_version == 2:
        return WideStatistics(manifest.shape[1], _map(folder, "filled"), figures)
    # Version 1 has figures for every column of a wide table. The entries give them sooner.
    return None if is_wide(numbers) else figures


def _map_numbers(folder: Path, manifest: _Manifest) -> Matrix:
    if not manifest.sparse:
        return _map(folder, "numbers")
    parts = tuple(_map(folder, part) for part in _CSR_PARTS)
    matrix = sparse.csr_array(parts, shape=manifest.shape)
    # Readers sort the indices. Saying so spares SciPy a pass to find it out.
    matrix.has_canonical_format = True
    return matrix
