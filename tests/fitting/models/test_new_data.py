"""New data is read as the training data was, or is refused with the reason."""

import io
import random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.errors import InvalidInput
from fitting.models import LinearModel
from tests.fitting.features.support import table_of
from tests.fitting.office import predicted, trained
from tests.fitting.readers.sheets import A, B, Y, as_csv, as_xlsx, of_columns
from tests.fitting.readers.support import read, written
from tests.fitting.support import curve

DOUBLE = [2 * a for a in A]
REGIONS = {"Asia": 0, "NA": 100, "Europe": 10}
PERCENT_BOOK = as_xlsx([["rate", "y"], *((a / 100, 2 * a) for a in A)], percent_column="A")
PERCENT_TEXT = of_columns(rate=[f"{a}%" for a in A], y=DOUBLE)
PLAIN = of_columns(a=A, y=DOUBLE)
GERMAN = of_columns(";", area=[f"1.{a}0" for a in A], y=[f"1{a // 10},{a % 10}" for a in A])

# The training file and its options, the new file, and its predictions.
CASES = {
    "thousands": (GERMAN, {}, "area\n1.500\n1.250\n", [15, 12.5]),
    "another decimal mark": (GERMAN, {}, "area,k\n1500.5,1\n", [15.005]),
    "numbers stored as text": (
        GERMAN,
        {},
        written(pd.DataFrame({"area": ["1.500"]}).to_parquet),
        [15],
    ),
    "missing mark": (PLAIN, {"missing_values": ["-999"]}, "a\n-999\n1\n", [sum(DOUBLE) / 30, 2]),
    "versions": (
        "v,y\n" + "3.1,1\n3.10,5\n3.9,2\n" * 3,
        {"text_columns": ["v"]},
        "v,k\n3.1,1\n3.10,1\n",
        [1, 5],
    ),
    "region": (
        of_columns(region=[*REGIONS] * 3, y=[*REGIONS.values()] * 3),
        {"text_columns": ["region"]},
        "region,k\nNA,1\nEurope,1\n",
        [100, 10],
    ),
    "exact text": (
        "g,y\n" + "AA,0\nAa,1\naa,2\n" * 3,
        {"exact_text": True},
        "g,k\nAA,1\nAa,1\naa,1\n",
        [0, 1, 2],
    ),
    "header": (
        as_csv([[7, 3, "y"], *zip(A, B, Y, strict=True)]),
        {"header": True},
        "7,3\n10,1\n20,2\n",
        [28, 51],
    ),
    "years": (
        as_csv([[2019, 2021, "y"], *zip(A, B, Y, strict=True)]),
        {"header": True},
        "2019,2021\n10,1\n20,2\n",
        [28, 51],
    ),
    "workbook, then percent signs": (PERCENT_BOOK, {}, "rate\n12%\n50%\n", [24, 100]),
    "percent signs, then workbook": (PERCENT_TEXT, {}, PERCENT_BOOK, DOUBLE),
    "fractions, then percent signs": (
        of_columns(rate=[a / 100 for a in A], y=DOUBLE),
        {},
        "rate\n12%\n",
        [24],
    ),
    "points, then workbook": (of_columns(rate=A, y=DOUBLE), {}, PERCENT_BOOK, DOUBLE),
    "rupees": (of_columns(price=[f"₹{a}" for a in A], y=DOUBLE), {}, "price\n₹55\n", [110]),
    "codes": ("zip,y\n" + "02134,1\n10001,2\n" * 3, {}, "zip\n10001\n", [2]),
    "quoted gap": (PLAIN, {}, 'a\n10\n""\n30\n', [20, sum(DOUBLE) / 30, 60]),
    "empty line": (PLAIN, {}, "a\n10\n\n30\n\n", [20, sum(DOUBLE) / 30, 60]),
    "row of gaps": (PLAIN, {}, "a,k\n10,1\n,\n30,1\n,\n", [20, sum(DOUBLE) / 30, 60]),
    "phrases": (
        "home town,y\n" + "New York,1\nLos Angeles,2\n" * 3,
        {},
        "home town\nNew York\nLos Angeles\n",
        [1, 2],
    ),
    "no names": ("u,1\nv,2\n" * 3, {}, "v\nu\n", [2, 1]),
}


