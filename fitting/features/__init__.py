"""From a table and a user's choices to the matrix and targets that the solver sees."""

from fitting.features.choices import FeatureChoices, Fold, TargetKind
from fitting.features.encoding import Encoding
from fitting.features.folds import split_rows
from fitting.features.named import NamedColumns, numeric_columns, numeric_inputs
from fitting.features.preparation import Prepared, Shape, check, prepare
from fitting.features.weights import read_weights

__all__ = [
    "Encoding",
    "FeatureChoices",
    "Fold",
    "NamedColumns",
    "Prepared",
    "Shape",
    "TargetKind",
    "check",
    "numeric_columns",
    "numeric_inputs",
    "prepare",
    "read_weights",
    "split_rows",
]
