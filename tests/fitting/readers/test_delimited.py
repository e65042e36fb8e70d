import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fitting.readers.support import (
    assert_read_or_refused,
    columns,
    damaged,
    finite_floats,
    read,
    refusal,
)

CLEAN = "price,city,y\n1200.5,Zürich,1\n-0.25,Oslo,0\n,Oslo,1\n"
EXPECTED = {"price": [1200.5, -0.25, None], "city": ["Zürich", "Oslo", "Oslo"], "y": [1, 0, 1]}
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "dos end mark": CLEAN + "\x1a",
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "german thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "french thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1\u202f200"),
    "english thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "accounting": CLEAN.replace("1200.5", '"$1,200.50"').replace("-0.25", "($0.25)"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",Oslo", ', "Oslo"'),
    "blank rows": CLEAN.replace("0\n", "0\n\n  \n,,\n") + ",,\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below": CLEAN.replace("\n", ",\n").replace("y,\n", "y\n"),
    "title": "Prices, 2024\n\n" + CLEAN,
    "padded title": "Prices,,\nRows,3,\n,,\n" + CLEAN,
    "group names": "Inputs,Inputs,Output\n" + CLEAN,
    "units": CLEAN.replace("y\n1200", "y\nCHF,,-\n1200"),
    "comments": "# exported today\n" + CLEAN + "# end\n",
    "numpy header": "# " + CLEAN,
    "excel delimiter line": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "NA": CLEAN.replace("\n,", "\nNA,"),
    "question mark": CLEAN.replace("\n,", "\n ?,"),
    "letter case": CLEAN.replace(",Oslo,1", ",OSLO.,1"),
    "pandas index": ",price,city,y\n0,1200.5,Zürich,1\n1,-0.25,Oslo,0\n2,,Oslo,1\n",
    "R csv": '"","price","city","y"\n"a",1200.5,"Zürich",1\n"b",-0.25,"Oslo",0\n"c",NA,"Oslo",1\n',
    "R table": '"price" "city" "y"\n"1" 1200.5 "Zürich" 1\n"2" -0.25 "Oslo" 0\n"3" NA "Oslo" 1\n',
    "aligned": "  price city   y\n 1200.5 Zürich 1\n  -0.25 Oslo   0\n     NA Oslo   1\n",
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_equals_the_clean_one(way):
    assert columns(read(SAVED_AS[way])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1,2\n3,4\n", {"x1": [1, 3], "x2": [2, 4]}),
        ("1,5;2\n3,5;4\n", {"x1": [1.5, 3.5], "x2": [2, 4]}),
        ("1,5 2,5\n3,5 4,5\n", {"x1": [1.5, 3.5], "x2": [2.5, 4.5]}),
        ("1 2\n3\t4\n5 6\n", {"x1": [1, 3, 5], "x2": [2, 4, 6]}),
        ("a b\t1\nc d\t2\n", {"x1": ["a b", "c d"], "x2": [1, 2]}),
        ("Blood pressure\n120\n130\n", {"Blood pressure": [120, 130]}),
        ("a,b\nu,v\nu,w\n", {"a": ["u", "u"], "b": ["v", "w"]}),
        ("u,v\nu,w\n", {"x1": ["u", "u"], "x2": ["v", "w"]}),
        ("0,1\n0.5,0.25\n", {"0": [0.5], "1": [0.25]}),
        ("0,1\n1,0\n", {"x1": [0, 1], "x2": [1, 0]}),
        ("land,2019,2020\nNO,5,6\n", {"land": ["NO"], "2019": [5], "2020": [6]}),
        ("fat,900,902,904\n1,2,3,1\n", {"fat": [1], "900": [2], "902": [3], "904": [1]}),
        ("a,a\n1,2\n", {"a": [1], "a_2": [2]}),
        ("a,b\n1,2\nNA,NA\n", {"a": [1, None], "b": [2, None]}),
        ('a,b\n1,"u\nv"\n2,"x,y"\n', {"a": [1, 2], "b": ["u\nv", "x,y"]}),
        ("a,b\n1,u;v\n2,w;x\n", {"a": [1, 2], "b": ["u;v", "w;x"]}),
        ("a,b\n#f00,1\n#0f0,2\n", {"a": ["#f00", "#0f0"], "b": [1, 2]}),
        ("a,b\n1,None\n2,Some\n", {"a": [1, 2], "b": ["None", "Some"]}),
        ("2024-01-05 12:30,1\n", {"x1": ["2024-01-05 12:30"], "x2": [1]}),
    ],
)
def test_layouts(content, expected):
    assert columns(read(content)) == expected


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1251", "Москва столица"), ("cp932", "東京とおおさか")]
)
def test_a_guessed_code_page_is_reported_and_can_be_named(encoding, word):
    content = f"city,y\n{word},1\n".encode(encoding)
    assert "upload option encoding" in read(content).warnings[0]
    named = read(content, encoding=encoding)
    assert (columns(named)["city"], named.warnings) == ([word], ())


