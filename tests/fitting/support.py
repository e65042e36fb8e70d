"""Fits from plain arrays."""

import numpy as np
from scipy import sparse

from fitting.fit import fit
from fitting.specs.fit import FitSpec
from fitting.tables import Source, Table, TextColumn


def table_from(columns, is_sparse=False):
    """Text is an array of strings, with "" for a missing one."""
    arrays = [np.asarray(values) for values in columns.values()]
    cells = [
        TextColumn.of(str(cell) or None for cell in each) if each.dtype.kind == "U" else each * 1.0
        for each in arrays
    ]
    table = Table.of_columns(cells, list(columns), Source(format="csv"))
    numbers = sparse.csr_array(table.numbers) if is_sparse else table.numbers
    return Table(numbers, table.source, table.apart, table.header)


def spec_of(problem, dataset=None, **rest):
    problem = {"type": problem} if isinstance(problem, str) else problem
    dataset = {"id": "data", **(dataset or {})}
    return FitSpec.model_validate({"problem": problem, "dataset": dataset, **rest})


def result_of(data, problem, dataset=None, **rest):
    table = data if isinstance(data, Table) else table_from(data)
    return fit(spec_of(problem, dataset, **rest), table)[0]


def unpenalised(kind, **rest):
    return {"type": kind, "lambda": 0, **rest}


def curve(model, **parameters):
    return {"type": "curve_fit", "model": model, "parameters": parameters}


def warning_with(result, words):
    """The one warning that has these words."""
    (found,) = (warning for warning in result.warnings if words in warning)
    return found
