"""What a user may say about a file, and what the operator allows."""

from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator

from fitting.errors import TooLarge
from fitting.readers.formats import Format
from fitting.tables.dates import DateOrder
from fitting.tables.reading import Percent
from fitting.tables.training import Training

WHITESPACE = "whitespace"
_DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": WHITESPACE,
    " ": WHITESPACE,
    WHITESPACE: WHITESPACE,
}
_BYTES_PER_NUMBER = 8


class ReadOptions(BaseModel):
    """Everything is found from the file's content. These settle what the content leaves open."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    format: Format | None = None
    """The format of the file, inside any compression. `csv` covers every delimited table."""
    member: str | None = None
    """Which file of a zip or tar archive to read, by its path or its name."""
    encoding: str | None = None
    """The encoding of a text file, such as `cp1252` or `shift_jis`."""
    delimiter: str | None = None
    """What separates cells: one character, or `comma`, `semicolon`, `tab`, `pipe`, `whitespace`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one may then separate thousands."""
    header: bool | None = None
    """Whether the table's first row holds the column names."""
    skip_rows: int | None = Field(None, ge=0, le=10_000)
    """How many lines lie above the table and its header."""
    header_rows: int | None = Field(None, ge=1, le=100)
    """How many rows the header takes, with any group names, units and descriptions."""
    skip_footer: int | None = Field(None, ge=0, le=10_000)
    """How many lines lie below the table, up to the last that is not blank."""
    short_rows: bool | None = None
    """Whether a row may leave off its last cells, which are then missing."""
    verbatim: bool = False
    """Keep what looks like totals, comments, notes or row labels, and fill no label downward."""
    percent: Percent | None = None
    """Whether 12% is 12 (`points`, as in a text file) or 0.12 (`fraction`, as in a workbook)."""
    date_order: DateOrder | None = None
    """Whether 01/02/2024 has its day (`dmy`) or its month (`mdy`) first."""
    missing_values: list[str] = []
    """More spellings of a missing value, such as `unknown` or `-999`. May be repeated."""
    text_columns: list[str] = []
    """Columns, by name or zero-based position, to read as categories. May be repeated."""
    number_columns: list[str] = []
    """Columns to read as numbers, any other cell being missing. May be repeated."""
    exact_text: bool = False
    """Keep apart values that differ only in letter case, spacing or a closing full stop."""
    sheet: str | None = None
    """The sheet of a workbook, by name or zero-based position."""
    zero_based: bool | None = None
    """Whether LIBSVM indices start at 0. By default they do if the file has an index 0."""
    matrix_variable: str | None = None
    """The variable of a .mat or .npz file that holds the features."""
    label_variable: str | None = None
    """The variable of a .mat or .npz file that holds the labels."""

    _training: Training | None = None

    @property
    def training(self) -> Training | None:
        """Set when the file is read for a model to predict from."""
        return self._training

    def like(self, training: Training) -> Self:
        """These options, for a file that is read as this training data was."""
        reading = training.reading
        options = self.model_copy(
            update={
                "missing_values": [*dict.fromkeys(self.missing_values + reading.missing_values)],
                "short_rows": reading.short_rows if self.short_rows is None else self.short_rows,
                "verbatim": self.verbatim or reading.verbatim,
                # The model matches spellings to its own, and must see them as they are.
                "exact_text": True,
            }
        )
        options._training = training
        return options

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, delimiter: str | None) -> str | None:
        if delimiter is None or delimiter in _DELIMITER_NAMES:
            return delimiter and _DELIMITER_NAMES[delimiter]
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise ValueError("give one ASCII character, or comma, semicolon, tab, pipe, whitespace")
        return delimiter

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "text".encode("utf-8" if encoding is None else encoding)
        except (LookupError, ValueError):
            raise ValueError("give a text encoding such as utf-8, cp1252 or shift_jis") from None
        return encoding

    @field_validator("decimal", mode="before")
    @classmethod
    def _spell_decimal(cls, decimal: Any) -> Any:
        return {"comma": ",", "point": ".", "dot": "."}.get(str(decimal), decimal)


@dataclass(frozen=True)
class ReadLimits:
    max_decompressed_bytes: int
    """For a file once unpacked, and for the numbers a binary file declares, at 8 bytes each."""
    max_columns: int

    def check_bytes(self, size: int) -> None:
        if size > self.max_decompressed_bytes:
            raise TooLarge(
                f"The data unpacks to more than the limit of {self.max_decompressed_bytes:,} "
                "bytes. Upload less, or ask the operator to raise the limit."
            )

    def check_columns(self, columns: int, line: int | None = None) -> None:
        if columns > self.max_columns:
            raise TooLarge(
                f"The data has {columns:,} columns and the limit is {self.max_columns:,}. Number "
                "the features without gaps, use fewer, or ask the operator to raise the limit.",
                line=line,
            )

    def check_matrix(self, rows: int, columns: int, entries: int | None = None) -> None:
        """Before making a matrix: a dense one, or a sparse one with so many `entries`."""
        self.check_columns(columns)
        self.check_bytes(
            _BYTES_PER_NUMBER * (rows * columns if entries is None else rows + entries)
        )
