"""The Hessian of a linear problem over a block: A'WA plus the penalty's diagonal."""

from functools import cached_property

import numpy as np

from solver.arrays import Array
from solver.linear.columns import Columns
from solver.linear.products import column_moments, weighted_gram
from solver.problem import Hessian

LARGEST_FORMED = 128


class LinearHessian(Hessian):
    """Row i of the data is weighted by diag(weights[i]) - coupling[i] coupling[i]'."""

    def __init__(self, columns: Columns, weights: Array, coupling: Array | None, ridge: Array):
        self.columns, self.weights, self.coupling, self.ridge = columns, weights, coupling, ridge
        self.size = len(ridge)
        self.cheap_to_form = self.size <= LARGEST_FORMED

    def dot(self, vector: Array) -> Array:
        columns, weights = self.columns, (self.weights, self.coupling)
        if columns.matrix.has_kernels(columns.outputs):
            product = columns.collect(
                columns.matrix.there_and_back(columns.spread(vector), *weights)[1]
            )
        else:
            product = columns.transposed_times(weighed(columns.times(vector), *weights))
        return product + self.ridge * vector

    def dense(self) -> Array:
        if self.coupling is None:
            matrix = weighted_gram(self.columns.matrix, np.sqrt(self.weights))
        else:
            columns, owners = self.columns.by_variable()
            matrix = weighted_gram(columns, np.sqrt(self.weights)[:, owners])
            matrix *= np.equal.outer(owners, owners)
            matrix -= weighted_gram(columns, self.coupling[:, owners])
        matrix.ravel()[:: self.size + 1] += self.ridge
        return matrix

    def diagonal(self) -> Array:
        return self._data_diagonal + self.ridge

    def scale(self) -> Array:
        return jacobi_scale(self._data_diagonal, self.ridge)

    @cached_property
    def own_weights(self) -> Array:
        return own_weights(self.weights, self.coupling)

    @cached_property
    def _data_diagonal(self) -> Array:
        return self.columns.collect(column_moments(self.columns.matrix, self.own_weights).squares)


def weighed(images: Array, weights: Array, coupling: Array | None) -> Array:
    """Each row of `images` times its weight matrix."""
    product = weights * images
    if coupling is not None:
        product -= coupling * np.einsum("ik,ik->i", coupling, images)[:, None]
    return product


def own_weights(weights: Array, coupling: Array | None) -> Array:
    """The diagonal of each row's weight matrix."""
    return weights if coupling is None else np.maximum(weights - coupling**2, 0)


def jacobi_scale(data_diagonal: Array, ridge: Array) -> Array:
    curvature = data_diagonal + np.abs(ridge)
    return np.sqrt(np.where(curvature > 0, curvature, 1.0))


class StoredHessian(Hessian):
    """A block of the stored A'A, plus the penalty's diagonal."""

    def __init__(self, gram: Array, ridge: Array) -> None:
        self._gram, self._ridge = gram, ridge
        self.size = len(ridge)
        self.cheap_to_form = self.size <= 4 * LARGEST_FORMED

    def dot(self, vector: Array) -> Array:
        return self._gram @ vector + self._ridge * vector

    def dense(self) -> Array:
        matrix = self._gram.copy()
        matrix.ravel()[:: self.size + 1] += self._ridge
        return matrix

    def diagonal(self) -> Array:
        return self._gram.diagonal() + self._ridge

    def scale(self) -> Array:
        return jacobi_scale(self._gram.diagonal(), self._ridge)
