import csv
import io
import itertools
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitting.models import csv_text
from ibcn.cli.text import write_csv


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


def test_control_characters_are_spelt_out():
    assert cells(["\x1b[2J\x00\x9b\u202e"], []) == [[r"\x1b[2J\x00\x9b\u202e"]]


@given(
    st.lists(st.text(st.sampled_from(',"\r\n\t a') | st.characters(max_codepoint=255)), min_size=1)
)
def test_no_writer_lets_a_control_character_through_or_loses_a_cell(row):
    ours = io.StringIO(newline="")
    write_csv(ours, row, [])
    for text in ("".join(csv_text(row, [])), ours.getvalue()):
        assert {c for c in text if unicodedata.category(c) == "Cc"} <= set("\t\r\n")
        assert [len(found) for found in csv.reader(io.StringIO(text, newline=""))] == [len(row)]
