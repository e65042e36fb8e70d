"""From an uploaded file, of any supported format, to a table."""

from fitting.readers.options import ReadLimits, ReadOptions
from fitting.readers.reading import read_again, read_file

__all__ = ["ReadLimits", "ReadOptions", "read_again", "read_file"]
