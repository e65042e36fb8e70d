import numpy as np

from fitting.features import FeatureChoices, Fold, split_rows
from fitting.fit import begin
from fitting.formulations import formulate
from tests.fitting.support import table_from


def auto(kind="least_squares", penalty="l1", **path):
    return {"type": kind, "penalty": penalty, "lambda": "auto", "path": {"count": 8, **path}}


def regression(rows=60, columns=6, noise=1.0, seed=0):
    random = np.random.default_rng(seed)
    matrix = random.normal(1, 1, (rows, columns)) * random.uniform(0.5, 3, columns)
    return matrix, matrix[:, :3] @ [1.0, -0.7, 0.4] + noise * random.normal(size=rows)


def table_of(matrix, targets, is_sparse=False, **more):
    columns = {f"x{at}": column for at, column in enumerate(matrix.T)}
    return table_from({**columns, **more, "y": targets}, is_sparse)


def folds_of(table, kind="real", count=5, seed=0, **choices):
    """The rows that `dataset.fold` trains on and holds out, for each index."""
    folds = (Fold(index=index, count=count, seed=seed) for index in range(count))
    splits = (split_rows(table, FeatureChoices(**choices), kind, fold) for fold in folds)
    return [(split.training.rows, split.held_out.rows) for split in splits]


def run_of(spec, table, **how):
    return begin(spec, formulate(spec, table), None, **how)
