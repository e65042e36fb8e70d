"""The file that holds a job's result and model together with the solver's state."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel
from pydantic_core import to_json

from fitting.models import LinearModel
from fitting.results import Result
from jobs.errors import Damaged

FORMAT_VERSION = 1
_CHECKED = re.compile(r"(.*)\.[0-9a-f]{8}\.zip")
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    ValueError,
)

Snapshot = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class SavedFile:
    """A checkpoint or a final result. A checkpoint holds the result that a cancel would give."""

    result_json: bytes
    model_json: bytes
    snapshot: Snapshot = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, model: BaseModel, snapshot: Snapshot) -> "SavedFile":
        """A linear model and its result have the same coefficients, which are spelled out once."""
        if not isinstance(model, LinearModel):
            return cls(to_json(result), to_json(model), snapshot)
        coefficients = to_json(model.coefficients, inf_nan_mode="null")
        return cls(_json_with(result, coefficients), _json_with(model, coefficients), snapshot)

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
    def from_bytes(cls, name: str, content: bytes) -> "SavedFile":
        damaged = Damaged(f"The stored file {name} is damaged.")
        if (checked := _CHECKED.fullmatch(name)) and checked_name(checked[1], content) != name:
            raise damaged
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = {member: archive.read(member) for member in archive.namelist()}
            version = json.loads(members.pop("format.json"))["format_version"]
            result_json, model_json = members.pop("result.json"), members.pop("model.json")
        except _UNREADABLE as error:
            raise damaged from error
        if version != FORMAT_VERSION:
            raise ValueError(f"result format {version} needs a newer release")
        snapshot = {
            member.removesuffix(".npy"): np.load(io.BytesIO(members.pop(member)))
            for member in list(members)
        }
        return cls(result_json, model_json, snapshot)


def checked_name(stem: str, content: bytes) -> str:
    """A zip checks its members, but not its list of them."""
    return f"{stem}.{zlib.crc32(content):08x}.zip"


def _json_with(holder: BaseModel, coefficients: bytes) -> bytes:
    """Its fields stay in their order. There must be some on either side of the coefficients."""
    names = list(type(holder).model_fields)
    at = names.index("coefficients")
    before, after = (to_json(holder, include={*some}) for some in (names[:at], names[at + 1 :]))
    return b"".join([before[:-1], b',"coefficients":', coefficients, b",", after[1:]])
