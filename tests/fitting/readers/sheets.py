"""Thirty rows in which y = 2a + 3b + 5, to lay out as people do."""

import csv
import io

import numpy as np
import openpyxl

from tests.fitting.readers.support import written

_random = np.random.default_rng(3)
A = _random.integers(10, 90, 30).tolist()
B = (_random.integers(10, 90, 30) / 10).tolist()
Y = [round(2 * a + 3 * b + 5, 1) for a, b in zip(A, B, strict=True)]
SHOPS = [f"Shop {at}" for at in range(30)]
NAMES = ["shop", "a", "b", "y"]
ROWS = [list(row) for row in zip(SHOPS, A, B, Y, strict=True)]
TABLE = {"shop": SHOPS, "a": A, "b": B, "y": Y}


def sums(rows):
    return [round(sum(row[at] for row in rows), 1) for at in (1, 2, 3)]


def as_csv(rows, delimiter=",", padded=True):
    """Padded to one width, as a spreadsheet saves it."""
    text, width = io.StringIO(), max(map(len, rows)) * padded
    padded_rows = ([*row, *[None] * (width - len(row))] for row in rows)
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(padded_rows)
    return text.getvalue()


def as_xlsx(rows, merged=(), percent_column=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell in book.active[percent_column] if percent_column else ():
        cell.number_format = "0.0%"
    return written(book.save)


def of_columns(delimiter=",", **columns):
    return as_csv([list(columns), *zip(*columns.values(), strict=True)], delimiter)
