"""What a model tells the readers, so that new data is read as its training data was."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from fitting.tables.reading import Reading
from fitting.tables.table import Table
from fitting.tables.text import name_key

Role = Literal["number", "number or gap"] | Collection[str]
"""How a column is used: as numbers, perhaps with any word missing, or as these categories."""


@dataclass(frozen=True)
class Training:
    """It settles what a file leaves open. What the file shows, or an option says, comes first."""

    reading: Reading
    names: Sequence[str]
    """The columns that the model needs. Empty if training had no names."""
    categories: Collection[str]
    """Those of all its text columns."""
    roles: Callable[[Table], Mapping[int, Role]]
    """By position, for a table of which only the names and the width count."""
    mark: str
    """Equal for models that read data alike."""

    def is_header(self, cells: Sequence[str]) -> bool:
        if not self.names or len(cells) < len(self.names):
            return False
        return set(map(name_key, self.names)) <= set(map(name_key, cells))
