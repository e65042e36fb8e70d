"""The table is found among totals, notes and headings, and nothing else is lost on the way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fitting.readers.sheets import NAMES, ROWS, TABLE, A, B, Y, as_csv, as_xlsx, sums
from tests.fitting.readers.support import columns, read, refusal

GROUPS = [ROWS[:9], ROWS[9:21], ROWS[21:]]
MEANS = [round(float(np.mean(column)), 2) for column in (A, B, Y)]
BARE = [row[1:] for row in ROWS]


def with_subtotals(label, groups=GROUPS):
    return [
        row for at, group in enumerate(groups) for row in (*group, [label.format(at), *sums(group)])
    ]


def with_regions(step=1):
    pairs = zip(GROUPS, ["Asia", "Europe", "Pacific"], strict=True)
    parts = ((group, [[name, *sums(group)]])[::step] for group, name in pairs)
    return [row for first, second in parts for row in (*first, *second)]


# The rows of a sheet, and words of the warning that it must give.
SHEETS = {
    "total": ([NAMES, *ROWS, ["Total", *sums(ROWS)]], "line 32 ('Total')"),
    "total in Swahili": ([NAMES, *ROWS, [], ["Jumla", None, None, sums(ROWS)[2]]], "'Jumla'"),
    "total without a label": ([NAMES, *ROWS, [None, *sums(ROWS)]], "line 32"),
    "total above": ([NAMES, ["World", *sums(ROWS)], *ROWS], "line 2 ('World')"),
    "total, mean and maximum": (
        [NAMES, *ROWS, ["Kopā", *sums(ROWS)], ["Vidēji", *MEANS], ["Max", *map(max, (A, B, Y))]],
        "and 2 more",
    ),
    "mean": ([NAMES, *ROWS, ["Keskiarvo", *MEANS]], "'Keskiarvo'"),
    "subtotals": ([NAMES, *with_subtotals("Zona {} kopā"), ["Visi", *sums(ROWS)]], "and 3 more"),
    "subtotals without labels": ([NAMES, *with_subtotals("")], "line 11"),
    "subtotal of one row": (
        [NAMES, *with_subtotals("{} Total", [ROWS[:1], ROWS[1:]]), ["Grand Total", *sums(ROWS)]],
        "and 2 more",
    ),
    "subtotals above": (
        [NAMES, *with_subtotals("Zone {}", [g[::-1] for g in GROUPS[::-1]])[::-1]],
        "Zone",
    ),
    "regions below their countries": (
        [NAMES, *with_regions(), ["World", *sums(ROWS)]],
        "'Asia'",
    ),
    "subtotals of subtotals": (
        [
            NAMES,
            *with_subtotals("Jumla", [ROWS[:5], ROWS[5:12]]),
            ["Pwani", *sums(ROWS[:12])],
            *with_subtotals("Jumla", [ROWS[12:20], ROWS[20:]]),
            ["Bara", *sums(ROWS[12:])],
        ],
        "and 5 more",
    ),
    "pivot table": ([NAMES, *with_regions(-1), ["Grand Total", *sums(ROWS)]], "and 3 more"),
    "means of groups": (
        [
            NAMES,
            *(row for g in GROUPS for row in (*g, ["Average", *(s / len(g) for s in sums(g))])),
        ],
        "and 2 more",
    ),
    "one subtotal": ([NAMES, *GROUPS[0], ["Subtotal", *sums(GROUPS[0])], *ROWS[9:]], "line 11"),
    "tax below a total": ([NAMES, *ROWS, ["Total", *sums(ROWS)], ["VAT", None, None, 2]], "1 more"),
    "median": ([NAMES, *ROWS, ["Median", *np.median(BARE, axis=0).tolist()]], "'Median'"),
    "total above the header": ([[None, *sums(ROWS)], NAMES, *ROWS], "1 line above"),
    "line of dashes": ([NAMES, *ROWS[:9], ["-----"] * 4, *ROWS[9:]], "line 11"),
    "footnotes": ([NAMES, *ROWS, [], [1, "Provisional"], [":", "not available"]], "2 lines below"),
    "wide export details": (
        [["From", "May", "To", "June"], ["User", "Kim", "Team", "B"], [], NAMES, *ROWS],
        "2 lines above",
    ),
    "details as a table": ([["lat", "lon", "m", "tz"], [52, 13, 38, 1], [], NAMES, *ROWS], "'lat'"),
    "numbered columns": ([NAMES, ["(1)", "(2)", "(3)", "(4)"], *ROWS], "line 2"),
    "one unit": ([NAMES, [None, None, None, "EUR"], *ROWS], "'EUR'"),
    "note below": ([NAMES, *ROWS, [], ["Source: own survey"]], "'Source: own survey'"),
    "notes below": (
        [NAMES, *ROWS, ["* provisional"], ["Exported", "2024-03-01"], ["Rows", 30]],
        "3 lines below",
    ),
    "notes beside": (
        [NAMES, [*ROWS[0], None, None, "Mean", 50.5], [*ROWS[1], None, None, "SD", 20], *ROWS[2:]],
        "2 columns of notes",
    ),
    "note beside the header": ([[*NAMES, None, "Checked", 2024], *ROWS], "'Checked'"),
    "export details": (
        [["Report", "Sales"], ["Exported", "2024-03-01"], ["Year", 2024], [], NAMES, *ROWS],
        "3 lines above",
    ),
    "two-row header": ([["shop", "Inputs", None, "y"], [None, "a", "b"], *ROWS], "one header"),
    "questions below the names": (
        [NAMES, ["Where?", "How old?", "Hours slept", "Score"], ['{"Id":1}'] * 4, *ROWS],
        "How old?",
    ),
    "header again": ([NAMES, *ROWS[:9], NAMES, *ROWS[9:]], "line 11"),
    "commented row": ([NAMES, *ROWS, ["#Shop 1", 40, 2, 9999]], "'#Shop 1'"),
}


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize("kind", SHEETS)
def test_the_table_is_found_and_the_rest_is_named(kind, save):
    rows, words = SHEETS[kind]
    table = read(save(rows))
    assert columns(table) == TABLE
    assert words in table.warnings[0]
    assert "upload option" in table.warnings[0]


@pytest.mark.parametrize(
    "last",
    [
        ["Yhteensä", *sums(ROWS)[1:]],
        sums(ROWS),
        ["# 40", 2, 9999],
        ["Source: A", " B"],
        ["(30 rows)"],
    ],
    ids=str,
)
def test_among_numbers_alone(last):
    table = read(as_csv([NAMES[1:], *BARE, last], padded=False))
    assert columns(table) == {"a": A, "b": B, "y": Y}
    assert "Left out" in table.warnings[0]


@pytest.mark.parametrize("with_groups", [False, True])
def test_totals_of_a_long_table(with_groups):
    rows = ROWS * 100
    groups = [rows[start : start + 50] for start in range(0, 3000, 50)]
    body = with_subtotals("Σ {}", groups) if with_groups else [*rows, ["Σ", *sums(rows)]]
    assert columns(read(as_csv([NAMES, *body, [], ["Source: us"]])))["y"] == Y * 100


def test_options_overrule_each_guess():
    def rows_of(kind, **options):
        return read(as_csv(SHEETS[kind][0]), **options).rows

    assert rows_of("total", verbatim=True) == rows_of("commented row", verbatim=True) == 31
    assert rows_of("note below", skip_footer=0) == 31
    assert rows_of("note below", skip_footer=3) == 29
    assert read(as_csv(SHEETS["notes beside"][0]), verbatim=True).width == 6
    questions = as_csv(SHEETS["questions below the names"][0])
    assert "header_rows" in refusal(questions, header_rows=1).detail
    assert read(questions, header_rows=4).rows == 29


def test_a_total_that_does_not_add_up_is_kept_with_a_warning():
    table = read(as_csv([NAMES, *ROWS, ["Total", 5000, 3, 9000]]))
    assert (table.rows, "skip_footer" in table.warnings[0]) == (31, True)


@pytest.mark.parametrize(
    "rows",
    [
        [["city", "y"], *[["New York", 1], ["Los Angeles", 2], ["San Diego", 3]] * 10],
        [["id", "x", "y"], ["a", 1, 2], ["b", 2, 4], ["c", 3, 6]],
        [["id", "day", "cells"], *([f"d{at}", at, 2**at] for at in range(14))],
        [NAMES, *ROWS[:9], ["Total Wine", 33, 2.2, 70], *ROWS[9:]],
        [NAMES, *ROWS, ["Shop 30", None, None, None]],
        [NAMES, *ROWS, [], ["Shop 30", 5]],
        [NAMES, *ROWS, ["The Very Long Shop Name Ltd", 5]],
        [["rating", "y"], *[["good", 4], ["average", 3], ["poor", 2]] * 9],
        [["id", "y"], ["a", 1], *([f"g{at}", 2**at] for at in range(12))],
        [["id", "y"], *zip("abcdefgh", [1, 0, 0, 1, 0, 0, 2, 0], strict=True)],
    ],
    ids=range(10),
)
def test_data_that_resembles_a_total_or_a_note_is_kept(rows):
    table = read(as_csv(rows))
    assert (table.rows, table.warnings) == (len(list(filter(None, rows))) - 1, ())


@given(seed=st.integers(0, 10**6), rows=st.integers(3, 40), width=st.integers(1, 4))
def test_random_counts_lose_no_row(seed, rows, width):
    counts = np.random.default_rng(seed).geometric(0.2, (rows, width)).tolist()
    body = [[f"r{at}", *row] for at, row in enumerate(counts)]
    table = read(as_csv([["id", *"abcd"[:width]], *body]))
    assert (table.numbers.tolist(), table.warnings) == (counts, ())


def test_merged_cells():
    groups = [["ABC"[at // 10] if at % 10 == 0 else None, *row] for at, row in enumerate(BARE)]
    expected = TABLE | {"shop": list("A" * 10 + "B" * 10 + "C" * 10)}
    assert columns(read(as_xlsx([NAMES, *groups], ["A2:A11", "A12:A21", "A22:A31"]))) == expected
    saved = read(as_csv([NAMES, *groups]))
    assert (columns(saved), "filled downward" in saved.warnings[0]) == (expected, True)
    assert columns(read(as_csv([NAMES, *groups]), verbatim=True))["shop"].count(None) == 27
    header = [["shop", "Inputs", None, "y"], [None, "a", "b"]]
    assert columns(read(as_xlsx([*header, *ROWS], ["A1:A2", "B1:C1", "D1:D2"]))) == TABLE


@pytest.mark.parametrize("labels", [[2021, 2022, 2023], ["N", "S", "N"]], ids=str)
@pytest.mark.parametrize("numbered", [False, True])
def test_labels_of_equal_groups_are_filled_downward(labels, numbered):
    rows = [[at, None if at % 10 else labels[at // 10], y] for at, y in enumerate(Y)]
    content = as_csv([row[not numbered :] for row in [["no", "group", "y"], *rows]])
    assert columns(read(content))["group"] == [label for label in labels for _ in range(10)]


def test_a_named_column_with_gaps_beyond_a_spacer_is_no_note():
    bonus = [None if at % 3 else a for at, a in enumerate(A)]
    rows = [[*row, None, extra] for row, extra in zip(ROWS, bonus, strict=True)]
    assert columns(read(as_csv([[*NAMES, None, "bonus"], *rows]))) == TABLE | {"bonus": bonus}


@pytest.mark.parametrize("names", [["2021"], ["2021", "2022", "2023"], ["10%", "50%"]], ids=str)
def test_names_that_pass_for_data(names):
    low = 1900 if len(names) == 3 else 0
    rows = [[shop, *(low + cell for cell in row[: len(names)])] for shop, *row in ROWS]
    assert read(as_csv([["shop", *names], *rows])).header == ["shop", *names]


def test_repeated_names_take_their_group():
    table = read(as_csv([[None, 2023, None, 2024], ["shop", "Q1", "Q2", "Q1"], *ROWS]))
    assert (table.header, table.rows) == (["shop", "2023 Q1", "Q2", "2024 Q1"], 30)


@pytest.mark.parametrize("names", [[2000, 2005, 2010], [400, 410, 420], [10, 20, 30]], ids=str)
def test_numbers_as_names(names):
    content = as_csv([["sample", *names], *ROWS])
    table = read(content)
    assert (table.header, table.rows) == (["sample", *map(str, names)], 30)
    assert "header to false" in table.warnings[0]
    assert read(content, header=False).rows == 31


def test_the_header_of_a_table_of_text_is_a_guess():
    data = read("red,small,yes\n" + "blue,big,no\ngreen,big,no\n" * 5)
    assert (data.rows, "header to true" in data.warnings[0]) == (11, True)
    named = read("smoker,sex,cancer\n" + "smoker,m,cancer\nnon,f,healthy\nsmoker,f,healthy\n" * 5)
    assert (named.rows, "header to false" in named.warnings[0]) == (15, True)


def test_rows_may_leave_off_their_last_cells():
    content = as_csv([["a", "b", "y", "Approve", "Reject"], *BARE], padded=False)
    table = read(content)
    assert columns(table) == {"a": A, "b": B, "y": Y, "Approve": [None] * 30, "Reject": [None] * 30}
    assert "short_rows" in table.warnings[0]
    assert refusal(content, short_rows=False).line == 1
    assert "short_rows" in refusal("a,b\n1,2\n3\n4,5\n").detail
    assert columns(read("a,b\n1,2\n3\n4,5\n", short_rows=True))["b"] == [2, None, 5]


@pytest.mark.parametrize(("padded", "last"), [(True, "1,250,3,2515,\n"), (False, "1,250,3,2515\n")])
def test_a_row_with_a_cell_too_many_is_never_shifted(padded, last):
    rows = [[*row, "sold"] if at % 3 == 1 else row for at, row in enumerate(BARE)]
    content = as_csv([["size", "rooms", "y", "note"], *rows], padded=padded)
    assert read(content).rows == 30
    assert refusal(content + last).line == 32


def test_the_row_that_is_too_long_is_named():
    error = refusal("city a y\nOslo 1 2\nNew York 2 4\nOslo 3 6\nNew York 4 8\nSan Diego 5 9\n")
    assert (error.line, "has 4 cells" in error.detail) == (3, True)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("| a | y |\n|---|---:|\n| 1 | 2 |\n| 3 | 4 |\n", {"a": [1, 3], "y": [2, 4]}),
        (" a | y\n---+---\n 1 | 2\n 3 | 4\n(2 rows)\n", {"a": [1, 3], "y": [2, 4]}),
        ("ok,y\n" + "x,1\n,2\n" * 3, {"ok": ["x", None] * 3, "y": [1, 2] * 3}),
        ("# of rooms,y\n1,2\n", {"# of rooms": [1], "y": [2]}),
        ("city\nNew York\nLos Angeles\n", {"city": ["New York", "Los Angeles"]}),
        ('a\n10\n""\n30\n""\n', {"a": [10, None, 30, None]}),
        ('a,y\n"say \\"hi\\", 0",1\n"c:\\\\",2\n', {"a": ['say "hi", 0', "c:\\"], "y": [1, 2]}),
        ('a,y\n"c:\\",1\n"d:\\",2\n', {"a": ["c:\\", "d:\\"], "y": [1, 2]}),
        (",y\nn,1\ns,2\nn,3\ns,4\n", {"x1": ["n", "s", "n", "s"], "y": [1, 2, 3, 4]}),
    ],
)
def test_small_layouts(content, expected):
    assert columns(read(content)) == expected


def test_a_first_row_of_data_may_be_mostly_gaps():
    table = read("alpha,,,,,3\n" + "g0,47,4.6,1,2,112.8\ng1,50,2.1,1,2,111.3\n" * 2)
    assert (table.rows, columns(table)["x6"][0]) == (5, 3)


def test_a_short_row_that_starts_with_a_hash_is_not_lost_in_silence():
    rows = [[*NAMES, "note"], *ROWS[:9], ["#1 Pizza", 1, 2, 3], *ROWS[9:]]
    table = read(as_csv(rows, padded=False))
    assert (table.rows, "'#1 Pizza'" in table.warnings[1]) == (31, True)


@pytest.mark.parametrize(
    ("rows", "option"),
    [
        ([[0.1, 1, 10], *zip(B, A, Y, strict=True)], {"header": True}),
        ([[12.5, 25, 50], *zip(B, A, Y, strict=True)], {"header": True}),
        ([NAMES, *ROWS, ["Provisional"]], {"skip_footer": 1}),
        ([["", *NAMES[1:]], ["shop"], *ROWS], {"header_rows": 2}),
    ],
)
def test_a_doubtful_row_at_the_edge_is_kept_and_its_option_named(rows, option):
    table = read(as_csv(rows))
    assert table.rows == 31
    assert f"option {next(iter(option))}" in " ".join(table.warnings)
    assert read(as_csv(rows), **option).rows == 30


def test_dashes_below_the_names_are_units_unless_the_data_has_them_too():
    rows = [NAMES, ["", "-", "-", "-"], *ROWS]
    table = read(as_csv(rows))
    assert (columns(table), "header_rows" in table.warnings[0]) == (TABLE, True)
    assert read(as_csv([*rows, ["Shop 30", 1, "-", 2]])).rows == 32
