"""Raw datasets: rows and columns that are not yet tied to a target, in memory and on disk."""

from jobs.tables.columns import Column, Floats, Indices, Label, Matrix, TextColumn
from jobs.tables.generate import Generate
from jobs.tables.inline import InlineData
from jobs.tables.store import load_table, save_table
from jobs.tables.summary import TableSummary, summarize
from jobs.tables.table import Source, Table

__all__ = [
    "Column",
    "Floats",
    "Generate",
    "Indices",
    "InlineData",
    "Label",
    "Matrix",
    "Source",
    "Table",
    "TableSummary",
    "TextColumn",
    "load_table",
    "save_table",
    "summarize",
]
