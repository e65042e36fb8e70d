"""The `solver` and `stop` of a job spec, derived from the solver's own declarations."""

import dataclasses
from typing import TYPE_CHECKING, Any, get_type_hints

from pydantic import Field, create_model

import solver
from fitting.schema import RequestModel


def _request_model(name: str, declaration: type[Any]) -> type[RequestModel]:
    types = get_type_hints(declaration)
    fields: dict[str, Any] = {
        field.name: (types[field.name], Field(field.default, **field.metadata))
        for field in dataclasses.fields(declaration)
    }
    return create_model(name, __base__=RequestModel, **fields)


if TYPE_CHECKING:
    SolverSpec = RequestModel
    StopSpec = RequestModel
else:
    SolverSpec = _request_model("SolverSpec", solver.Options)
    StopSpec = _request_model("StopSpec", solver.Stop)
