"""A prediction request, answered with a job's exported model."""

import numpy as np

from fitting.errors import InvalidInput
from fitting.features import FeatureChoices, read_weights
from fitting.formulations.formula_model import FormulaModel, predict_curve
from fitting.models import LinearModel, Prediction, predict
from fitting.schema import RequestModel
from fitting.specs.dataset import DatasetSource
from fitting.specs.faults import inside
from fitting.tables.text import counted
from jobs.admission import Admission
from jobs.errors import Conflict

_MOST_GENERATED_CELLS = 10**8


class PredictionData(FeatureChoices, DatasetSource):
    """A job's `dataset` serves here too. Of its choices, only `target` and `weights` count."""


class PredictionRequest(RequestModel):
    dataset: PredictionData


def predict_with(
    problem: str, model_json: bytes, request: PredictionRequest, admission: Admission
) -> Prediction:
    data = request.dataset
    if problem == "expression":
        raise Conflict("An expression job has no model to predict with.")
    if data.generate and data.generate.rows * data.generate.columns > _MOST_GENERATED_CELLS:
        message = f"Predict on at most {_MOST_GENERATED_CELLS:,} generated cells."
        raise InvalidInput(message, field="dataset.generate")
    table = admission.table(data)
    weights, warnings = None, []
    try:
        weights = read_weights(table, data)
    except InvalidInput as error:
        # A training job's `dataset` may name weights that new data does not have.
        warnings.append(f"Ignored weights. {error.detail}")
    if weights is not None and (missing := int(np.isnan(weights).sum())):
        warnings.append(f"The metrics leave out {counted(missing, 'row')} with no weight.")
    with inside("dataset"):
        if problem == "curve_fit":
            curve = FormulaModel.model_validate_json(model_json)
            prediction = predict_curve(curve, table, weights=weights, target=data.target)
        else:
            model = LinearModel.model_validate_json(model_json)
            prediction = predict(model, table, weights=weights, target=data.target)
    prediction.warnings += warnings
    if unused := data.model_dump(
        exclude_defaults=True, exclude={"target", "weights", *DatasetSource.model_fields}
    ):
        prediction.warnings.append(
            f"Ignored {', '.join(unused)}: every row is prepared as the training data was."
        )
    return prediction
