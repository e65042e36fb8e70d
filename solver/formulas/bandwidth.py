"""How far from the diagonal a formula's Hessian reaches, read from its structure."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from solver.arrays import Array
from solver.formulas.formula import Formula
from solver.formulas.operations import REDUCTIONS
from solver.formulas.parser import Step
from solver.formulas.slicing import as_slice
from solver.formulas.unknowns import Unknowns


class _Span(NamedTuple):
    """For each entry of a value, the first and the last unknown that it depends on."""

    first: Array
    last: Array


def hessian_bandwidth(formula: Formula, unknowns: Unknowns) -> int:
    """A bound b such that the second derivative in x_i and x_j is zero whenever |i - j| > b."""
    entries = unknowns.split(np.arange(unknowns.start.size))
    bandwidth = 0

    def visit(step: Step, operands: list[_Span | None]) -> _Span | None:
        nonlocal bandwidth
        if step.operation == "name":
            return _Span(entries[step.name], entries[step.name])
        spans = [span for span in operands if span is not None]
        if not spans:
            return None
        first = reduce(np.minimum, (span.first for span in spans))
        last = reduce(np.maximum, (span.last for span in spans))
        if step.operation == "index":
            return _Span(first[as_slice(step.subscript)], last[as_slice(step.subscript)])
        if step.operation in REDUCTIONS:
            return _Span(first.min(keepdims=True), last.max(keepdims=True))
        if not is_linear(step, operands):
            bandwidth = max(bandwidth, int((last - first).max()))
        return _Span(first, last)

    formula.fold(visit)
    return bandwidth


def is_linear(step: Step, operands: Sequence[object]) -> bool:
    """Whether the step is linear in its operands that are not constant (constants are None)."""
    if step.operation == "*":
        return any(operand is None for operand in operands)
    if step.operation == "/":
        return operands[1] is None
    return step.operation in ("+", "-", "negate")
