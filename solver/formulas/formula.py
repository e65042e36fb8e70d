"""A parsed formula: its names, its shape and its value."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from autograd.tracer import isbox

from solver.formulas.errors import FormulaError
from solver.formulas.operations import OPERATIONS, REDUCTIONS, Value
from solver.formulas.parser import Step, parse
from solver.formulas.saturation import Saturation
from solver.formulas.slicing import as_slice, take

T = TypeVar("T")

# The entries of a vector; None for a scalar.
Length = int | None
# The step that first made a value infinite or NaN, and its arguments.
_Fault = tuple[Step, list[float]] | None


class Formula:
    """`field` is the input that the text came from, which errors name."""

    def __init__(self, text: str, field: str) -> None:
        self.field = field
        self.steps = parse(text, field)
        self.name_positions: dict[str, int] = {}
        for step in self.steps:
            if step.operation == "name":
                self.name_positions.setdefault(step.name, step.position)

    def fold(self, visit: Callable[[Step, list[T]], T]) -> T:
        """Visit every step with the results of its operands, and return the last result."""
        stack: list[T] = []
        for step in self.steps:
            first = len(stack) - step.operand_count
            stack[first:] = [visit(step, stack[first:])]
        return stack[0]

    def evaluate(self, values: Mapping[str, Value]) -> Value:
        if not any(map(isbox, values.values())):
            return self.fold(lambda step, operands: self._apply(step, operands, values))
        saturation = Saturation(values[name] for name in self.name_positions)

        def visit(step: Step, operands: list[Value]) -> Value:
            return saturation.apply(
                step.operation, lambda *of: self._apply(step, of, values), operands
            )

        with np.errstate(all="ignore"):
            return saturation.finish(self.fold(visit))

    def require_used(self, names: Iterable[str], field: str) -> None:
        for name in names:
            if name == "pi" and name not in self.name_positions:
                raise FormulaError(field, "'pi' is the constant 3.14159...; choose another name.")
            if name not in self.name_positions:
                message = f"{name!r} does not appear in the {self.field}. Use it or remove it."
                raise FormulaError(field, message)

    def require_finite(self, values: Mapping[str, Value]) -> None:
        """Refuse a start outside the domain, pointing at the operation that leaves it."""

        def watch(step: Step, operands: list[tuple[Value, _Fault]]) -> tuple[Value, _Fault]:
            arguments = [value for value, _ in operands]
            result = self._apply(step, arguments, values)
            if np.isfinite(result).all():
                return result, None
            if inherited := [fault for _, fault in operands if fault]:
                return result, inherited[0]
            entry = np.argmin(np.isfinite(result))
            return result, (step, [each.flat[entry] for each in np.broadcast_arrays(*arguments)])

        with np.errstate(all="ignore"):
            _, fault = self.fold(watch)
        if fault is None:
            return
        step, arguments = fault
        message = (
            f"{_spell(step, arguments)} is not a finite number, so the start is outside the "
            f"domain of the {self.field}. Change the start or the formula."
        )
        raise FormulaError(self.field, message, step.position)

    def measure(self, lengths: Mapping[str, Length]) -> tuple[Length, int]:
        """Check the shapes. Return the result's length and how many numbers it takes to compute."""
        work = 0

        def visit(step: Step, operands: list[Length]) -> Length:
            nonlocal work
            if step.operation == "name":
                return lengths[step.name]
            length = self._length(step, operands)
            work += max(each or 1 for each in (length, *operands))
            return length

        return self.fold(visit), work

    def _apply(self, step: Step, operands: Sequence[Value], values: Mapping[str, Value]) -> Value:
        if step.operation == "number":
            return step.number
        if step.operation == "name":
            return values[step.name]
        if step.operation == "index":
            return take(operands[0], as_slice(step.subscript))
        return OPERATIONS[step.operation](*operands)

    def _length(self, step: Step, operands: list[Length]) -> Length:
        vectors = [length for length in operands if length is not None]
        if step.operation == "index" or step.operation in REDUCTIONS:
            if not vectors:
                what = "an index" if step.operation == "index" else f"{step.operation}()"
                raise self._error(f"{what} needs a vector, and this is a single number.", step)
            return self._indexed_length(step, vectors[0]) if step.operation == "index" else None
        if len(set(vectors)) > 1:
            message = f"vectors of {vectors[0]} and {vectors[1]} entries cannot be combined."
            raise self._error(f"{message} Slice them to the same length.", step)
        return vectors[0] if vectors else None

    def _indexed_length(self, step: Step, length: int) -> Length:
        if isinstance(step.subscript, int):
            if not -length <= step.subscript < length:
                message = f"index {step.subscript} is outside this vector, 0 to {length - 1}."
                raise self._error(message, step)
            return None
        if step.subscript.step == 0:
            raise self._error("the step of a slice cannot be 0.", step)
        if not (selected := range(length)[step.subscript]):
            raise self._error(f"this slice selects none of the {length} entries.", step)
        return len(selected)

    def _error(self, message: str, step: Step) -> FormulaError:
        return FormulaError(self.field, message, step.position)


def _spell(step: Step, arguments: list[float]) -> str:
    numbers = [f"{argument:g}" for argument in arguments]
    if step.operation.isidentifier():
        return step.name or f"{step.operation}({', '.join(numbers)})"
    return f" {step.operation} ".join(f"({n})" if n.startswith("-") else n for n in numbers)
