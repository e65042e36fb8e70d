"""From a table and a user's choices to the matrix and targets that the solver sees."""

from jobs.features.choices import FeatureChoices, Fold, TargetKind
from jobs.features.encoding import Encoding
from jobs.features.folds import split_rows
from jobs.features.named import NamedColumns, column_names, numeric_columns, numeric_inputs
from jobs.features.preparation import Prepared, Shape, check, prepare

__all__ = [
    "Encoding",
    "FeatureChoices",
    "Fold",
    "NamedColumns",
    "Prepared",
    "Shape",
    "TargetKind",
    "check",
    "column_names",
    "numeric_columns",
    "numeric_inputs",
    "prepare",
    "split_rows",
]
