"""From a file to a model and on to predictions, by the steps that the service takes."""

import tempfile
from dataclasses import replace
from pathlib import Path

from fitting.fit import fit
from fitting.formulations.formula_model import FormulaModel, predict_curve
from fitting.models import predict
from fitting.readers import read_again
from fitting.tables import Table, load_table, save_table
from tests.fitting.readers.support import LIMITS, read
from tests.fitting.support import spec_of, unpenalised


def trained(content, dataset=None, problem=None, **options):
    """The result, and the model as model.json gives it back."""
    table = content if isinstance(content, Table) else read(content, **options)
    spec = spec_of(problem or unpenalised("least_squares"), dataset, stop={"gradient_norm": 1e-9})
    result, model = fit(spec, table)
    return result, type(model).model_validate_json(model.model_dump_json())


def slopes(result):
    return dict(zip(result.feature_names, result.coefficients, strict=True))


def predicted(model, content, keep_original=True, **options):
    """On a dataset that was stored with no thought of the model."""
    table = content if isinstance(content, Table) else read(content, **options)
    if not keep_original:
        table = replace(table, original=None, reading=None)
    with tempfile.TemporaryDirectory() as folder:
        save_table(table, Path(folder, "table"))
        stored = load_table(Path(folder, "table"))
        table = read_again(stored, model.needs.training(), LIMITS, Path(folder))
        return (predict_curve if isinstance(model, FormulaModel) else predict)(model, table)
