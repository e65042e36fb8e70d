import pytest

from fitting.errors import InvalidInput
from tests.fitting.office import slopes, trained
from tests.fitting.readers.sheets import A, B, Y, of_columns
from tests.fitting.support import warning_with

REMARKS = of_columns(a=A, b=B, y=Y, comment=["late"] * 4 + [None] * 26)


def test_a_mostly_empty_column_is_named():
    advice = r"'comment' is empty in 26 of 30 rows\. Leave it out.*keep 30 rows"
    with pytest.raises(InvalidInput, match=advice):
        trained(REMARKS)
    assert "features" in warning_with(trained(REMARKS, {"missing": "drop"})[0], "'comment' is")
    assert slopes(trained(REMARKS, {"features": ["a", "b"]})[0]) == pytest.approx({"a": 2, "b": 3})


def test_a_few_gaps_get_the_usual_advice():
    with pytest.raises(InvalidInput, match=r"drop or impute\. If a mark such as NA.*text_columns"):
        trained(of_columns(region=["Asia", "NA", "Europe"] * 10, y=Y))


@pytest.mark.parametrize(("name", "warnings"), [("No", 1), ("day", 0)])
def test_a_row_counter_is_warned_of(name, warnings):
    result, _ = trained(of_columns(**{name: range(1, 31)}, a=A, y=Y))
    assert sum("counts the rows" in warning for warning in result.warnings) == warnings
