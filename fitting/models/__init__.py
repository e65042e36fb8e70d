"""From a solver's coefficients to a model in the data's own units, and on to predictions."""

from fitting.models.csv_export import csv_text
from fitting.models.linear import LinearModel, Link, to_scaled
from fitting.models.metrics import regression_metrics
from fitting.models.prediction import Prediction, predict

__all__ = [
    "LinearModel",
    "Link",
    "Prediction",
    "csv_text",
    "predict",
    "regression_metrics",
    "to_scaled",
]
