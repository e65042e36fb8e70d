"""A sparse matrix times a float32 table with a column for each class.

Such a row is too short for the compiler to choose vector instructions, so `Lanes` asks for them.
It is a plain LLVM vector, which any processor carries out with what it has.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from solver.arrays import Array
from solver.compiled.kernel import kernel, read, written

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class Lanes(types.Type):  # type: ignore[misc]
    pass


_lanes, _intrinsic = Lanes("lanes"), cast("Callable[[Any], Any]", intrinsic)
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


@_intrinsic
def _zeros(_: Any) -> Any:
    return _lanes(), lambda *_: _VECTOR(None)


@_intrinsic
def _added(_: Any, total: Any, factor: Any, array: Any, at: Any) -> Any:
    """total + factor * array[at : at + LANES]"""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, array, *values[2:]), align=4)
        one = builder.insert_element(_VECTOR(None), values[1], ir.IntType(32)(0))
        spread = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))
        return builder.fadd(
            values[0], builder.fmul(spread, loaded, flags=["contract"]), flags=["contract"]
        )

    return _lanes(total, types.float32, array, types.uintp), generate


@_intrinsic
def _store(_: Any, total: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[0], _address(context, builder, array, *values[1:]), align=4)

    return types.void(total, array, types.uintp), generate


@kernel((read("intp"), read("uint32"), read("float32"), read("float32"), written("float32", 2)))
def add_times(starts: Array, indices: Array, entries: Array, table: Array, out: Array) -> None:
    """Add the CSR matrix times `table`, which is flat and has `LANES` more at its end."""
    classes = np.uintp(out.shape[1])
    sums = np.empty(classes + 2 * LANES, np.float32)
    for row in range(len(out)):
        begin, end = np.uintp(starts[row]), np.uintp(starts[row + 1])
        for k in range(np.uintp(0), classes, np.uintp(LANES)):
            total = _zeros()
            for at in range(begin, end):
                total = _added(total, entries[at], table, indices[at] * classes + k)
            _store(total, sums, k)
        for k in range(classes):
            out[row, k] += sums[k]
