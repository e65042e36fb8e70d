"""From an uploaded file, of any supported format, to a table."""

from jobs.readers.options import ReadLimits, ReadOptions

__all__ = ["ReadLimits", "ReadOptions"]
