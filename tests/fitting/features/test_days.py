from datetime import date, datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fitting.errors import InvalidInput
from fitting.formulations.formula_model import fit_of
from fitting.tables.dates import days_of
from tests.fitting.features.support import table_of
from tests.fitting.office import predicted, slopes, trained
from tests.fitting.readers.sheets import A, as_xlsx, of_columns
from tests.fitting.readers.support import read, written
from tests.fitting.support import curve, warning_with

DAYS = [date(2024, 1, 1) + timedelta(at) for at in range(30)]
TREND = [100 + 2 * at for at in range(30)]
PLUS = {"date": DAYS, "a": A, "y": [y + a for y, a in zip(TREND, A, strict=True)]}
BOTH = {"features": ["date", "a"]}
SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%d-%m-%y", "%d.%m.%Y", "%d %B %Y", "%d-%b-%y"),
    *("%b %d, %Y", "%A, %B %d, %Y", "%Y年%m月%d日", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %I:%M:%S %p"),
]


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)).map(
        lambda t: t.replace(microsecond=0)
    ),
    st.sampled_from(SPELLINGS),
)
def test_spellings(moment, spelling):
    moment = moment if "%M" in spelling else datetime.combine(moment, datetime.min.time())
    expected = (moment - datetime(1970, 1, 1)).total_seconds() / 86400
    assert days_of(moment.strftime(spelling), "dmy") == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    ["2024-04", "Apr 2024", "2024-Q2", "1. April 2024", "1er avril 2024", "2024-04-01 02:00+0200"],
)
def test_other_spellings(text):
    assert days_of(text, "dmy") == (date(2024, 4, 1) - date(1970, 1, 1)).days


@pytest.mark.parametrize("text", ["1.2.10", "2024-02-30", "12:30", "May", "2024"])
def test_what_is_no_date(text):
    assert days_of(text, "dmy") is None


@pytest.mark.parametrize(
    "content",
    [
        of_columns(**PLUS),
        of_columns(**PLUS | {"date": [day.strftime("%m/%d/%Y") for day in DAYS]}),
        of_columns(**PLUS | {"date": [day.strftime("%Y%m%d") for day in DAYS]}),
        as_xlsx([list(PLUS), *zip(*PLUS.values(), strict=True)]),
        written(pd.DataFrame(PLUS | {"date": pd.to_datetime(DAYS, utc=True)}).to_parquet),
        table_of(**PLUS | {"date": [*map(str, DAYS)]}),
    ],
    ids=["iso", "month first", "digits", "xlsx", "parquet", "inline"],
)
def test_a_named_date_is_forecast(content):
    result, model = trained(content, BOTH)
    assert result.coefficients == pytest.approx([2, 1])
    assert "days since 2024-01-01" in warning_with(result, "'date'")
    for new in ("date,a\n2024-03-01,50\n", table_of(date=["1 March 2024"], a=[50])):
        assert predicted(model, new).predictions == pytest.approx([270])


def test_a_date_that_is_left_out_says_how_to_bring_it_in():
    assert "in features" in warning_with(trained(of_columns(**PLUS))[0], "Left out 'date': dates")
    content = of_columns(date=DAYS, y=TREND)
    with pytest.raises(InvalidInput, match="number of days"):
        trained(content)
    _, model = trained(content, {"features": ["date"]})
    assert predicted(model, "date\n2024-03-01\n").predictions == pytest.approx([220])
    assert len(slopes(trained(content, {"features": ["date"]}, text_columns=["date"])[0])) == 30


def test_a_formula_may_name_a_date():
    content = of_columns(date=DAYS, y=TREND)
    result, model = trained(
        content, {"fold": {"index": 0, "count": 3}}, curve("a + b*date", a=0, b=0)
    )
    assert result.variables == pytest.approx({"a": 100, "b": 2})
    assert result.validation["rmse"] == pytest.approx(0, abs=1e-6)
    assert predicted(model, "date\n1.3.2024\n").predictions == pytest.approx([220])
    assert fit_of(model, read(content), 30).fitted == pytest.approx(TREND)


def test_an_ambiguous_day_and_month_is_refused_until_an_option_settles_it():
    content, named = "date,y\n01/01/2023,0\n01/02/2023,31\n01/03/2023,59\n", {"features": ["date"]}
    with pytest.raises(InvalidInput, match=r"'01/02/2023'.*date_order"):
        trained(content, named)
    _, model = trained(content, named, date_order="dmy")
    assert predicted(model, "date\n01/04/2023\n").predictions == pytest.approx([90])
    assert predicted(model, "date\n01/14/2023\n01/04/2023\n").predictions == pytest.approx([13, 3])
    _, model = trained(of_columns(date=DAYS, y=TREND), named)
    with pytest.raises(InvalidInput, match="date_order"):
        predicted(model, "date\n01/04/2023\n")


def test_gaps_and_stray_words_among_dates():
    gappy = of_columns(**PLUS | {"date": [*DAYS[:-1], None]})
    assert trained(gappy, BOTH | {"missing": "drop"})[0].coefficients == pytest.approx([2, 1])
    with pytest.raises(InvalidInput, match="'soon' in data row 30"):
        trained(of_columns(**PLUS | {"date": [*DAYS[:-1], "soon"]}), BOTH)


def test_short_years_around_the_turn_of_the_rule_are_refused():
    content = of_columns(born=[f"15/03/{year}" for year in range(60, 75)], y=range(15))
    with pytest.raises(InvalidInput, match="four digits"):
        trained(content, {"features": ["born"]})


def test_an_unknown_spelling_is_warned_of():
    content = of_columns(at=[f"10:{minute}" for minute in range(10, 40)], y=range(30))
    result, _ = trained(content, {"features": ["at"]})
    assert "If they are dates" in " ".join(result.warnings)


def test_a_month_as_excel_shows_it():
    assert days_of("Feb-70", "dmy") == days_of("Q1/1970", "dmy") + 31 == 31
    assert days_of("Marketing 2024", "dmy") is None


@pytest.mark.parametrize(
    "names",
    [
        "January February March April May June July August Sept October November December",
        "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
        "janvier févr. mars avril mai juin juillet août septembre octobre novembre décembre",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre nov dicembre",
        "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
        "januari februari maart april mei juni juli augustus september oktober november december",
    ],
)
def test_the_names_of_the_months(names):
    firsts = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334]
    assert [days_of(f"{name} 1970", "dmy") for name in names.split()] == firsts


@pytest.mark.parametrize("text", ["1970. 02. 01.", "02-1970", "01FEB1970:00:00:00"])
def test_rarer_spellings(text):
    assert days_of(text, "dmy") == 31
