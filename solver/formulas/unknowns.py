"""Named scalars and vectors laid end to end as the solver's one vector."""

from collections.abc import Mapping, Sequence

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval, isbox

from solver.arrays import Array
from solver.formulas.errors import FormulaError
from solver.formulas.formula import Length
from solver.formulas.operations import Value
from solver.formulas.slicing import take
from solver.nonsmooth import Bounds, NonSmooth


class Unknowns:
    def __init__(
        self,
        starts: Mapping[str, float | Sequence[float]],
        field: str,
        limit: int,
        bounds: Bounds | None = None,
    ) -> None:
        self.field = field
        if not starts:
            raise FormulaError(field, f'Give the {field} with their starts, such as {{"a": 1}}.')
        arrays = {name: self._checked(name, start) for name, start in starts.items()}
        self.start = np.concatenate([array.ravel() for array in arrays.values()])
        if self.start.size > limit:
            message = f"There are {self.start.size:,} {field} and the limit is {limit:,}."
            raise FormulaError(field, message)
        self.box = NonSmooth.of(self.start.size, bounds)
        self.lengths: dict[str, Length] = {}
        self.slices: dict[str, slice] = {}
        offset = 0
        for name, array in arrays.items():
            self.lengths[name] = array.size if array.ndim else None
            self.slices[name] = slice(offset, offset + array.size)
            offset += array.size

    @property
    def names(self) -> list[str]:
        """A name for each entry: `x`, `v[0]`, `v[1]` and so on."""
        return [
            name if length is None else f"{name}[{entry}]"
            for name, length in self.lengths.items()
            for entry in range(length or 1)
        ]

    def split(self, x: Value) -> dict[str, Value]:
        """A fixed variable is a constant, so it needs no finite derivative."""
        if isbox(x) and (box := self.box) is not None and (fixed := box.low == box.high).any():
            x = anp.where(fixed, getval(x), x)
        return {name: take(x, entries) for name, entries in self.slices.items()}

    def unpack(self, x: Array) -> dict[str, float | list[float]]:
        return {
            name: part.item() if self.lengths[name] is None else part.tolist()
            for name, part in self.split(np.asarray(x, dtype=float)).items()
        }

    def _checked(self, name: str, start: float | Sequence[float]) -> Array:
        message = f"The start of {name!r} must be a finite number or a non-empty list of them."
        try:
            array = np.array(start, dtype=float)
        except (TypeError, ValueError, OverflowError) as error:
            raise FormulaError(self.field, message) from error
        if array.ndim > 1 or array.size == 0 or not np.isfinite(array).all():
            raise FormulaError(self.field, message)
        return array
