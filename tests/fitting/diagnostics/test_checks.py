"""When checks run, and that what they find arrives."""

import pytest

from fitting.diagnostics.linear_fit import LinearFit
from fitting.fit import begin
from fitting.formulations import formulate
from tests import api
from tests.fitting.readers.support import read
from tests.fitting.support import result_of, spec_of, table_from, unpenalised

TWINS = {"a": [1, 2, 4, 3], "b": [2, 4, 8, 6], "y": [1, 3, 2, 5]}
LINE = unpenalised("least_squares")


def test_a_warning_reaches_the_service(http):
    result = api.solve(http, {"problem": LINE, "dataset": {"inline": {"columns": TWINS}}})
    assert "'a', 'b' are collinear" in result["warnings"][0]


def test_a_checkpoint_is_not_checked():
    formulation = formulate(spec_of(LINE), table_from(TWINS))
    run = begin(spec_of(LINE), formulation, None)
    assert formulation.report(run.outcome("cancelled"))[0].warnings == []
    assert "collinear" in formulation.report(run.outcome("time_limit"))[0].warnings[-1]


def test_a_check_that_fails_costs_only_its_warning(monkeypatch, caplog):
    def exhausted(_):
        raise MemoryError

    monkeypatch.setattr(LinearFit, "data", property(exhausted))
    result = result_of(TWINS, LINE)
    assert (result.termination, result.warnings) == ("converged", [])
    assert "collinear_columns was skipped" in caplog.text
    caplog.clear()


@pytest.mark.parametrize("scale", ["none", "standard"])
@pytest.mark.parametrize(
    ("path", "kind", "target"),
    [
        ("classification/a9a", "logistic", None),
        ("classification/breast-cancer", "logistic", None),
        ("classification/heart_scale", "logistic", None),
        ("classification/leu", "logistic", None),
        ("classification/sonar.csv", "logistic", 60),
        ("formats/arff/iris.arff", "multinomial", None),
        ("regression/abalone.trn.bz2", "least_squares", None),
        ("regression/abalone.trn.bz2", "poisson", None),
        ("regression/housing.data", "huber", 13),
        ("tables/adult-train.csv", "logistic", 14),
        ("tables/penguins.csv", "multinomial", "species"),
        ("tables/titanic.csv", "logistic", "survived"),
        ("tables/winequality-red.csv", "least_squares", "quality"),
    ],
)
def test_public_data_at_the_defaults_is_silent(data_dir, path, kind, target, scale):
    table = read(data_dir / path)
    result = result_of(table, kind, {"target": target, "missing": "drop", "scale": scale})
    of_the_data = ("Left out", "Dropped", *table.warnings)
    assert [warning for warning in result.warnings if not warning.startswith(of_the_data)] == []
