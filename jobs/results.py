"""What a job hands back, and the file that holds it together with the solver's state."""

import io
import json
import zipfile
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AliasChoices, Field

from jobs.schema import ResponseModel
from solver import Termination

FORMAT_VERSION = 1
Snapshot = dict[str, NDArray[Any]]


class Outcome(ResponseModel):
    """How a solve ended. Figures are those of the problem as solved, after any scaling."""

    termination: Termination
    message: str
    """Why it stopped, and what to do about it."""
    objective: float | None
    gradient_norm: float | None
    iterations: int
    solve_seconds: float
    validation: dict[str, float | None] | None = None
    """Metrics on the rows that `dataset.fold` held out."""


class _Point(ResponseModel):
    coefficients: list[float] | list[list[float]]
    """In the data's own units; a row a class for multinomial; for formulas, all variables."""
    intercept: float | list[float] | None = None
    feature_names: list[str]
    variables: dict[str, float | list[float]] | None = None


class Incumbent(_Point):
    objective: float | None
    gradient_norm: float | None
    iteration: int = Field(validation_alias=AliasChoices("iteration", "iterations"))


class Result(_Point, Outcome):
    classes: list[Any] | None = None
    """The original labels. With two classes, the negative one comes first."""
    support: list[int] | None = None
    """Positions of the features whose coefficient, as solved, exceeds `support_threshold`."""
    support_threshold: float | None = None
    standard_errors: dict[str, float | None] | None = None
    residual_sum_of_squares: float | None = None
    rows_dropped: int = 0
    values_imputed: int = 0
    warnings: list[str] = Field(default_factory=list)


@dataclass(frozen=True)
class Saved:
    """A checkpoint or a final result. A checkpoint holds the result that a cancel would give."""

    result_json: bytes
    model_json: bytes
    snapshot: Snapshot = field(default_factory=dict)

    def result(self) -> Result:
        return Result.model_validate_json(self.result_json)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("format.json", json.dumps({"format_version": FORMAT_VERSION}))
            archive.writestr("result.json", self.result_json)
            archive.writestr("model.json", self.model_json)
            for name, array in self.snapshot.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Saved":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            version = json.loads(archive.read("format.json"))["format_version"]
            if version != FORMAT_VERSION:
                raise ValueError(f"result format {version} needs a newer release")
            snapshot = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
                if name.endswith(".npy")
            }
            return cls(archive.read("result.json"), archive.read("model.json"), snapshot)
