"""A prediction request, answered with a job's exported model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field, ValidationError

from app.http.bodies import parse_json
from fitting.errors import InvalidInput, TooLarge
from fitting.features import FeatureChoices, read_weights
from fitting.formulations.formula_model import FormulaModel, predict_curve
from fitting.models import LinearModel, Predicted, predict, prediction_csv, prediction_json
from fitting.readers import ReadLimits, read_again
from fitting.schema import RequestModel
from fitting.specs.dataset import DatasetSource
from fitting.specs.faults import field_faults, inside
from fitting.tables import Table
from fitting.tables.text import counted
from fitting.tables.training import Training
from jobs.admission import Admission
from jobs.records.hashes import JobRecord
from jobs.settings import Settings
from jobs.store import Store

_MOST_GENERATED_CELLS = 10**8


class PredictionData(FeatureChoices, DatasetSource):
    """A job's `dataset` serves here too. Of its choices, only `target` and `weights` count."""


class _Request(RequestModel):
    dataset: PredictionData
    probabilities: bool = True
    """Whether a classifier gives each row's probability of each class."""


class PredictionRequest(_Request):
    limit: int | None = Field(default=None, ge=0)
    """List only so many rows. The metrics and warnings still cover all."""


class PredictionCsvRequest(_Request):
    columns: list[str | int] = Field(default_factory=list, max_length=1000)
    """Columns of the data, such as an id, to put before the predictions in the CSV file."""


class InvalidRequest(InvalidInput):
    faults: dict[str, str]


def training_of(problem: str, model_json: bytes) -> Training:
    return _model(problem, model_json).needs.training()


def _model(problem: str, model_json: bytes) -> LinearModel | FormulaModel:
    return (FormulaModel if problem == "curve_fit" else LinearModel).model_validate_json(model_json)


@dataclass
class PredictionTask:
    """A request and a model as JSON, which is parsed in whichever process first needs it."""

    job: JobRecord
    model_json: bytes
    body: bytes
    as_csv: bool
    settings: Settings

    @cached_property
    def request(self) -> PredictionRequest | PredictionCsvRequest:
        document = parse_json(self.body, self.settings.max_nesting)
        try:
            kind = PredictionCsvRequest if self.as_csv else PredictionRequest
            return kind.model_validate(document)
        except ValidationError as error:
            invalid = InvalidRequest("The request is not valid.")
            faults = field_faults(error.errors(include_input=False), document)
            invalid.faults = {name or "body": message for name, message in faults.items()}
            raise invalid from error

    @cached_property
    def model(self) -> LinearModel | FormulaModel:
        return _model(self.job.problem, self.model_json)

    @property
    def classes(self) -> int:
        return len(self.model.encoding.classes or ()) if isinstance(self.model, LinearModel) else 0

    @property
    def values_a_row(self) -> int:
        beside = self.request.columns if isinstance(self.request, PredictionCsvRequest) else ()
        return len(beside) + 1 + self.classes * self.request.probabilities

    def answer(self, store: Store) -> Iterator[bytes]:
        """Whatever is wrong is raised before the first piece."""
        request, table = self.request, self._table(store)
        if isinstance(request, PredictionRequest):
            rows = table.rows if request.limit is None else min(table.rows, request.limit)
            self._check_size(rows)
            return prediction_json(self._predict(table), rows, probabilities=request.probabilities)
        self._check_size(table.rows)
        positions = [table.locate(column, "columns") for column in request.columns]
        beside = [(table.name(at), table.column(at)) for at in positions]
        return prediction_csv(self._predict(table), beside, probabilities=request.probabilities)

    def _table(self, store: Store) -> Table:
        """The one place where the data to predict is loaded."""
        data = self.request.dataset
        if data.generate and data.generate.rows * data.generate.columns > _MOST_GENERATED_CELLS:
            message = f"Predict on at most {_MOST_GENERATED_CELLS:,} generated cells."
            raise InvalidInput(message, field="dataset.generate")
        table, needs = Admission(store, self.job.owner).table(data), self.model.needs
        if data.inline and needs.reading and needs.reading.exact_text:
            return data.inline.to_table(exact_text=True)
        if table.original is None:
            return table
        limits = ReadLimits(self.settings.max_decompressed_bytes, self.settings.max_columns)
        with store.files.scratch.folder() as scratch, inside("dataset"):
            return read_again(table, needs.training(), limits, scratch)

    def _check_size(self, rows: int) -> None:
        values, limit = rows * self.values_a_row, self.settings.max_prediction_values
        if values > limit:
            has_chances = self.classes and self.request.probabilities
            advice = ", or set probabilities to false" if has_chances else ""
            raise TooLarge(
                f"The answer would hold {values:,} values ({self.values_a_row:,} in each of "
                f"{counted(rows, 'row')}) and the limit is {limit:,} (IBCN_MAX_PREDICTION_VALUES). "
                f"Predict fewer rows at a time{advice}."
            )

    def _predict(self, table: Table) -> Predicted:
        data, model = self.request.dataset, self.model
        weights, warnings = None, []
        try:
            weights = read_weights(table, data)
        except InvalidInput as error:
            # A training job's `dataset` may name weights that new data does not have.
            warnings.append(f"Ignored weights. {error.detail}")
        if weights is not None and (missing := int(np.isnan(weights).sum())):
            warnings.append(f"The metrics leave out {counted(missing, 'row')} with no weight.")
        if self.as_csv:
            weights = np.zeros(table.rows)  # The file has no place for metrics, so score no row.
        with inside("dataset"):
            if isinstance(model, FormulaModel):
                predicted = predict_curve(model, table, weights=weights, target=data.target)
            else:
                predicted = predict(model, table, weights=weights, target=data.target)
        predicted.warnings += warnings
        if unused := data.model_dump(
            exclude_defaults=True, exclude={"target", "weights", *DatasetSource.model_fields}
        ):
            predicted.warnings.append(
                f"Ignored {', '.join(unused)}: every row is prepared as the training data was."
            )
        return predicted
