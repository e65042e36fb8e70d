import numpy as np
import pytest

from fitting.fit import fit
from fitting.specs.fit import FitSpec
from jobs.saved import SavedFile
from tests.fitting.support import table_from

COLUMNS = {'"coefficients":': [1.5, 2, 3e-7, 4, 5, 6], "x": [*range(6)], "y": [0, 1, 2, 0, 2, 1]}


@pytest.mark.parametrize(
    "problem",
    [
        {"type": "multinomial"},
        {"type": "least_squares", "lambda": "auto", "path": {"folds": 2}},
        {"type": "least_squares", "bounds": {"x": [1, 2]}},
    ],
)
def test_the_json_is_what_pydantic_writes(problem):
    spec = FitSpec.model_validate({"problem": problem, "dataset": {"id": "a"}})
    result, model = fit(spec, table_from(COLUMNS))
    overflowed = np.full(np.shape(model.coefficients), np.inf).tolist()
    for coefficients in model.coefficients, overflowed:
        result.coefficients = model.coefficients = coefficients
        saved = SavedFile.of(result, model, {})
        assert saved.result_json.decode() == result.model_dump_json()
        assert saved.model_json.decode() == model.model_dump_json()
