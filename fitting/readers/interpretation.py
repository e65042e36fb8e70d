"""The one step that types a column: numbers or categories, and which cells are missing."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.errors import InvalidInput
from fitting.readers import cells as spelling
from fitting.readers.distinct import Cells, Mask, matching, other_mark
from fitting.readers.options import ReadOptions
from fitting.tables import Column, Floats, TextColumn
from fitting.tables.columns import MISSING, merge_spellings, plain_number
from fitting.tables.reading import Percent
from fitting.tables.text import counted, listing, quote
from fitting.tables.training import Role

_STRAY_SHARE = 0.05
_FEW_WORDS, _MANY_NUMBERS = 3, 20
_MEASUREMENT = r"[<>~]? ?[+-]?[0-9]+(?:[.,][0-9]+)? ?(?:[^ -.0-@]{1,5})?"
_REGION = "EMEA|APAC|APJ|LATAM|LAC|MEA|MENA|ANZ|ASIA|EU"
_CURRENCY = re.compile(f"[{spelling.CURRENCY}]")
_NAME = re.compile(r"(?!Euro|Mio|Mrd|Std|Stk|[KMG]bps|Lbs|Kgs)[A-Z][a-z]{2,}\.?|(?:St|Rd)\.?")
_VALUES_TO_JUDGE = 2000
_ROWS_AT_THE_EDGE = 3


@dataclass(frozen=True)
class Conventions:
    """What holds for every column of a file."""

    options: ReadOptions
    decimal: str | None
    """The mark that an option gives or that the file's numbers show."""
    delimiter: str | None
    line_of: Callable[[int], int] | None
    has_na_gaps: bool


