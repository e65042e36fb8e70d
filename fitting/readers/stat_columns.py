"""What the numbers of Stata, SPSS and SAS stand for: labelled values and dates."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from fitting.readers.options import ReadOptions
from fitting.tables import Floats, Source, Table
from fitting.tables.columns import as_text, plain_number
from fitting.tables.text import listing, quote, value_key
from fitting.tables.training import Role

Package = Literal["Stata", "SPSS", "SAS"]


class _Calendar(NamedTuple):
    formats: str
    """The display formats that mark a column as counted this way."""
    origin: str
    unit: Literal["ms", "M"]
    length: float
    """Of one step, in `unit`."""


_DAY = 86_400_000
_WIDTH = r"[0-9]*(\.[0-9]*)?$"
_SAS_DAYS = (
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|WEEKDAT[EX]|WEEKDAY"
    "|WORDDAT[EX]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|NLDATE[A-Z]*"
)
_SAS_SECONDS = (
    "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|([BE]|IS)8601D[NTXZ]|NLDATM[A-Z]*"
)
_SPSS_SECONDS = "[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS"
_CALENDARS: dict[Package, list[_Calendar]] = {
    "Stata": [
        _Calendar("%-?t?d", "1960-01-01", "ms", _DAY),
        _Calendar("%-?t[cC]", "1960-01-01", "ms", 1),
        _Calendar("%-?tm", "1960-01", "M", 1),
        _Calendar("%-?tq", "1960-01", "M", 3),
        _Calendar("%-?th", "1960-01", "M", 6),
    ],
    "SPSS": [_Calendar(f"({_SPSS_SECONDS}){_WIDTH}", "1582-10-14", "ms", 1000)],
    "SAS": [
        _Calendar(f"(?i)({_SAS_DAYS}){_WIDTH}", "1960-01-01", "ms", _DAY),
        _Calendar(f"(?i)({_SAS_SECONDS}){_WIDTH}", "1960-01-01", "ms", 1000),
    ],
}
_EARLIEST, _LATEST = np.datetime64("0001-01-01"), np.datetime64("9999-12-31T23:59:59")
_TOLD_APART = re.compile(r" \([-0-9.]+\)$")
"""The code that follows a label which several codes share."""
_NO_OVERFLOW = {"ms": 1e15, "M": 1e6}


def with_meanings(
    columns: list[pa.ChunkedArray], about: Any, package: Package, options: ReadOptions
) -> tuple[list[pa.ChunkedArray], list[int], list[str]]:
    """The columns with dates and labels for their numbers; the labelled ones; and warnings."""
    names = about.column_names
    outline = Table(np.empty((0, len(names))), Source(format=""), header=names)
    as_numbers = {outline.locate(name, "number_columns") for name in options.number_columns}
    as_words = {outline.locate(name, "text_columns") for name in options.text_columns}
    roles = options.training.roles(outline) if options.training else {}
    columns, labelled, partly = list(columns), [], []
    for at, name in enumerate(names):
        if columns[at].type != pa.float64() or at in as_numbers:
            continue
        numbers, labels = columns[at].to_numpy(), about.variable_value_labels.get(name, {})
        values = np.unique(numbers[~np.isnan(numbers)]).tolist() if labels else []
        used = {value: labels[value].strip() for value in values if labels.get(value, "").strip()}
        if (dates := _dates(numbers, about.original_variable_types[name], package)) is not None:
            columns[at] = pa.chunked_array([dates])
        elif at in roles and not _knows_labels(roles[at], used.values()):
            continue
        elif used and (len(used) == len(values) or at in as_words or at in roles):
            columns[at] = pa.chunked_array([_labelled(numbers, values, used, options)])
            labelled.append(at)
        elif used:
            value, label = next(reversed(used.items()))
            partly.append(f"{quote(name)} ({plain_number(value)} is {quote(label)})")
    return columns, labelled, _notes([names[at] for at in labelled], partly)


def _knows_labels(role: Role, labels: Iterable[str]) -> bool:
    """Whether a model learnt these labels, as against their codes."""
    if isinstance(role, str):
        return False
    known = {value_key(_TOLD_APART.sub("", value)) for value in role}
    return not known.isdisjoint(value_key(_TOLD_APART.sub("", label)) for label in labels)


def _labelled(
    numbers: Floats, values: list[float], labels: dict[float, str], options: ReadOptions
) -> pa.Array:
    coded, uses = as_text(numbers), Counter(labels.values())
    words = []
    for value, code in zip(values, coded.categories, strict=True):
        word = labels.get(value, code)
        is_missing = {code, word}.intersection(options.missing_values)
        words.append("" if is_missing else f"{word} ({code})" if uses[word] > 1 else word)
    return pa.DictionaryArray.from_arrays(pa.array(coded.codes, mask=coded.codes < 0), words)


def _dates(numbers: Floats, format: str | None, package: Package) -> pa.Array | None:
    """None unless the format is a date's, and every number is a date."""
    calendar = next((c for c in _CALENDARS[package] if re.match(c.formats, format or "")), None)
    if calendar is None or (np.abs(numbers) > _NO_OVERFLOW[calendar.unit] / calendar.length).any():
        return None
    steps = np.round(numbers * calendar.length).astype(f"timedelta64[{calendar.unit}]")
    moments = (np.datetime64(calendar.origin) + steps).astype("datetime64[ms]")
    if ((moments < _EARLIEST) | (moments > _LATEST)).any():
        return None
    days = moments.astype("datetime64[D]")
    return pa.array(days if np.array_equal(days, moments, equal_nan=True) else moments)


def _notes(labelled: list[str], partly: list[str]) -> list[str]:
    notes = {
        f"Read {listing(labelled)} as categories, by the file's value labels. "
        "The upload option number_columns keeps a column's codes as numbers.": labelled,
        f"Kept as numbers, since only some values have labels: {', '.join(partly[:10])}"
        f"{' and more' if partly[10:] else ''}. The upload option missing_values makes a code a "
        "gap, and text_columns makes a column categories.": partly,
    }
    return [note for note, columns in notes.items() if columns]
