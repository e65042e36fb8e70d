"""Finding a model's columns in other data: by name, by LIBSVM index, or else by position."""

from dataclasses import dataclass

import numpy as np

from fitting.errors import InvalidInput
from fitting.features import Encoding
from fitting.features.encoding import TrainingLayout
from fitting.tables import Indices, Table
from fitting.tables.columns import MISSING
from fitting.tables.text import counted, listing


@dataclass(frozen=True)
class Match:
    inputs: Indices
    """The position of each input, numeric first. MISSING for a LIBSVM feature that is all zero."""
    target: int | None
    warnings: list[str]


def match_columns(encoding: Encoding, table: Table, target: int | None) -> Match:
    """`target` is the position of the labels, if the user named them."""
    if target is None and table.label is not None:
        target = table.width
    if table.first_index is not None:
        return _by_index(encoding.layout, table, target)
    if table.header is None:
        return _by_position(encoding.layout, table, target)

    names = [*encoding.numeric, *(text.column for text in encoding.categorical)]
    found = [table.find(name) for name in names]
    if not encoding.layout.named and all(position is None for position in found):
        return _by_position(encoding.layout, table, target)
    if absent := [name for name, at in zip(names, found, strict=True) if at is None]:
        raise InvalidInput(
            f"The data lacks {counted(len(absent), 'column')} that the model needs: "
            f"{listing(absent)}. It has {table.describe_names()}."
        )
    if target is None:
        target = table.find(encoding.target)
    if target is None and not encoding.layout.named and table.default_target not in found:
        target = table.default_target
    return Match(np.array(found), target, [])


def _training_positions(layout: TrainingLayout) -> Indices:
    if layout.inputs is not None:
        return np.array(layout.inputs)
    positions = np.arange(layout.width)
    return positions[positions != layout.target]


def _by_index(layout: TrainingLayout, table: Table, target: int | None) -> Match:
    positions = _training_positions(layout)
    if layout.first_index is None:
        positions = positions - (positions > layout.target)
        offset, width = 0, layout.width - (layout.target < layout.width)
    else:
        offset, width = layout.first_index - (table.first_index or 0), layout.width
    positions = positions + offset
    unknown = max(offset, 0) + max(table.width - width - offset, 0)
    warnings = (
        [f"Ignored {counted(unknown, 'feature')} that training never saw."] if unknown else []
    )
    present = (positions >= 0) & (positions < table.width)
    return Match(np.where(present, positions, MISSING), target, warnings)


def _by_position(layout: TrainingLayout, table: Table, target: int | None) -> Match:
    """The data has the training columns, with or without the target, or just the inputs."""
    positions = _training_positions(layout)
    others = layout.width - (layout.target < layout.width)
    if target is None and table.default_target is not None:
        target = table.default_target
    if target is None and table.width == others + 1 and layout.first_index is None:
        target = layout.target
    skipped = table.width if target is None else target
    columns = table.width - (skipped < table.width)

    if columns == others:
        places = positions - (positions > layout.target)
    elif columns == len(positions):
        places = np.argsort(np.argsort(positions))
    else:
        raise InvalidInput(
            f"The data has {counted(columns, 'column')} to predict from, but the model was "
            f"trained on {others:,}. Without names they are matched by position, so give the same "
            "columns in the same order, and set target if one of them holds the labels."
        )
    guessed = layout.named or table.header is not None
    warning = "Columns were matched by position, since one of the two datasets has no names."
    return Match(places + (places >= skipped), target, [warning] if guessed else [])