class Interpreter:
    """Types one column, and notes what it found on the way."""

    def __init__(self, name: str, cells: Cells, conventions: Conventions, percent: Percent) -> None:
        self.name = name
        self.cells = cells
        self.conventions = conventions
        self.options = conventions.options
        self.percent = percent
        self.warnings: list[str] = []
        self.unit: str | None = None
        self.mark: str | None = None
        """The decimal mark, if a number had either mark."""

    def as_text(self, missing: Collection[str] = ("",)) -> TextColumn:
        cells = self.cells
        absent = cells.among([*missing, *self.options.missing_values]) | (cells.counts == 0)
        kept = cells.values.filter(~absent)
        if not pc.all(pc.string_is_ascii(kept), min_count=0).as_py():
            kept = pa.array([unicodedata.normalize("NFC", text) for text in kept.to_pylist()])
        distinct = kept.dictionary_encode()
        codes = np.full(len(absent), MISSING, dtype=np.int32)
        codes[~absent] = distinct.indices.to_numpy()
        column = TextColumn(codes[cells.codes], distinct.dictionary.to_pylist())
        if not self.options.exact_text:
            column, warnings = merge_spellings(self.name, column)
            self.warnings += warnings
        return column

    def as_stored(self) -> Column:
        """Text that a typed format holds as text."""
        text = self.as_text()
        if not text.categories:
            return np.full(len(text), np.nan)
        marks = self.cells.among(spelling.MISSING_TEXT[1:]) & ~self.cells.among(
            self.options.missing_values
        )
        if not self.cells.numerals.words.any() and self.cells.numerals.numbers.any():
            self._warn(
                "is stored as text, so its numbers were read as categories. "
                "The upload option number_columns reads them as numbers."
            )
        elif self.cells.count(marks):
            self._warn(
                f"is stored as text and has {self._describe(marks)}, kept as a category. "
                "The upload option missing_values reads that as missing."
            )
        return text

    def in_role(self, role: Role) -> Column:
        if not isinstance(role, str):
            return self.as_text([mark for mark in spelling.MISSING_TEXT if mark not in role])
        if (words := self.cells.numerals.words).any():
            if role == "number":
                self._refuse(
                    words,
                    "where the model needs a number. Mend it, or upload the data with "
                    "missing_values or number_columns to read it as missing.",
                    "missing_values",
                )
            self._warn(f"has {self._describe(words)}, which were read as missing.")
        return self._numbers()

    def by_content(self) -> Column:
        """Numbers, or categories; but a number column with a few words in it is refused."""
        cells, numerals = self.cells, self.cells.numerals
        if cells.gaps.all():
            text = self.as_text(spelling.MISSING_TEXT)
            return text if len(text.categories) > 1 else np.full(len(text), np.nan)
        if self._holds_codes() or self._holds_addresses():
            return self.as_text(spelling.MISSING_TEXT)
        if not numerals.words.any():
            return self._numbers()
        self._check_words(numerals.words, numerals.numbers)
        is_value = self._is_na_a_value()
        return self.as_text(
            [mark for mark in spelling.MISSING_TEXT if mark != "NA" or not is_value]
        )

    def _holds_codes(self) -> bool:
        cells, numerals = self.cells, self.cells.numerals
        if cells.count(numerals.words) >= cells.count(numerals.numbers):
            return False
        codes = cells.matching(spelling.CODE) & numerals.numbers
        if not codes.any() or (numerals.numbers & ~cells.matching("[0-9]+")).any():
            return False
        self._warn(
            f"has codes such as {self._first(codes)}, so it was read as categories. "
            "The upload option number_columns reads it as numbers."
        )
        return True

    def _holds_addresses(self) -> bool:
        """In `74 Main`, the word that every cell has is more likely a name than a unit."""
        numerals = self.cells.numerals
        if not _NAME.fullmatch(numerals.unit or ""):
            return False
        self._warn(
            f"has cells such as {self._first(numerals.numbers)}, so it was read as categories. If "
            f"{quote(numerals.unit)} is a unit, the upload option number_columns reads numbers."
        )
        return True

    def _is_na_a_value(self) -> bool:
        """As Namibia or North America is, among codes like it."""
        cells = self.cells
        na = cells.among(["NA"])
        if not cells.count(na) or self.conventions.has_na_gaps or "NA" in cells.missing_values:
            return False
        others = cells.numerals.words & ~cells.among(["OK", "NG", "NO", "SI", "JA"])
        are_codes = others.any() and cells.matching("[A-Z]{2}|ROW")[others].all()
        if not are_codes and not (others & cells.matching(_REGION)).any():
            return False
        self._warn(
            "has 'NA' among codes like it, so it was kept as a category. "
            "The upload option missing_values=NA reads it as missing."
        )
        return True

    def _check_words(self, words: Mask, numbers: Mask) -> None:
        cells = self.cells
        word_cells, number_cells = cells.count(words), cells.count(numbers)
        stray = (
            word_cells <= _STRAY_SHARE * number_cells
            or (word_cells == 1 and number_cells > 1)
            or (words.sum() <= _FEW_WORDS and numbers.sum() > _MANY_NUMBERS)
        )
        if stray:
            self._refuse(
                words,
                "among numbers. Mend it, or use an upload option: missing_values or "
                "number_columns to read it as missing, text_columns to make the column "
                f"categories.{self._if_not_data(words)}",
                "missing_values",
            )
        measurements = cells.count(words & cells.matching(_MEASUREMENT))
        if 2 * (number_cells + measurements) >= number_cells + word_cells:
            self._warn(
                f"looks like numbers but was read as categories: it has {self._describe(words)}. "
                "The upload option text_columns or number_columns settles which it is."
            )

    def _if_not_data(self, words: Mask) -> str:
        rows = np.flatnonzero(words[self.cells.codes])
        if self.conventions.line_of and rows[-1] < _ROWS_AT_THE_EDGE:
            return " If the data starts below that line, set skip_rows or header_rows."
        if self.conventions.line_of and rows[0] >= 0.8 * len(self.cells):
            return " If the data ends above that line, set skip_footer."
        return ""

    def _decimal_mark(self) -> str:
        numerals = self.cells.numerals
        marks = (self.options.decimal, *numerals.marks_shown, self.conventions.decimal)
        mark = next(filter(None, marks), None)
        if mark is None:
            doubtful = numerals.numbers & matching(numerals.texts, spelling.AMBIGUOUS_NUMBER)
            if not doubtful.any():
                return "."
            mark = self._likely_mark(doubtful)
        if (others := numerals.only(other_mark(mark))).any():
            self._refuse(
                others, f"but its decimal mark is {mark!r}. Use one throughout.", "decimal"
            )
        self.mark = mark
        return mark

    def _likely_mark(self, doubtful: Mask) -> str:
        """For 1,234 or 1.234, when no number of the file shows the decimal mark."""
        numerals, delimiter = self.cells.numerals, self.conventions.delimiter
        trained = self.options.training and self.options.training.reading
        if trained and trained.decimal and delimiter in (None, trained.delimiter):
            return trained.decimal
        commas = doubtful & matching(numerals.texts, ".*,.*")
        is_open = (
            delimiter == ";"
            or (commas & ~matching(numerals.texts, spelling.MONEY_IN_THOUSANDS)).any()
        )
        texts = numerals.texts.filter(numerals.numbers)
        texts = pa.concat_arrays(
            [numerals.texts.filter(doubtful)[:_VALUES_TO_JUDGE], texts[:_VALUES_TO_JUDGE]]
        )
        may_group = spelling.dots_may_group(texts.to_pylist())
        is_padded = delimiter != "," and matching(numerals.texts, ".*0")[doubtful].any()
        if is_open or (may_group and is_padded) or (trained and trained.decimal == ","):
            self._refuse(
                doubtful,
                "where the mark may be a decimal mark or separate thousands. "
                "Set the upload option decimal to '.' or ','.",
                "decimal",
            )
        if may_group:
            self._warn(
                f"has {self._first(doubtful)} among larger whole numbers. If the point separates "
                "thousands, set the upload option decimal to ','."
            )
        return "."

    def _numbers(self) -> Floats:
        cells, numerals = self.cells, self.cells.numerals
        numbers, decorated = numerals.parsed(self._decimal_mark())
        decorated |= numerals.numbers & pc.not_equal(numerals.texts, cells.values).to_numpy(False)
        if not decorated.any():
            return numbers[cells.codes]
        percentages = decorated & cells.matching(".*%.*")
        if self.percent == "fraction":
            numbers[percentages] /= 100
        signs = set(
            _CURRENCY.findall(
                "".join(cells.values.filter(decorated)[:_VALUES_TO_JUDGE].to_pylist())
            )
        )
        self.unit = "%" if percentages.any() else numerals.unit or min(signs, default=None)
        value = plain_number(round(numbers[decorated.argmax()], 12))
        read = f"has {self._first(decorated)}, which was read as {value}."
        if len(signs) > 1:
            read += f" It mixes {listing(sorted(signs))}, and no amount was converted."
        if percentages.any() and not self.options.percent:
            read += " The upload option percent sets the scale."
        elif numerals.unit:
            read += " The upload option text_columns makes the column categories."
        if not (self.options.training and percentages.any()):
            self._warn(read)
        return numbers[cells.codes]

    def _first(self, values: Mask) -> str:
        return quote(self.cells.values[int(values.argmax())].as_py())

    def _describe(self, values: Mask) -> str:
        examples = listing(self.cells.values.filter(values)[:3].to_pylist())
        return f"{counted(self.cells.count(values), 'cell')} such as {examples}"

    def _warn(self, text: str) -> None:
        self.warnings.append(f"Column {quote(self.name)} {text}")

    def _refuse(self, values: Mask, reason: str, option: str) -> NoReturn:
        row = int(values[self.cells.codes].argmax())
        line = self.conventions.line_of(row) if self.conventions.line_of else None
        where = f"on line {line}" if line else f"in row {row + 1}"
        raise InvalidInput(
            f"Column {quote(self.name)} has {quote(self.cells.text(row))} {where}, {reason}",
            field=option,
            line=line,
        )
