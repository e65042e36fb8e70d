"""Whether a column of text cells holds numbers or categories, and which cells are missing."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fitting.errors import InvalidInput
from fitting.readers import cells
from fitting.readers.options import ReadOptions
from fitting.tables import Column, Floats, TextColumn
from fitting.tables.columns import MISSING, merge_spellings
from fitting.tables.text import counted, listing, quote

Mask = NDArray[np.bool_]

_PADDING = " \t\r\n\0\u00a0\u200b\u202f\u3000\ufeff"
_STRAY_SHARE = 0.05
_FEW_WORDS, _MANY_NUMBERS = 3, 20
_MEASUREMENT = r"[<>~]? ?[+-]?[0-9]+(?:[.,][0-9]+)? ?(?:[\pL°/]{1,5})?"


@dataclass(frozen=True)
class Conventions:
    """What holds for every column of a file."""

    options: ReadOptions
    decimal: str | None
    line_of: Callable[[int], int] | None


class Cells:
    """One column. The work is done on its distinct values, to which `codes` maps each row."""

    def __init__(self, name: str, column: pa.ChunkedArray, conventions: Conventions) -> None:
        self.name = name
        self.conventions = conventions
        self.options = conventions.options
        self.warnings: list[str] = []
        encoded = column.dictionary_encode().combine_chunks()
        # The empty value at the end stands for null.
        values = pa.concat_arrays([encoded.dictionary.cast(pa.string()), pa.array([""])])
        self.values = pc.utf8_trim(values, _PADDING)
        self.codes = encoded.indices.cast(pa.int32()).fill_null(len(values) - 1).to_numpy()
        self.counts = np.bincount(self.codes, minlength=len(values))

    def as_text(self, missing: tuple[str, ...] = ("",)) -> TextColumn:
        absent = self._among([*missing, *self.options.missing_values]) | (self.counts == 0)
        kept = self.values.filter(~absent)
        if not pc.all(pc.string_is_ascii(kept), min_count=0).as_py():
            kept = pa.array([unicodedata.normalize("NFC", text) for text in kept.to_pylist()])
        distinct = kept.dictionary_encode()
        codes = np.full(len(absent), MISSING, dtype=np.int32)
        codes[~absent] = distinct.indices.to_numpy()
        column = TextColumn(codes[self.codes], distinct.dictionary.to_pylist())
        if not self.options.exact_text:
            column, warnings = merge_spellings(self.name, column)
            self.warnings += warnings
        return column

    def interpret(self, force_numbers: bool) -> Column:
        """Numbers, or categories; but a number column with a few words in it is refused."""
        absent = _mask(pc.is_in(pc.utf8_lower(self.values), pa.array(cells.MISSING_NUMBER)))
        absent |= self._among(self.options.missing_values) | (self.counts == 0)
        fits = {mark: self._matching(cells.WRITTEN_NUMBER[mark]) & ~absent for mark in ".,"}
        words = ~(absent | fits["."] | fits[","])
        if force_numbers and words.any():
            self._warn(f"has {self._describe(words)}, which were read as missing.")
        elif words.any():
            self._check_words(words, ~(absent | words))
            return self.as_text(cells.MISSING_TEXT)
        elif absent.all():
            text = self.as_text(cells.MISSING_TEXT)
            return text if len(text.categories) > 1 else np.full(len(text), np.nan)
        mark = self._decimal_mark(fits)
        return self._numbers(fits[mark], mark)

    def _check_words(self, words: Mask, numbers: Mask) -> None:
        word_cells, number_cells = self.counts[words].sum(), self.counts[numbers].sum()
        stray = (
            word_cells <= _STRAY_SHARE * number_cells
            or (word_cells == 1 and number_cells > 1)
            or (words.sum() <= _FEW_WORDS and numbers.sum() > _MANY_NUMBERS)
        )
        if stray:
            self._refuse(
                words,
                "among numbers. Mend it, or use an upload option: missing_values or "
                "number_columns to read it as missing, text_columns to make the column categories.",
                "missing_values",
            )
        measurements = self.counts[words & self._matching(_MEASUREMENT)].sum()
        if 2 * (number_cells + measurements) >= number_cells + word_cells:
            self._warn(
                f"looks like numbers but was read as categories: it has {self._describe(words)}. "
                "The upload option text_columns or number_columns settles which it is."
            )

    def _decimal_mark(self, fits: dict[str, Mask]) -> str:
        only = {".": fits["."] & ~fits[","], ",": fits[","] & ~fits["."]}
        shown = sorted((mark for mark in only if only[mark].any()), key=lambda m: -only[m].sum())
        mark = self.options.decimal or (shown[0] if shown else self.conventions.decimal)
        if mark is None:
            doubtful = fits["."] & self._matching(cells.AMBIGUOUS_NUMBER)
            if doubtful.any():
                self._refuse(
                    doubtful,
                    "where the mark may be a decimal mark or separate thousands. "
                    "Set the upload option decimal to '.' or ','.",
                    "decimal",
                )
            return "."
        if (others := only["," if mark == "." else "."]).any():
            self._refuse(
                others, f"but its decimal mark is {mark!r}. Use one throughout.", "decimal"
            )
        return mark

    def _numbers(self, numeric: Mask, mark: str) -> Floats:
        written = self.values.filter(numeric)
        thousands = "," if mark == "." else "."
        decoration = f"[{thousands}]|{cells.GROUPING}|{cells.UNITS}"
        plain = pc.replace_substring_regex(written, decoration, "")
        plain = pc.replace_substring_regex(plain, r"^\((.*)\)$|^(.*)-$", r"-\1\2")
        decorated = _mask(pc.not_equal(plain, written))
        for old, new in ((",", "."), (cells.MINUS, "-"), ("d", "e"), ("D", "e")):
            plain = pc.replace_substring(plain, old, new)
        numbers = np.full(len(numeric), np.nan)
        numbers[numeric] = plain.cast(pa.float64()).to_numpy()
        if decorated.any():
            at = int(decorated.argmax())
            self._warn(f"has {quote(written[at].as_py())}, which was read as {plain[at].as_py()}.")
        return numbers[self.codes]

    def _matching(self, pattern: str) -> Mask:
        return _mask(pc.match_substring_regex(self.values, f"^(?:{pattern})$"))

    def _among(self, spellings: list[str]) -> Mask:
        return _mask(pc.is_in(self.values, pa.array(spellings, pa.string())))

    def _describe(self, words: Mask) -> str:
        examples = listing(self.values.filter(words)[:3].to_pylist())
        return f"{counted(int(self.counts[words].sum()), 'cell')} such as {examples}"

    def _warn(self, text: str) -> None:
        self.warnings.append(f"Column {quote(self.name)} {text}")

    def _refuse(self, values: Mask, reason: str, option: str) -> NoReturn:
        row = int(values[self.codes].argmax())
        line = self.conventions.line_of(row) if self.conventions.line_of else None
        where = f"on line {line}" if line else f"in row {row + 1}"
        value = quote(self.values[self.codes[row]].as_py())
        raise InvalidInput(
            f"Column {quote(self.name)} has {value} {where}, {reason}", field=option, line=line
        )


def _mask(flags: pa.BooleanArray) -> Mask:
    return flags.to_numpy(zero_copy_only=False, writable=True)