def test_a_stray_byte_in_utf8_is_refused_with_its_line():
    assert refusal("a,y\né,1\nü,1\n".encode() + b"\xe9,0\n").line == 4


@pytest.mark.parametrize("rows", [3, 5000])
def test_a_stray_word_among_numbers_is_refused_until_an_option_settles_it(rows):
    content = "Title\n\nage,y\n" + "".join(f"{at},1\n" for at in range(rows)) + "\nabc,0\n"
    error = refusal(content)
    assert error.line == rows + 5
    assert "'age' has 'abc'" in error.detail
    assert columns(read(content, missing_values=["abc"]))["age"][-2:] == [rows - 1, None]
    assert columns(read(content, number_columns=["Age"]))["age"][-2:] == [rows - 1, None]
    assert columns(read(content, text_columns=["0"]))["age"][-2:] == [str(rows - 1), "abc"]


def test_numbers_mixed_with_many_words_become_categories_with_a_warning():
    table = read("doors,y\n2,0\n3,1\n4,0\n5more,1\n5more,0\n")
    assert columns(table)["doors"] == ["2", "3", "4", "5more", "5more"]
    assert "'doors' looks like numbers" in table.warnings[0]


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ("a;b\n1.234;1\n", 1.234, 1234),
        ("a;b\n1,234;1\n", 1234, 1.234),
        ('a,b\n"1,234",1\n', 1234, 1.234),
    ],
)
def test_an_ambiguous_mark_is_refused_until_decimal_settles_it(content, point, comma):
    error = refusal(content)
    assert (error.field, error.line) == ("decimal", 2)
    assert columns(read(content, decimal="."))["a"] == [point]
    assert columns(read(content, decimal=","))["a"] == [comma]


def test_an_ambiguous_first_row_is_refused_until_header_settles_it():
    content = "dose,1\n2,3\n4,5\n"
    assert refusal(content).field == "header"
    assert columns(read(content, header=True)) == {"dose": [2, 4], "1": [3, 5]}


def test_other_options():
    assert columns(read("9,9\na,b\n1,2\n", skip_rows=1)) == {"a": [1], "b": [2]}
    assert columns(read("a:b\n1:2\n", delimiter=":")) == {"a": [1], "b": [2]}
    assert columns(read("a\n1\n-999.0\n", missing_values=["-999"])) == {"a": [1, None]}
    assert columns(read("a,b\nu,1\nU,2\n", exact_text=True))["a"] == ["u", "U"]
    assert columns(read("a,b\n007,1\nNA,2\n", text_columns=["a"]))["a"] == ["007", "NA"]
    assert refusal("a,b\n1,2\n", text_columns=["c"]).field == "text_columns"
    assert "'sheet'" in read("a,b\n1,2\n", sheet="first").warnings[0]


