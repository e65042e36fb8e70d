"""The file that holds a job's result and model together with the solver's state."""

import io
import json
import zipfile
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.results import Result

FORMAT_VERSION = 1
Snapshot = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class SavedFile:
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
    def from_bytes(cls, content: bytes) -> "SavedFile":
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
