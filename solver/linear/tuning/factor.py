"""The inverse of a Hessian from a factorisation, whatever the offsets and likeness of columns."""

import numpy as np
from scipy.linalg import qr

from solver.arrays import EPSILON, Array, finite, norm, spans
from solver.linear.columns import Columns
from solver.linear.hessian import LinearHessian
from solver.linear.matrix import CHUNK_ENTRIES
from solver.linear.tuning.inverses import factorised, positive
from solver.symmetric import Operator

# Past this condition number, A'WA has lost most of what the columns' differences say.
_ILL_CONDITIONED = 1e11
# QR and SVD cannot be interrupted, and take several times as long as forming A'WA.
_MOST_ORTHOGONALISED, _MOST_QR_WORK = 600, 2e10
# Columns that agree this closely differ only by the rounding of the data.
_DEPENDENT = 100 * EPSILON
_AS_GOOD_AS_FREE = 1e9


def whole_inverse(hessian: LinearHessian) -> Operator:
    """The inverse of the Hessian itself, with the penalty's curvature made positive."""
    data, outputs = hessian.columns.matrix, hessian.columns.outputs
    if not data.intercept:
        return _inverse(hessian, np.zeros(data.width))
    weights = hessian.own_weights.mean(axis=1, keepdims=True)
    mean = data.transposed_times(weights / positive(weights.sum()))[:-1, 0]
    columns = Columns(data.shifted(-mean), outputs)
    centred = LinearHessian(columns, hessian.weights, hessian.coupling, hessian.ridge)
    centred_inverse = _inverse(centred, np.append(mean, 0))

    def inverse(residual: Array) -> Array:
        table = residual.reshape(data.width, -1).astype(float)
        table[:-1] -= np.outer(mean, table[-1])
        table = centred_inverse(table.reshape(residual.shape)).reshape(table.shape)
        table[-1] -= mean @ table[:-1]
        return table.reshape(residual.shape)

    return inverse


def _inverse(hessian: LinearHessian, removed_mean: Array) -> Operator:
    data, outputs = hessian.columns.matrix, hessian.columns.outputs
    matrix = finite(hessian.dense())
    if outputs > 1:
        # Raising a free coefficient alike in all classes does nothing, so keep round-off from it.
        for group in spans(hessian.size, outputs):
            typical = matrix.diagonal()[group].mean()
            if np.abs(hessian.ridge[group]).max() * _AS_GOOD_AS_FREE <= typical:
                matrix[group, group] += typical
    diagonal = matrix.diagonal() + np.abs(hessian.ridge) - hessian.ridge
    uncentred = (
        diagonal + hessian.own_weights.sum() / outputs * np.repeat(removed_mean, outputs) ** 2
    )
    # What centring leaves of a constant column is round-off, which must not pass for a feature.
    ridge = (
        np.abs(hessian.ridge) - hessian.ridge + uncentred * (diagonal < _DEPENDENT**2 * uncentred)
    )
    inverse = factorised(matrix, ridge, data.workspace)
    affordable = data.width <= _MOST_ORTHOGONALISED and data.height * data.width**2 <= _MOST_QR_WORK
    if outputs > 1 or not affordable:
        return inverse
    units, probe = np.sqrt(positive(diagonal)), np.cos(np.arange(data.width) ** 2)
    if norm(units * inverse(units * probe)) < _ILL_CONDITIONED:
        return inverse
    return _orthogonal_inverse(hessian, np.sqrt(positive(uncentred)))


def _orthogonal_inverse(hessian: LinearHessian, units: Array) -> Operator:
    """From the QR factorisation of the weighted rows. Dependent directions are not magnified."""
    data, roots = hessian.columns.matrix, np.sqrt(hessian.weights)
    triangle = np.diag(np.sqrt(np.abs(hessian.ridge)))
    for rows in spans(data.height, CHUNK_ENTRIES // data.width):
        data.workspace.poll()
        stacked = finite(np.vstack([data.rows(rows) * roots[rows], triangle]))
        triangle = qr(stacked, mode="raw", overwrite_a=True)[1]
    _, values, axes = np.linalg.svd(triangle / units)
    values[values <= _DEPENDENT * max(1, values[0])] = 1
    root = axes / values[:, None] / units
    return lambda residual: root.T @ (root @ residual)
