"""A parsed formula: its names, its shape and its value."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from solver.formulas.errors import FormulaError
from solver.formulas.operations import OPERATIONS, REDUCTIONS, Operations, Value
from solver.formulas.parser import Step, parse
from solver.formulas.slicing import as_slice, take

T = TypeVar("T")

# The entries of a vector; None for a scalar.
Length = int | None


class Formula:
    """`field` is the input that the text came from, which errors name."""

    def __init__(self, text: str, field: str, operations: Operations = OPERATIONS) -> None:
        self.field = field
        self.steps = parse(text, field)
        self._operations = operations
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
        return self.fold(lambda step, operands: self._apply(step, operands, values))

    def require_used(self, names: Iterable[str], field: str) -> None:
        for name in names:
            if name == "pi" and name not in self.name_positions:
                raise FormulaError(field, "'pi' is the constant 3.14159...; choose another name.")
            if name not in self.name_positions:
                message = f"{name!r} does not appear in the {self.field}. Use it or remove it."
                raise FormulaError(field, message)

    def require_finite(self, values: Mapping[str, Value]) -> None:
        """Refuse a start outside the domain, pointing at the operation that leaves it."""
        faults: list[tuple[Step, list[float]]] = []

        def watch(step: Step, operands: list[Value]) -> Value:
            result = self._apply(step, operands, values)
            if not faults and not np.isfinite(result).all():
                entry = np.argmin(np.isfinite(result))
                faults.append((step, [each.flat[entry] for each in np.broadcast_arrays(*operands)]))
            return result

        with np.errstate(all="ignore"):
            if np.isfinite(self.fold(watch)).all():
                return
        step, arguments = faults[0]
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

    def _apply(self, step: Step, operands: list[Value], values: Mapping[str, Value]) -> Value:
        if step.operation == "number":
            return step.number
        if step.operation == "name":
            return values[step.name]
        if step.operation == "index":
            return take(operands[0], as_slice(step.subscript))
        return self._operations[step.operation](*operands)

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
