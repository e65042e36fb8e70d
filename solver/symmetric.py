"""Symmetric matrices that can be factorised with a shift: dense, banded or sparse."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.blas import dsbmv, dtrsm, dtrsv
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf, dpotrs, dtbtrs

from solver.arrays import Array, norm, spans
from solver.workspace import Workspace

Operator = Callable[[Array], Array]

_TILE = 1024


@dataclass(frozen=True)
class Dense:
    entries: Array

    def dot(self, vector: Array) -> Array:
        return self.entries @ vector

    def diagonal(self) -> Array:
        return self.entries.diagonal()

    def norm_bound(self) -> float:
        return norm(self.entries.ravel("K"))

    def dense(self) -> Array:
        return self.entries

    def over(self, indices: Array) -> "Dense":
        return Dense(self.entries[indices[:, None], indices])

    def scaled(self, scale: Array, workspace: Workspace) -> "Dense":
        """The matrix in the variables scale * s."""
        entries = self._copy(workspace)
        entries /= scale
        entries /= scale[:, None]
        return Dense(entries)

    def inverse(self, shift: float | Array, workspace: Workspace) -> Operator | None:
        """Solves with this matrix + diag(shift), or None if that is not positive definite."""
        shifted = self._copy(workspace)
        shifted.ravel()[:: len(shifted) + 1] += shift
        if (factor := cholesky(shifted.T, workspace)) is None:
            return None

        def solve(right: Array) -> Array:
            if right.size > len(right):
                return dpotrs(factor, right, lower=True)[0]
            half = dtrsv(factor, right.ravel(), lower=True)
            return dtrsv(factor, half, lower=True, trans=1).reshape(right.shape)

        return solve

    def _copy(self, workspace: Workspace) -> Array:
        if len(self.entries) <= _TILE:
            return self.entries.copy()
        copy = np.empty(self.entries.shape)
        for rows in spans(len(copy), _TILE // 4):
            workspace.poll()
            copy[rows] = self.entries[rows]
        return copy


@dataclass(frozen=True)
class Banded:
    """Row k of `entries` is the k-th diagonal below the main one, padded at its end with zeros."""

    entries: Array

    def dot(self, vector: Array) -> Array:
        return dsbmv(len(self.entries) - 1, 1.0, self.entries, vector, lower=True)

    def diagonal(self) -> Array:
        return self.entries[0]

    def norm_bound(self) -> float:
        return 2 * np.abs(self.entries).max(axis=1).sum()

    def dense(self) -> Array:
        return self.submatrix(np.arange(self.entries.shape[1]))

    def over(self, indices: Array) -> "Banded":
        """The rows and columns at these rising indices, which are a band no wider."""
        entries = np.zeros((min(len(self.entries), len(indices)), len(indices)), order="F")
        for offset, band in enumerate(entries):
            columns = indices[: len(indices) - offset]
            gaps = indices[offset:] - columns
            inside = np.flatnonzero(gaps < len(self.entries))
            band[inside] = self.entries[gaps[inside], columns[inside]]
        return Banded(entries)

    def scaled(self, scale: Array, workspace: Workspace) -> "Banded":
        """The matrix in the variables scale * s."""
        entries = np.asfortranarray(self.entries / scale)
        for offset, band in enumerate(entries):
            band[: len(scale) - offset] /= scale[offset:]
        return Banded(entries)

    def inverse(self, shift: float | Array, workspace: Workspace) -> Operator | None:
        """Solves with this matrix + diag(shift), or None if that is not positive definite."""
        workspace.poll()
        shifted = self.entries.copy(order="F")
        shifted[0] += shift
        factor, failed = dpbtrf(shifted, lower=True, overwrite_ab=True)
        return None if failed else lambda right: dpbtrs(factor, right, lower=True)[0]

    def submatrix(self, indices: Array) -> Array:
        offsets = np.abs(indices[:, None] - indices)
        inside = offsets < len(self.entries)
        return self.entries[offsets * inside, np.minimum.outer(indices, indices)] * inside


@dataclass(frozen=True)
class Bordered:
    """A CSR matrix that, in `order`, is a band with `border` full rows and columns at its end."""

    entries: Any
    order: Array
    bandwidth: int
    border: int

    def dot(self, vector: Array) -> Array:
        return self.entries @ vector

    def diagonal(self) -> Array:
        return self.entries.diagonal()

    def norm_bound(self) -> float:
        return abs(self.entries).sum(axis=1).max()

    def dense(self) -> Array:
        return self.entries.toarray()

    def over(self, indices: Array) -> "Dense | Bordered":
        """The rows and columns at these indices, in the same order as before."""
        entries, places = self.entries[indices][:, indices], np.argsort(self.order)[indices]
        border = int((places >= len(self.order) - self.border).sum())
        if len(indices) - border <= self.bandwidth + 1:
            return Dense(entries.toarray())
        return Bordered(entries, np.argsort(places), self.bandwidth, border)

    def scaled(self, scale: Array, workspace: Workspace) -> "Bordered":
        """The matrix in the variables scale * s."""
        entries = self.entries.copy()
        entries.data /= scale[entries.indices]
        entries.data /= np.repeat(scale, np.diff(entries.indptr))
        return replace(self, entries=entries)

    def inverse(self, shift: float | Array, workspace: Workspace) -> Operator | None:
        """Solves with this matrix + diag(shift), or None if that is not positive definite."""
        workspace.poll()
        inner, outer = np.split(self.order, [len(self.order) - self.border])
        shifts = np.broadcast_to(shift, self.order.shape)
        places, values = self._band
        band = np.zeros((self.bandwidth + 1, len(inner)), order="F")
        band[places] = values
        band[0] += shifts[inner]
        factor, failed = dpbtrf(band, lower=True, overwrite_ab=True)
        if failed:
            return None
        # The whole is positive definite if the band and its Schur complement are.
        edge, corner = np.empty((self.border, len(inner))), None
        if self.border:
            rows = self.entries[outer].toarray()
            for row, reduced in zip(rows, edge, strict=True):
                workspace.poll()
                reduced[:] = dtbtrs(factor, row[inner], uplo="L")[0]
            corner = Dense(rows[:, outer] - edge @ edge.T).inverse(shifts[outer], workspace)
            if corner is None:
                return None

        def solve(right: Array) -> Array:
            solution = np.empty(len(right))
            forward = dtbtrs(factor, right[inner], uplo="L")[0]
            if corner is not None:
                solution[outer] = corner(right[outer] - edge @ forward)
                forward -= solution[outer] @ edge
            solution[inner] = dtbtrs(factor, forward, uplo="L", trans="T")[0]
            return solution

        return solve

    @cached_property
    def _band(self) -> tuple[tuple[Array, Array], Array]:
        """Where the band's entries go in LAPACK's storage, and their values."""
        place, entries = np.argsort(self.order), self.entries.tocoo()
        rows, columns = place[entries.row], place[entries.col]
        kept = (columns <= rows) & (rows < len(place) - self.border)
        return ((rows - columns)[kept], columns[kept]), entries.data[kept]


Symmetric = Dense | Banded | Bordered


def cholesky(matrix: Array, workspace: Workspace) -> Array | None:
    """Overwrite the lower triangle with its factor, a tile at a time so that it can be stopped."""
    if len(matrix) <= _TILE:
        workspace.poll()
        factor, failed = dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
        return None if failed else factor
    tiles = spans(len(matrix), _TILE)
    for number, panel in enumerate(tiles):
        done = slice(panel.start)
        for tile in tiles[number:]:
            workspace.poll()
            rest = matrix[tile, panel] - matrix[tile, done] @ matrix[panel, done].T
            if tile is panel:
                corner, failed = dpotrf(rest, lower=True)
                if failed:
                    return None
                matrix[tile, panel] = corner
            else:
                matrix[tile, panel] = dtrsm(1.0, corner, rest, side=1, lower=True, trans_a=True)
    return matrix
