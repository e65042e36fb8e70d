import csv
import io
import itertools

import numpy as np
import pytest

from fitting.models import csv_text


def cells(header, rows):
    return list(csv.reader(io.StringIO("".join(csv_text(header, rows)), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+A1", "@SUM(A1)", " =A1", "\tA1", "\uff1dA1"])
def test_text_cannot_start_a_formula(text):
    header, row = cells([text], [[text]])
    assert header == row
    assert row[0].startswith("'")
    assert row[0].replace("'", "") == text


def test_nor_can_it_where_semicolons_separate_cells():
    assert cells(["a;=1+1"], []) == [["a;'=1+1"]]


def test_numbers_and_plain_text_are_unchanged():
    row = [-1.5, np.float64(-2e-9), "-1", None, 'say "a,b"\nc', "city=Oslo"]
    assert cells(["h"], [row])[1] == ["-1.5", "-2e-09", "-1", "", *row[4:]]


def test_rows_are_streamed():
    assert next(csv_text(["n"], zip(itertools.count()))).startswith("n\r\n0\r\n1\r\n")
