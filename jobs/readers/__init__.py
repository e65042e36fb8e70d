"""From an uploaded file, of any supported format, to a table."""

from jobs.readers.options import ReadLimits, ReadOptions
from jobs.readers.reading import read_file

__all__ = ["ReadLimits", "ReadOptions", "read_file"]