@pytest.mark.parametrize(
    ("content", "line", "reason"),
    [
        ("a,b,c\n1,2,3\n\n4,5\n6,7,8\n", 4, "has 2 cells"),
        ("a,b\n1,2\n3,4,5\n6,7\n", 3, "has 3 cells"),
        ("1,2\n1,2,3\n4,5,6\n", 1, "has 2 cells"),
        ("a,b,c,d\n1,2\n3,4\n5,6\n", 1, "has 4 cells"),
        ("weight\n1,5\n2,25\n", 1, "has 1 cell"),
        ("1 2 3\n4 5\n6 7 8\n", 2, "has 2 cells"),
        ('a,b\n1,u\n2,"v\n3,w\n', 3, "quote opened on line 3"),
        ("a;b\n1,5;1\n2,5;1\n3.5;1\n", 4, "decimal mark is ','"),
        ("a,b\n", None, "no data rows"),
        ("\n \n", None, "no data rows"),
    ],
)
def test_a_broken_table_is_refused_with_its_line(content, line, reason):
    error = refusal(content)
    assert error.line == line
    assert reason in error.detail


def test_surprises_beyond_the_first_rows_are_handled_like_early_ones():
    start = "a,b\n" + "1.5,2\n" * 5000
    assert columns(read(start + ' NA ,"1,200.5"\n,\n'))["b"][4999:] == [2, 1200.5]
    assert refusal(start + "1\n").line == 5002


words = st.text("bcxyzé東 ,;\"'|\t", max_size=8).map(lambda text: f"w{text}w")


@given(
    rows=st.lists(st.tuples(finite_floats, words, st.integers(-9999, 9999)), min_size=1),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_round_trip(rows, delimiter, quoting, encoding):
    rows = [(0.5, "first", 1), *rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("a", "b", "c"), *rows])
    table = read(text.getvalue().encode(encoding), exact_text=True)
    assert list(zip(*columns(table).values(), strict=True)) == rows


@given(
    rows=st.lists(st.tuples(finite_floats, finite_floats), min_size=1),
    delimiter=st.sampled_from(",\t "),
    line_end=st.sampled_from(["\n", "\r\n"]),
    blank_lines=st.integers(0, 2),
)
def test_round_trip_of_numbers_alone(rows, delimiter, line_end, blank_lines):
    lines = [f"a{delimiter}b", *(delimiter.join(map(repr, row)) for row in rows)]
    table = read(line_end.join(lines) + line_end * blank_lines)
    assert list(zip(*columns(table).values(), strict=True)) == rows


def test_many_blocks_of_numbers_keep_their_order():
    table = read("".join(f"{at},{at}.5\r\n" for at in range(100_000)))
    assert table.numbers.tolist() == [[at, at + 0.5] for at in range(100_000)]


def test_a_short_and_a_long_row_do_not_cancel_out():
    assert refusal("1.5,2\n" * 6000 + "1\n2,3,4\n").line == 6001


@given(
    damaged(b"a,b\n1.5,2\n3,4e1\n5,-6\n")
    | damaged(b'Title\n\na,b,c\n1.5,"u, v",3\n2.5,w,NA\n"1,200.5",w,5\n4,u,6\n')
)
def test_damage_is_read_or_refused(content):
    assert_read_or_refused(content)


def long_table(last_row=""):
    """Several blocks long, with rows that get shorter, so the first block understates them."""
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(120_000, 3)), columns=["a", "b", "c"])
    frame.iloc[20_000:] = frame.iloc[20_000:].round()
    frame.insert(1, "city", random.choice(["Oslo", "Rome", "São Paulo"], len(frame)))
    frame = frame.mask(random.random(frame.shape) < [0.1, 0.1, 0.1, 0])
    return frame, frame.to_csv(index=False, na_rep="NA", lineterminator="\r\n") + last_row


def test_a_long_table_with_text_and_gaps_keeps_every_cell():
    frame, text = long_table()
    assert columns(read(text)) == frame.astype(object).where(frame.notna(), None).to_dict("list")


def test_a_stray_word_far_below_the_sample_is_refused():
    assert refusal(long_table("1,Oslo,oops,2\r\n")[1]).line == 120_002