def model_of(content, **options):
    table = read(content, **options)
    return trained(table, {"target": table.width - 1})[1]


@pytest.mark.parametrize("case", CASES)
def test_a_dataset_uploaded_without_options(case):
    content, options, new, expected = CASES[case]
    assert predicted(model_of(content, **options), new).predictions == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize(
    ("case", "option"),
    [
        ("thousands", "decimal"),
        ("versions", "text_columns=v"),
        ("region", "text_columns=region"),
        ("exact text", "exact_text"),
        ("header", "header=true"),
    ],
)
def test_a_dataset_without_its_file_is_refused_where_that_matters(case, option):
    content, options, new, _ = CASES[case]
    with pytest.raises(InvalidInput, match=option):
        predicted(model_of(content, **options), new, keep_original=False)


@pytest.mark.parametrize("problem", [None, curve("k*a", k=1)])
def test_a_missing_mark_holds_for_inline_data_and_for_the_labels(problem):
    _, model = trained(PLAIN, problem=problem, missing_values=["-999"])
    found = predicted(model, table_of(a=[-999, 1, 2, 3], y=[-999, 2, 4, -999]))
    assert found.predictions == pytest.approx([None if problem else sum(DOUBLE) / 30, 2, 4, 6])
    assert found.metrics["rmse"] == pytest.approx(0, abs=1e-6)


def test_an_ambiguous_number_in_another_dialect_is_refused():
    with pytest.raises(InvalidInput, match="option decimal"):
        predicted(model_of(GERMAN), "area,k\n1.500,1\n")
    whole = model_of(of_columns(";", a=A, y=DOUBLE)).needs.training()
    assert whole.reading.decimal is None


def test_another_unit_or_scale_is_warned_of():
    in_kilos = model_of(of_columns(a=[f"{a} kg" for a in A], y=DOUBLE))
    assert "was in 'kg'" in predicted(in_kilos, "a\n5 lb\n").warnings[-1]
    assert "12% is 12" in predicted(model_of(PERCENT_TEXT), table_of(rate=[0.12])).warnings[-1]


def test_a_model_that_remembers_nothing_reads_its_columns_as_it_learnt_them():
    exported = model_of(PLAIN).model_dump(exclude={"encoding": {"reading", "dates"}})
    model = LinearModel.model_validate(exported)
    assert predicted(model, "a\n007\n012\n").predictions == pytest.approx([14, 24])
    assert predicted(model, "a\n12%\n").predictions == pytest.approx([24])
    assert "12% was taken as 12" in predicted(model, "a\n12%\n").warnings[-1]


def test_percentages_are_converted_in_a_dataset_without_its_file():
    found = predicted(model_of(PERCENT_BOOK), "rate\n12%\n50%\n", keep_original=False)
    assert found.predictions == pytest.approx([24, 100])


CODED = pd.DataFrame({"ward": [1, 2, 3] * 3, "y": [10, 20, 30] * 3})
LABELLED = written(
    CODED.to_stata, write_index=False, value_labels={"ward": {1: "east", 2: "west", 3: "west"}}
)
PARTLY_LABELLED = written(CODED.to_stata, write_index=False, value_labels={"ward": {1: "east"}})


@pytest.mark.parametrize(
    ("content", "options", "new"),
    [
        (LABELLED, {}, LABELLED),
        (LABELLED, {"number_columns": ["ward"]}, LABELLED),
        (PARTLY_LABELLED, {"text_columns": ["ward"]}, PARTLY_LABELLED),
        (CODED.to_csv(index=False), {}, LABELLED),
        (CODED.to_csv(index=False), {"text_columns": ["ward"]}, LABELLED),
    ],
    ids=["labels", "codes", "some labels", "numbers", "codes as text"],
)
def test_value_labels_or_their_codes_are_read_as_the_model_learnt_them(content, options, new):
    assert predicted(model_of(content, **options), new).predictions == pytest.approx(CODED.y)


