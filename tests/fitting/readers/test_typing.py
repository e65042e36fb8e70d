"""A column's type follows all its cells, and a typed format's own types are trusted."""

import zipfile

import pandas as pd
import pytest

from tests.fitting.readers.sheets import A, Y, as_xlsx, of_columns
from tests.fitting.readers.support import columns, read, refusal, written


def first_column(cells, delimiter=",", **options):
    table = read(of_columns(delimiter, a=cells, y=range(len(cells))), **options)
    return columns(table)["a"], " ".join(table.warnings)


@pytest.mark.parametrize(
    "spelling", ["₹{}", "{} ₽", "฿{}", "CHF {}", "R$ {}", "{} zł", "{} kg", "{}°C", "S/ {}"]
)
def test_a_currency_or_a_unit_leaves_a_number(spelling):
    cells = [spelling.format(a) for a in A]
    found, warning = first_column(cells)
    assert (found, cells[0] in warning) == (A, True)
    assert first_column(cells, number_columns=["a"])[0] == A


@pytest.mark.parametrize(
    "cells", [["1 kg", "2 lb", "3 kg"], ["1st", "2nd"], ["Q1", "Q2"], ["1A", "2A"]]
)
def test_other_words_around_digits_are_categories(cells):
    assert first_column(cells)[0] == cells


@pytest.mark.parametrize("mark", ["..", ":", ": c", "…", "#DIV/0!", "#WERT!"])
def test_marks_for_a_gap(mark):
    assert first_column([mark, *A[1:], mark])[0] == [None, *A[1:], None]


def test_an_error_is_a_gap_in_a_workbook_too():
    assert columns(read(as_xlsx([["a", "y"], [1, 2], ["#DIV/0!", 3]])))["a"] == [1, None]


def test_flags_are_no_part_of_a_number():
    cells = [f"{a} p" if at % 5 == 0 else f"{a} " for at, a in enumerate(A)]
    found, warning = first_column([": ", *cells], "\t")
    assert (found, "p', which was read as" in warning) == ([None, *A], True)


@pytest.mark.parametrize("above", [2, 6000])
def test_a_leading_zero_makes_codes(above):
    cells = ["94110", "10001"] * above + ["02134"]
    found, warning = first_column(cells)
    assert (found, "number_columns" in warning) == (cells, True)
    assert first_column(cells, number_columns=["a"])[0][-1] == 2134


def test_signs():
    assert first_column(["12.-", "12-", "\u201312"])[0] == [12, -12, -12]
    assert first_column(["-R$ 5", "R$ 7"])[0] == [-5, 7]


def test_months_are_numbers():
    assert first_column(["01", "02", "12"]) == ([1, 2, 12], "")


def test_na_is_a_value_among_codes_like_it():
    found, warning = first_column(["EU", "NA", "AS"])
    assert (found, "missing_values" in warning) == (["EU", "NA", "AS"], True)
    assert first_column(["EU", "NA", "AS"], missing_values=["NA"])[0] == ["EU", None, "AS"]
    assert first_column(["EU", "NA", "ASIA"])[0] == ["EU", "NA", "ASIA"]
    assert first_column(["M", "NA", "F"])[0] == ["M", None, "F"]
    assert columns(read("a,y\nEU,NA\nNA,1\nAS,2\n"))["a"] == ["EU", None, "AS"]


def test_stored_text_stays_text():
    stored = {"region": ["NA", "Europe"], "zip": ["02134", "10001"], "y": [1, 2]}
    content = written(pd.DataFrame(stored).to_parquet)
    assert columns(read(content)) == stored
    assert columns(read(content, number_columns=["zip"]))["zip"] == [2134, 10001]


@pytest.mark.parametrize("delimiter", ";\t")
@pytest.mark.parametrize("above", [30, 2500])
def test_a_point_that_may_separate_thousands_is_refused_on_any_line(delimiter, above):
    content = of_columns(delimiter, a=[*[360] * above, "1.500"], y=range(above + 1))
    error = refusal(content)
    assert (error.field, error.line) == ("decimal", above + 2)
    assert columns(read(content, decimal=","))["a"][-1] == 1500


def test_three_decimals_between_tabs_are_decimals():
    assert first_column(["1.410", "2.580", "360.000"], "\t") == ([1.41, 2.58, 360], "")


def test_three_decimals_among_whole_numbers_are_warned_of():
    found, warning = first_column(["1.125", "50", "200"], "\t")
    assert (found, "decimal" in warning) == ([1.125, 50, 200], True)


def test_a_late_number_shows_the_mark_of_another_column():
    content = of_columns(";", a=["1.500"] * 6000, y=[*range(5999), "2,5"])
    assert columns(read(content))["a"][0] == 1500


def test_money_has_thousands():
    assert first_column(["$4,700", "$5,000"])[0] == [4700, 5000]
    assert first_column(["₹1,23,456", "₹900"])[0] == [123456, 900]


def test_the_scale_of_percentages_can_be_chosen():
    book = as_xlsx([["y", "rate"], *zip(Y[:2], [0.12, 0.07], strict=True)], percent_column="B")
    assert columns(read(book))["rate"] == first_column(["12%", "7%"], percent="fraction")[0]
    assert (
        columns(read(book, percent="points"))["rate"] == first_column(["12%", "7%"])[0] == [12, 7]
    )


def test_percentages_of_an_opendocument_sheet():
    def cell(kind, value):
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>'

    rows = "".join(
        f"<table:table-row>{cell('float', at + 0.5)}{cell('percentage', at / 4)}</table:table-row>"
        for at in range(3)
    )

    def save(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr("content.xml", f'<table:table table:name="S">{rows}</table:table>')

    assert columns(read(written(save), percent="points")) == {
        "x1": [0.5, 1.5, 2.5],
        "x2": [0, 25, 50],
    }


@pytest.mark.parametrize(("delimiter", "other"), [(",", "1.5"), (";", "1,5"), (",", "a, b")])
def test_a_late_leading_zero_among_codes_of_any_length(delimiter, other):
    codes = [*range(7, 15_000, 10), "02134", 5]
    table = read(of_columns(delimiter, a=codes, b=[other] * len(codes)))
    assert columns(table)["a"] == list(map(str, codes))


def test_an_address_is_no_number_with_a_unit():
    cells = [f"{a} Main" for a in A]
    found, warning = first_column(cells)
    assert (found, "number_columns" in warning) == (cells, True)
    assert first_column(cells, number_columns=["a"])[0] == A
