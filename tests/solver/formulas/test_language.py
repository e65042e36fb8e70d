import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.formulas import CurveModel, ExpressionProblem, FormulaError, limits


def value_of(text, x=3.0):
    return CurveModel(text, ["x"]).evaluate({"x": x}, {}, 1)[0]


def refusal(objective, variables):
    with pytest.raises(FormulaError) as caught:
        ExpressionProblem(objective, variables)
    return caught.value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2*x^2 + 1", 19),
        ("2^x**2", 512),
        ("2^-x*4", 0.5),
        ("12/x/2", 2),
        ("10 - x - 2", 5),
        ("+-+x", -3),
        ("\n .5e1 *\tx + 1.", 16),
        ("x*pi", 3 * math.pi),
        ("atan2(x, -1)", math.atan2(3, -1)),
        ("softplus(1000*x) + sigmoid(0)", 3000.5),
    ],
)
def test_precedence_and_numbers_are_pythons(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("objective", "position", "reason"),
    [
        ("", 0, "end of the formula"),
        ("x +", 3, "end of the formula"),
        ("(x + 1", 6, "')'"),
        ("2x", 1, "operator"),
        ("x.real", 1, "'.'"),
        ("x = 1", 2, "'='"),
        ("x + 'a'", 4, "a number, a name"),
        ("x + 1j", 5, "'j'"),
        ("x if x else 1", 2, "'if'"),
        ("x + open(x)", 4, "unknown function 'open'"),
        ("1 + abs(x)", 4, "not smooth"),
        ("max(x, 0)", 0, "not smooth"),
        ("x % 2", 2, "not smooth"),
        ("(x > 0)*x", 3, "not smooth"),
        ("sin(x, x)", 0, "takes 1"),
        ("x + y", 4, "unknown name 'y'"),
        ("e**x", 0, "exp(1)"),
        ("x[0]", 1, "needs a vector"),
        ("sum(x)", 0, "needs a vector"),
        ("x + 1e999", 4, "too large"),
        ("x + 9**9**9", 5, "9 ** 3.8742e+08 is not a finite number"),
        ("1 + log(x - 2)", 4, "log(-1) is not a finite number"),
        ("1/(x - 1)", 1, "1 / 0"),
        ("(-x)^0.5", 4, "(-1) ** 0.5"),
    ],
)
def test_an_error_points_at_its_position(objective, position, reason):
    error = refusal(objective, {"x": 1})
    assert (error.field, error.position) == ("objective", position)
    assert reason in str(error)
    assert f"position {position}" in str(error)


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        ("v**2", "Wrap it in sum()"),
        ("v[3]", "outside this vector"),
        ("v[-4]", "outside this vector"),
        ("v[]", "whole number"),
        ("v[0.5]", "whole number"),
        (f"v[{'9' * 5000}]", "whole number"),
        ("sum(v[::0])", "cannot be 0"),
        ("sum(v[2:1])", "selects none"),
        ("sum(v[1:] + v)", "2 and 3 entries"),
    ],
    ids=lambda text: text[:20],
)
def test_shapes_are_checked(objective, reason):
    assert reason in str(refusal(objective, {"v": [1, 2, 3]}))


@pytest.mark.parametrize(
    ("objective", "variables", "reason"),
    [
        ("1", {}, "Give the variables"),
        ("x", {"x": 1, "y": 1}, "'y' does not appear"),
        ("pi**2", {"pi": 1}, "is the constant"),
        ("x", {"x": math.nan}, "finite number"),
        ("x", {"x": 10**400}, "finite number"),
        ("sum(x)", {"x": []}, "non-empty"),
        ("sum(x)", {"x": [[1, 2]]}, "list of them"),
        ("sum(sqrt(x))", {"x": [1, 0]}, "first derivative in x[1]"),
        ("x**1.5", {"x": 0}, "second derivative in x"),
        ("sum(x)", {"x": [0] * (limits.MAX_VARIABLES + 1)}, "the limit is"),
    ],
)
def test_bad_variables_are_refused(objective, variables, reason):
    error = refusal(objective, variables)
    assert error.field == "variables"
    assert reason in str(error)


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        ("x" + " " * limits.MAX_LENGTH, "longer than"),
        ("(" * 2000 + "x" + ")" * 2000, "nested"),
        ("-" * 2000 + "x", "nested"),
        ("x^" * 2000 + "x", "nested"),
        ("x+" * limits.MAX_TERMS + "x", "terms"),
        ("sum(" + "x*" * 100 + "x)", "One evaluation computes"),
    ],
    ids=lambda text: text[:20],
)
def test_limits(objective, reason):
    assert reason in str(refusal(objective, {"x": [1.0] * limits.MAX_VARIABLES}))


def test_a_long_flat_sum_is_not_deep():
    assert value_of("+".join(["x"] * 900)) == 2700


def test_variables_are_named_and_unpacked_in_the_order_given():
    problem = ExpressionProblem("sum(θ)*lambda + w[0]", {"lambda": 1, "θ": [2, 3], "w": [4]})
    assert problem.size == 4
    assert problem.names == ["lambda", "θ[0]", "θ[1]", "w[0]"]
    assert problem.unpack(problem.start) == {"lambda": 1, "θ": [2, 3], "w": [4]}


def test_backticks_name_any_column():
    model = CurveModel("a*`dose (mg)` + `pi`*pi", ["a"])
    assert model.columns == ["dose (mg)", "pi"]
    columns = {"dose (mg)": np.array([1, 2]), "pi": np.array([0, 1])}
    assert model.evaluate({"a": 2}, columns, 2) == pytest.approx([2, 4 + math.pi])


PIECES = [*"xv120+-*/^()[]:,.` e%\0é²", "**", "sum(", "log(", "atan2(", "v[1:]", "1e308"]


@given(st.lists(st.sampled_from(PIECES), max_size=8), st.integers(0, 20))
def test_damaged_text_is_accepted_or_refused_cleanly(pieces, cut):
    whole = "sum((v[1:] - x)^2)/x"
    text = whole[:cut] + "".join(pieces) + whole[cut:]
    try:
        outcome = ExpressionProblem(text, {"x": 1.0, "v": [1.0, 2.0]}).size
    except FormulaError as error:
        outcome = error.position
    assert outcome is None or 0 <= outcome <= len(text)
