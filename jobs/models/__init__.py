"""From a solver's coefficients to a model in the data's own units, and on to predictions."""

from jobs.models.csv_export import csv_text
from jobs.models.linear import LinearModel, Link, to_scaled
from jobs.models.metrics import regression_metrics
from jobs.models.prediction import Prediction, predict

__all__ = [
    "LinearModel",
    "Link",
    "Prediction",
    "csv_text",
    "predict",
    "regression_metrics",
    "to_scaled",
]
