"""Differentiable slices. autograd's own go through np.add.at, which is many times slower."""

import numpy as np
from autograd.extend import defvjp, primitive

from solver.formulas.operations import Value


def as_slice(subscript: int | slice) -> slice:
    """An index as the slice of one entry, which is how a scalar is stored."""
    return slice(subscript, subscript + 1 or None) if isinstance(subscript, int) else subscript


def _take(vector: Value, entries: slice) -> Value:
    return vector[..., entries]


def _spread(part: Value, entries: slice, length: int) -> Value:
    vector = np.zeros((*part.shape[:-1], length))
    vector[..., entries] = part
    return vector


take = primitive(_take)
spread = primitive(_spread)
defvjp(take, lambda _, vector, entries: lambda g: spread(g, entries, vector.shape[-1]))
defvjp(spread, lambda _, part, entries, length: lambda g: take(g, entries))
