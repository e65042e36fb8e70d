"""Derivatives of a formula whose value is finite while a part of it is huge or infinite.

The plain chain rule then meets infinity times zero, or squares a number out of range. Here an
infinite entry, and what is computed from it, has no slope; and a huge entry is differentiated as a
multiple of its own size. Values are never changed, and ordinary operations are left to autograd.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from autograd.numpy.numpy_vjps import unbroadcast_f
from autograd.tracer import getval, isbox

from solver.arrays import Array
from solver.formulas.operations import REDUCTIONS, Value

Operation = Callable[..., Value]

# Second derivatives take fourth powers, which leaves this much a wide margin.
_HUGE = 1e30
_LOGARITHMS = ("log", "ln", "log2", "log10")
_ENDING_AT_ONE = {prefix + f for prefix in ("a", "arc") for f in ("sin", "cos", "cosh", "tanh")}


class _Scaled(NamedTuple):
    """`value` is `size` times `traced`, and autograd follows only `traced`."""

    value: Array
    size: Array
    traced: Value


class Saturation:
    """The arithmetic of one evaluation, given its inputs. Those not traced are columns of data."""

    def __init__(self, inputs: Iterable[Value]) -> None:
        self._columns = [each for each in inputs if not isbox(each)]

    def apply(self, name: str, operation: Operation, operands: Sequence[Value]) -> Value:
        """The result of one step: an operand for another, or for `finish`."""
        if any(isinstance(each, _Scaled) for each in operands):
            return self._carefully(name, operation, [_scaled(each) for each in operands])
        result = operation(*operands)
        if not (operands and isbox(result)):
            return result if _is_moderate(result) else _scaled(result)
        margin = _margin(name, operands)
        if _is_moderate(result) and (margin is None or np.abs(margin).min() > 1 / _HUGE):
            return result
        return self._carefully(name, operation, [_scaled(each) for each in operands])

    @staticmethod
    def finish(result: Value) -> Value:
        return result.traced * result.size if isinstance(result, _Scaled) else result

    def _carefully(self, name: str, operation: Operation, operands: list[_Scaled]) -> Value:
        value = operation(*(each.value for each in operands))
        size = _size(value)
        traced = value / size
        if any(isbox(each.traced) for each in operands):
            flat = self._flat(name, operands, value)
            # Shut on both sides, so that no NaN from a flat entry gets out in either direction.
            operands = [each._replace(traced=_shut(each.traced, flat)) for each in operands]
            stand_in = _stand_in(name, operation, value, size, *operands)
            traced = _with_value(_shut(stand_in, flat), traced)
        return traced if (np.abs(value) <= _HUGE).all() else _Scaled(value, size, traced)

    def _flat(self, name: str, operands: list[_Scaled], value: Array) -> Array:
        """The entries of a result that have no slope."""
        if name == "index" or name in REDUCTIONS:
            return np.array(False)
        flat = reduce(np.logical_or, (np.isinf(each.value) for each in operands), np.isinf(value))
        if (margin := _margin(name, [each.traced for each in operands])) is None:
            return flat
        edge = margin == 0
        if name == "**":
            edge = edge & (operands[1].value < 2) & (operands[1].value != 1)
        # The data put some rows on an edge. Only a parameter, or a column of zeros, puts all there.
        by_data = self._columns and not (edge.all() and all(map(np.any, self._columns)))
        return flat | edge if by_data else flat & ~edge


def _margin(name: str, operands: Sequence[Value]) -> Array | None:
    """How far an operation is from where its slope is infinite, if the unknowns can change that."""
    first, last = operands[0], operands[-1]
    if name == "/":
        return getval(last) if isbox(last) else None
    if name == "**":
        return getval(first) if isbox(first) and not _is_whole(last) else None
    if name == "sqrt" or name in _LOGARITHMS:
        return getval(first)
    if name == "log1p":
        return 1 + getval(first)
    if name in _ENDING_AT_ONE:
        return 1 - np.abs(getval(first))
    return np.hypot(getval(first), getval(last)) if name.endswith("tan2") else None


def _stand_in(name: str, operation: Operation, value: Array, size: Array, *of: _Scaled) -> Value:
    """Something with the derivatives of value / size, in which nothing is huge."""
    u, v = of[0], of[-1]
    match name:
        case "+" | "-" | "sum" | "mean":
            return operation(*(each.traced * (each.size / size) for each in of))
        case "*":
            return u.traced * v.traced * (u.size / size * v.size)
        case "/":
            unit = _unit(v.value)
            return _in_units(u, unit * size) / _in_units(v, unit)
        case "**" | "sqrt":
            return _power(u, _capped(v) if name == "**" else 0.5, size)
        case "exp" | "expm1":
            return anp.exp(_change(u)) * (np.exp(u.value) / size)
        case "sinh" | "cosh":
            slope = np.cosh(u.value) if name == "sinh" else np.sinh(u.value)
            return anp.cosh(_change(u)) * (value / size) + anp.sinh(_change(u)) * (slope / size)
        case "atan2" | "arctan2":
            unit = _unit(np.maximum(np.abs(u.value), np.abs(v.value)))
            return operation(_in_units(u, unit), _in_units(v, unit))
    if name in _LOGARITHMS:
        return operation(_in_units(u, _unit(u.value)))
    # Far out, all the others are constant, logarithmic or linear, so a cap changes nothing.
    return operation(_capped(u)) / np.minimum(size, _HUGE)


def _power(base: _Scaled, exponent: Value, size: Array) -> Value:
    # A whole power has a curvature to keep however small its base.
    unit = np.maximum(np.abs(base.value), 1) if _is_whole(exponent) else _unit(base.value)
    fixed = getval(exponent)
    power = anp.power(_in_units(base, unit), exponent) * (unit**fixed / size)
    return power * anp.exp((exponent - fixed) * np.log(unit)) if isbox(exponent) else power


def _is_whole(exponent: Value) -> bool:
    return not isbox(exponent) and np.ndim(exponent) == 0 and exponent >= 0 and exponent % 1 == 0


def _is_moderate(number: Value) -> bool:
    value = getval(number)
    return np.vdot(value, value) <= _HUGE**2


def _size(value: Array) -> Array:
    return np.where((np.abs(value) > _HUGE) & np.isfinite(value), np.abs(value), 1.0)


def _scaled(number: Value) -> _Scaled:
    if isinstance(number, _Scaled):
        return number
    value = np.asarray(getval(number))
    size = _size(value)
    return _Scaled(value, size, number if (size == 1).all() else number / size)


def _unit(value: Array) -> Array:
    return np.abs(value) + (value == 0)


def _in_units(number: _Scaled, unit: Array) -> Value:
    return number.traced / (unit / number.size)


def _capped(number: _Scaled) -> Value:
    return (
        number.traced * np.minimum(number.size, _HUGE) if np.any(number.size > 1) else number.traced
    )


def _change(number: _Scaled) -> Value:
    """Zero, with the derivatives of `number`."""
    capped = _capped(number)
    return capped - getval(capped)


def _shut(number: Value, flat: Array) -> Value:
    return _without_slope(number, flat) if isbox(number) and flat.any() else number


_with_value = primitive(lambda stand_in, value: value)
defvjp(_with_value, lambda *_: lambda g: g)
_without_slope = primitive(lambda number, flat: number + np.zeros(flat.shape))
defvjp(_without_slope, lambda _, x, flat: unbroadcast_f(x, lambda g: anp.where(flat, 0.0, g)))
