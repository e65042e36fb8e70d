"""Products with the rows of a dense matrix. A `table` has a row for each output.

Rows go four at a time, which keeps the processor busy while it reads each of them once.
"""

from typing import Any

import numpy as np

from solver.arrays import Array
from solver.compiled.kernel import helper, kernel, read, written

_LARGEST_CODE = 32767
_MATRIX, _SUMS = read(dimensions=2), written(dimensions=2)


@helper
def _four(rows: Array, first: int, gap: int) -> Any:
    """One from each quarter, which makes four long streams. Past the end, the last comes again."""
    last = len(rows) - 1
    second, third, fourth = first + gap, first + 2 * gap, first + 3 * gap
    return rows[first], rows[min(second, last)], rows[min(third, last)], rows[min(fourth, last)]


@helper
def _pick(per_row: Array, first: int, gap: int, out: Array) -> None:
    """The entries for `_four`, with zero past the end."""
    for i in range(4):
        out[i] = per_row[first + i * gap] if first + i * gap < len(per_row) else 0


@helper
def _all_dots(four: Any, table: Array, out: Array) -> None:
    """Outputs go in pairs, so that an entry is loaded and converted half as often."""
    (a, b, c, d), real = four, table.dtype.type
    for k in range(0, len(table) - 1, 2):
        first, second = table[k], table[k + 1]
        p = q = r = s = t = u = v = w = real(0)
        for j in range(len(first)):
            e, f, g, h, x, y = real(a[j]), real(b[j]), real(c[j]), real(d[j]), first[j], second[j]
            p, q, r, s = p + e * x, q + f * x, r + g * x, s + h * x
            t, u, v, w = t + e * y, u + f * y, v + g * y, w + h * y
        out[k, 0], out[k, 1], out[k, 2], out[k, 3] = p, q, r, s
        out[k + 1, 0], out[k + 1, 1], out[k + 1, 2], out[k + 1, 3] = t, u, v, w
    if len(table) % 2:
        last = table[-1]
        p = q = r = s = real(0)
        for j in range(len(last)):
            e, f, g, h, x = real(a[j]), real(b[j]), real(c[j]), real(d[j]), last[j]
            p, q, r, s = p + e * x, q + f * x, r + g * x, s + h * x
        out[-1, 0], out[-1, 1], out[-1, 2], out[-1, 3] = p, q, r, s


@helper
def _add_all(four: Any, factors: Array, sums: Array) -> None:
    (a, b, c, d), real = four, sums.dtype.type
    for k in range(0, len(sums), 2):
        first, (p, q, r, s) = sums[k], _row(factors, k)
        if k + 1 == len(sums):
            for j in range(len(first)):
                first[j] += p * real(a[j]) + q * real(b[j]) + r * real(c[j]) + s * real(d[j])
            break
        second, (t, u, v, w) = sums[k + 1], _row(factors, k + 1)
        for j in range(len(first)):
            e, f, g, h = real(a[j]), real(b[j]), real(c[j]), real(d[j])
            first[j] += p * e + q * f + r * g + s * h
            second[j] += t * e + u * f + v * g + w * h


@helper
def _row(factors: Array, k: int) -> Any:
    return factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]


@kernel((_MATRIX, _MATRIX, _SUMS))
def times(rows: Array, table: Array, images: Array) -> None:
    dots, gap = np.empty((len(table), 4)), -(-len(rows) // 4)
    for first in range(gap):
        _all_dots(_four(rows, first, gap), table, dots)
        for k in range(len(table)):
            for i in range(4):
                images[min(first + i * gap, len(rows) - 1), k] = dots[k, i]


@kernel((_MATRIX, _MATRIX, _SUMS))
def add_transposed_times(rows: Array, per_row: Array, sums: Array) -> None:
    factors, gap = np.empty((len(sums), 4)), -(-len(rows) // 4)
    for first in range(gap):
        for k in range(len(sums)):
            _pick(per_row[:, k], first, gap, factors[k])
        _add_all(_four(rows, first, gap), factors, sums)


@kernel(
    *(
        (read(stored, 2), read(real), *[read(real, 2)] * 3, *[written(real, 2)] * 2, written())
        for stored, real in (("float64", "float64"), ("int16", "float32"))
    )
)
def there_and_back(
    rows: Array,
    sizes: Array,
    table: Array,
    weights: Array,
    coupling: Array,
    images: Array,
    sums: Array,
    totals: Array,
) -> None:
    """With A the rows times their `sizes`, add Av to `images`, and then A'W images to `sums`.

    W is as in `LinearHessian`, where `coupling` may be empty. `totals` gains the sum of W images.
    """
    pulls = np.zeros((len(table), 4), table.dtype)
    gap = -(-len(rows) // 4)
    for first in range(gap):
        four = _four(rows, first, gap)
        _all_dots(four, table, pulls)
        for i in range(4):
            row, shared = first + i * gap, table.dtype.type(0)
            if row >= len(rows):
                for k in range(len(table)):
                    pulls[k, i] = 0
                continue
            for k in range(len(table)):
                images[row, k] += sizes[row] * pulls[k, i]
                if len(coupling):
                    shared += coupling[row, k] * images[row, k]
            for k in range(len(table)):
                pull = weights[row, k] * images[row, k]
                if len(coupling):
                    pull -= coupling[row, k] * shared
                pulls[k, i] = sizes[row] * pull
                totals[k] += pull
        _add_all(four, pulls, sums)


@kernel((_MATRIX, read(), _SUMS))
def add_moments(rows: Array, shares: Array, sums: Array) -> None:
    """The weighted sums of the columns, and of their squares."""
    firsts, seconds = sums[0], sums[1]
    factors, gap = np.empty(4), -(-len(rows) // 4)
    for first in range(gap):
        _pick(shares, first, gap, factors)
        (a, b, c, d), (p, q, r, s) = _four(rows, first, gap), factors
        for j in range(len(firsts)):
            firsts[j] += p * a[j] + q * b[j] + r * c[j] + s * d[j]
            seconds[j] += p * a[j] * a[j] + q * b[j] * b[j] + r * c[j] * c[j] + s * d[j] * d[j]


@kernel((_MATRIX, read(), read(), written("int16", 2), written("float32")))
def encode(rows: Array, centre: Array, factors: Array, codes: Array, sizes: Array) -> None:
    """Round (rows - centre) * factors to `codes` times the `sizes` of the rows."""
    values = np.empty(len(centre), np.float32)
    bits = values.view(np.int32)
    for i in range(len(rows)):
        row, target, top = rows[i], codes[i], np.int32(0)
        for j in range(len(row)):
            values[j] = (row[j] - centre[j]) * factors[j]
        # Unlike that of floats, a maximum of their bits can use vector instructions.
        for j in range(len(row)):
            top = max(top, np.int32(bits[j] & 0x7FFFFFFF))
        largest = max(np.int32(top).view(np.float32), np.float32(1e-20))
        sizes[i], factor = largest / _LARGEST_CODE, np.float32(_LARGEST_CODE) / largest
        for j in range(len(row)):
            target[j] = np.int32(np.rint(values[j] * factor))
