"""Names for a table's columns, and the columns that options and models mean by theirs."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from fitting.tables import Source, Table
from fitting.tables.text import listing


def unique_names(header: Sequence[str]) -> tuple[list[str], list[str]]:
    """A name of its own for every column, and a warning if some had to be changed."""
    given = [unicodedata.normalize("NFC", " ".join(name.split())) for name in header]
    taken, names, changed = set(given), dict[str, None](), []
    for at, name in enumerate(given, 1):
        if not name or name in names:
            repeated, name = bool(name), f"{name}_{at}" if name else f"x{at}"
            while name in taken:
                name += "_"
            taken.add(name)
            changed += [name] if repeated else []
        names[name] = None
    return list(names), [f"Renamed repeated column names: {listing(changed)}."] if changed else []


def outline(header: Sequence[str] | None, width: int) -> Table:
    """A table without rows, in which to look up columns."""
    return Table(np.empty((0, width)), Source(format=""), header=header)
