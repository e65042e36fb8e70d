"""From a solver's coefficients to a model in the data's own units, and on to predictions."""

from fitting.models.csv_export import csv_text
from fitting.models.linear import LinearModel, Link, to_scaled
from fitting.models.metrics import regression_metrics
from fitting.models.prediction import Predicted, predict
from fitting.models.prediction_export import Prediction, prediction_csv, prediction_json

__all__ = [
    "LinearModel",
    "Link",
    "Predicted",
    "Prediction",
    "csv_text",
    "predict",
    "prediction_csv",
    "prediction_json",
    "regression_metrics",
    "to_scaled",
]
