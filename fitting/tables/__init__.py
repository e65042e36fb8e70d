"""Raw datasets: rows and columns that are not yet tied to a target, in memory and on disk."""

from fitting.tables.columns import Column, Floats, Indices, Label, Matrix, TextColumn
from fitting.tables.generate import Generate
from fitting.tables.inline import InlineData
from fitting.tables.on_disk import load_table, save_table
from fitting.tables.summary import TableSummary, summarize
from fitting.tables.table import Source, Table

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