@st.composite
def files(draw, with_target):
    """One table, in which y = price / 100 + 200 rate + 50 for NA + the day, in some dialect."""
    kind = draw(st.sampled_from([",", ";", "\t", "|", "xlsx", "parquet"]))
    mark = draw(st.sampled_from(".,"))
    grouping, sign = (
        draw(st.sampled_from(["", ",", "\u00a0"])),
        draw(st.sampled_from(["", "€", "₹"])),
    )
    spelling = draw(st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y"]))

    def number(value, unit=""):
        text = f"{value:,.2f}".replace(",", grouping)
        return unit + (text if mark == "." else text.translate(str.maketrans(".,", ",.")))

    is_text = kind not in ("xlsx", "parquet")
    days = pd.date_range("2024-01-01", periods=30, freq="3D")
    table = {
        "price": [number(100 * a + 0.5, sign) if is_text else 100 * a + 0.5 for a in A],
        "rate": [f"{number(10 * b)}%" if kind != "xlsx" else b / 10 for b in B],
        "region": ["EU", "NA", "AS"] * 10,
        "day": [day.strftime(spelling) if is_text else day.to_pydatetime() for day in days],
    }
    if with_target:
        table["y"] = [number(y + 0.995) if is_text else round(y + 0.995, 2) for y in TRUTH]
    names = draw(st.permutations(list(table)))
    if kind == "parquet":
        options = {"number_columns": ["rate"], "decimal": mark}
        return written(pd.DataFrame(table)[names].to_parquet), options
    above = draw(st.sampled_from([[], [["Sales"], []], [["Report", "Sales"], ["Year", 2024], []]]))
    below = draw(st.sampled_from([[], [[], ["Source: own survey"]]]))
    header = [draw(st.sampled_from([str, str.upper]))(name) for name in names]
    rows = [*above, header, *zip(*(table[name] for name in names), strict=True), *below]
    if kind == "xlsx":
        return as_xlsx(rows, percent_column="ABCDE"[names.index("rate")]), {}
    text = io.StringIO(newline=draw(st.sampled_from(["\n", "\r\n"])))
    text.write(as_csv(rows, kind, padded=draw(st.booleans())))
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))), {}


TRUTH = [
    a + 0.005 + 20 * b + 50 * (at % 3 == 1) + 3 * at
    for at, (a, b) in enumerate(zip(A, B, strict=True))
]


@settings(max_examples=30)
@given(files(with_target=True), files(with_target=False))
def test_train_in_one_dialect_and_predict_in_another(training, new):
    _, model = trained(training[0], {"features": ["price", "rate", "region", "day"]}, **training[1])
    expected = [y + 0.995 for y in TRUTH]
    assert predicted(model, new[0], **new[1]).predictions == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("last", "rows", "warning"),
    [
        (["Total", sum(A)], 30, "Left out line 32"),
        (["Z", sum(A)], 31, "Line 32 may sum up"),
        (["The shop by the old mill", None], 31, "'a'"),
        ([None, None], 30, "empty cells at the end"),
    ],
)
def test_a_last_row_is_left_out_only_on_strong_evidence(last, rows, warning):
    content = as_csv([["id", "a"], *((f"r{at}", a) for at, a in enumerate(A)), last])
    found = predicted(model_of(PLAIN), content)
    assert len(found.predictions) == rows
    assert warning in " ".join(found.warnings)


def test_a_clean_file_has_a_prediction_for_each_row():
    model, draw = model_of(PLAIN), random.Random(0)
    for _ in range(100):
        a = [draw.randrange(10 ** draw.randint(1, 3)) for _ in range(draw.randint(1, 12))]
        a.insert(draw.choice([0, len(a)]), draw.choice([sum(a), round(sum(a) / len(a), 1), 7]))
        prefix = draw.choice(["", "r", "Shop "])
        content = of_columns(id=[f"{prefix}{at}" for at in range(len(a))], a=a)
        doubled = pytest.approx([2 * each for each in a], abs=1e-5)
        assert list(predicted(model, content).predictions) == doubled, content
