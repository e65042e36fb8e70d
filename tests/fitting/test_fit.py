"""A fit with no service."""

import subprocess
import sys

import numpy as np
import pytest

from fitting.errors import InvalidInput
from fitting.fit import fit
from fitting.specs.fit import FitSpec
from tests import api

X, Y = [1.0, 2.0, 3.0, 4.0, 6.0], [1.1, 1.9, 3.2, 3.9, 6.3]
DATASET = {"inline": {"columns": {"x": X, "y": Y}}}
LINE = {"problem": {"type": "least_squares", "lambda": 0}, "dataset": DATASET}
CURVE = {"type": "curve_fit", "model": "a*x^b", "parameters": {"a": 2, "b": 2}}
BOWL = {"type": "expression", "objective": "(x-3)^2 + exp(x)", "variables": {"x": 0}}


def fitted(document, earlier_model=None):
    return fit(FitSpec.model_validate(document), earlier_model=earlier_model)


def test_a_line_is_numpys():
    result, _ = fitted(LINE)
    assert [*result.coefficients, result.intercept] == pytest.approx(np.polyfit(X, Y, 1), abs=1e-5)


@pytest.mark.parametrize("document", [LINE, LINE | {"problem": CURVE}, {"problem": BOWL}])
def test_the_result_is_the_services(http, document):
    here, there = fitted(document)[0].model_dump(mode="json"), api.solve(http, document)
    assert here | {"solve_seconds": 0} == there | {"solve_seconds": 0}


def test_an_earlier_model_is_the_start():
    _, model = fitted(LINE)
    assert fitted(LINE, model.model_dump_json().encode())[0].iterations == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"solver": {"block_size": 9}}, "2 variables"),
        ({"start": {"x": [1e200]}}, "overflows"),
        ({"dataset": {"id": "elsewhere"}}, "pass the table"),
        ({"start": {"job": "elsewhere"}}, "pass the model"),
    ],
)
def test_a_fit_that_cannot_run_is_refused_with_the_reason(change, words):
    with pytest.raises(InvalidInput, match=words):
        fitted(LINE | change)


def test_it_loads_nothing_of_the_service():
    code = "import sys, fitting.fit, fitting.readers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"app", "celery", "fastapi", "jobs", "redis", "worker"} & set(loaded)
