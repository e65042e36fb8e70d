"""What a sheet has besides its data, found in whole columns: totals, notes and row labels."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fitting.readers.distinct import Cells, Mask
from fitting.readers.totals import NAMES_A_TOTAL, TOTAL, Figures, find_totals
from fitting.tables import Floats, Indices
from fitting.tables.text import counted, listing, quote

Raw: TypeAlias = Cells | Floats | pa.ChunkedArray
"""A column as it was parsed: text that is yet to be understood, or numbers."""

_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?|__index_level_\d+__")
_KEEP = "The upload option verbatim keeps"
_COLUMNS_TO_ADD, _COLUMNS_OF_LABELS = 12, 4
_SHORT_TABLE = 2000
_ROWS_AT_THE_END = 8
_RARE = 0.1
_LINES_TO_NAME = 3


@dataclass
class Margins:
    """Narrows `columns` to the table itself, and says what it left out."""

    columns: dict[int, Raw]
    """By their position in the file."""
    header: list[str] | None
    line_of: Callable[[int], int] | None
    rows: Indices | None = None
    """Those that are left, if not all."""
    warnings: list[str] = field(default_factory=list)

    def line(self, row: int) -> int:
        row = row if self.rows is None else int(self.rows[row])
        return self.line_of(row) if self.line_of else row + 1

    def drop_empty_columns(self) -> None:
        """Those that stray delimiters make."""
        unnamed = [at for at in self.columns if self.header and not self.header[at]]
        for at in unnamed if self.header else reversed(list(self.columns)):
            if len(self.columns) > 1 and not _filled(self.columns[at]).any():
                del self.columns[at]
            elif not self.header:
                return

    def drop_row_labels(self) -> None:
        index = [
            at
            for at, name in enumerate(self.header or ())
            if (name or at == 0) and _INDEX_NAME.fullmatch(name) and at in self.columns
            if _holds_row_labels(self.columns[at])
        ]
        if 0 < len(index) < len(self.columns):
            self._drop_columns(index)
            self.warnings.append(
                f"Left out the unnamed column of row labels, as pandas and R write one. {_KEEP} it."
            )

    def drop_side_notes(self) -> None:
        """Mostly empty columns that an empty one parts from the table, or that have no name."""
        header = self.header
        if not header or all(header[1:]):
            return
        beyond = range(header.index("", 1), len(header))
        if not any(header[at] or _filled(self.columns[at]).any() for at in beyond):
            return
        filled = {at: _filled(column) for at, column in self.columns.items()}
        used = {at for at in filled if header[at] or filled[at].any()}
        blocks = [list(run) for is_used, run in groupby(filled, used.__contains__) if is_used]
        if not blocks:
            return
        table = max(blocks, key=lambda block: sum(filled[at].sum() for at in block))
        rows = np.logical_or.reduce([filled[at] for at in table])
        sparse = {at for at in used if 2 * filled[at][rows].sum() <= rows.sum()}
        notes = [at for block in blocks if block != table and sparse >= {*block} for at in block]
        # Numbers beside the last column may be a row that is shifted, and must not vanish.
        while (
            len(table) > 1
            and table[-1] in sparse
            and not header[table[-1]]
            and _is_text(self.columns[table[-1]])
        ):
            notes.append(table.pop())
        if not notes:
            return
        first = self.columns[min(notes)]
        row = int(filled[min(notes)].argmax())
        text = header[min(notes)] or (
            first.text(row) if isinstance(first, Cells) else float(_array(first)[row])
        )
        self._drop_columns(notes)
        self.warnings.append(
            f"Left out {counted(len(notes), 'column')} of notes beside the table, starting with "
            f"{quote(text)}. {_KEEP} them."
        )
        in_notes = np.logical_or.reduce([filled[at] for at in notes])
        self._drop_rows(in_notes & ~np.logical_or.reduce([filled[at] for at in self.columns]))

    def drop_repeated_headers(self) -> None:
        """As exports that were joined have."""
        pairs = [(self.header[at], column) for at, column in self.columns.items() if self.header]
        if len(pairs) < 2 or not all(isinstance(column, Cells) for _, column in pairs):
            return
        repeats = np.ones(len(pairs[0][1]), dtype=bool)
        for name, column in pairs:
            if repeats.any() and isinstance(column, Cells):
                repeats &= column.among([name, "\ufeff" + name])[column.codes]
        self._leave_out(repeats, "that repeats the header")

    def drop_comments(self) -> None:
        """A row that `#` comments out has as many cells as any, and so has one about `#1`."""
        first = self.columns.get(0)
        if not isinstance(first, Cells):
            return
        hashed = pc.starts_with(first.values, "#").to_numpy(zero_copy_only=False) & ~first.gaps
        if not 0 < first.count(hashed) <= max(1, _RARE * len(first)):
            return
        known = set(first.values.filter(~hashed).to_pylist())
        among_numbers = not (first.numerals.words & ~hashed).any()
        texts = first.values.filter(hashed).to_pylist()
        comments = [
            text for text in texts if among_numbers or text[1:2] in " #" or text[1:] in known
        ]
        if len(comments) < len(texts):
            kept = next(text for text in texts if text not in comments)
            self.warnings.append(
                f"A row starts with {quote(kept)} and was kept. If it is a comment, remove it."
            )
        self._leave_out(first.among(comments)[first.codes], "that # comments out")

    def drop_totals(self, decimal: str | None) -> None:
        text = [column for column in self.columns.values() if isinstance(column, Cells)]
        numeric = [column for column in self.columns.values() if not _is_text(column)]
        half = _COLUMNS_TO_ADD // 2
        numeric = numeric[:half] + numeric[half:][-half:]
        labels = [column for column in text if column.numerals.words.any()][:_COLUMNS_OF_LABELS]
        if not numeric or not _may_have_totals(numeric, labels, decimal):
            return
        numbers = np.column_stack([_numbers(column, decimal) for column in numeric])
        named = np.zeros(len(numbers), dtype=bool)
        for column in labels:
            named |= column.matching(NAMES_A_TOTAL)[column.codes]
        totals = find_totals(Figures(numbers, labels, named))
        for column in labels:
            last = column.codes[-1]
            if (
                not totals[-1]
                and column.counts[last] == 1
                and named[-1]
                and column.matching(TOTAL)[last]
            ):
                self.warnings.append(
                    f"The last row is called {quote(column.text(-1))} but does not sum up the "
                    "others, so it was kept. The upload option skip_footer=1 leaves it out."
                )
        self._leave_out(totals, "that sums up other rows")

    def fill_labels_down(self) -> None:
        """Labels at the left that are written once for each group, as merged cells are saved."""
        outer: Mask | None = None
        for at, column in self.columns.items():
            if not isinstance(column, Cells) or not _is_text(column):
                return
            filled = _filled(column)
            starts = np.flatnonzero(filled)
            if outer is None:
                fits = filled[0] and column.counts[column.codes[starts]].max() == 1
            else:
                fits = filled[outer].all()
            lengths = np.diff(starts, append=len(filled))
            if not fits or len(starts) < 2 or np.median(lengths) < 2 or len(filled) < 6:
                return
            self.columns[at], outer = column[np.repeat(starts, lengths)], filled
            name = self.header[at] if self.header and self.header[at] else f"x{at + 1}"
            self.warnings.append(
                f"Column {quote(name)} has each label once, above empty cells, so the labels were "
                f"filled downward. {_KEEP} the gaps."
            )

    def _drop_columns(self, positions: list[int]) -> None:
        for at in positions:
            del self.columns[at]

    def _leave_out(self, rows: Mask, what: str) -> None:
        if not len(found := np.flatnonzero(rows)) or rows.all():
            return
        first = int(found[0])
        texts = [cells.text(first) for cells in self.columns.values() if isinstance(cells, Cells)]
        label = f" ({listing(shown)})" if (shown := list(filter(None, texts))[:1]) else ""
        more = f", and {len(found) - 1:,} more like it" if len(found) > 1 else ""
        self.warnings.append(
            f"Left out line {self.line(first)}{label}, a row {what}{more}. {_KEEP} such rows."
        )
        self._drop_rows(rows)

    def _drop_rows(self, rows: Mask) -> None:
        if not rows.any():
            return
        kept = np.flatnonzero(~rows)
        self.rows = kept if self.rows is None else self.rows[kept]
        for at, column in self.columns.items():
            self.columns[at] = column[kept] if isinstance(column, Cells) else _array(column)[kept]


def _may_have_totals(numeric: list[Raw], labels: list[Cells], decimal: str | None) -> bool:
    """A long table is searched only if its first or its last rows give cause."""
    rows = len(numeric[0])
    if rows <= _SHORT_TABLE:
        return rows > 2
    ends = np.r_[: _SHORT_TABLE // 10, rows - _ROWS_AT_THE_END : rows]
    for column in labels:
        if Cells(column.values.take(column.codes[ends]), ends, []).matching(NAMES_A_TOTAL).any():
            return True
    for figures in numeric:
        sizes = np.nan_to_num(np.abs(_numbers(figures, decimal, ends)), posinf=0).clip(max=1e300)
        head, tail = np.split(sizes, [-_ROWS_AT_THE_END])
        if max(head[0], tail.max()) > 2 * head[1:].sum() > 0:
            return True
        is_sum = np.isclose(head[1:], head.cumsum()[:-1], rtol=1e-9)
        if (is_sum & (head[1:] > 2 * np.maximum.accumulate(head)[:-1])).any():
            return True
    return False


def _numbers(column: Raw, decimal: str | None, rows: Indices | None = None) -> Floats:
    if isinstance(column, Cells):
        numerals = column.numerals
        numbers, _ = numerals.parsed(next(iter(numerals.marks_shown), decimal or _grouping(column)))
        return numbers[column.codes if rows is None else column.codes[rows]]
    return _array(column if rows is None else column.take(rows))


def _grouping(column: Cells) -> str:
    """A mark under which 1.234 and 1,234 are whole, as they must be to add up with 360."""
    return "." if column.matching(".*,.*").any() else ","


def _array(column: Floats | pa.ChunkedArray) -> Floats:
    return column if isinstance(column, np.ndarray) else column.to_numpy()


def _is_text(column: Raw) -> bool:
    if not isinstance(column, Cells):
        return False
    return column.count(column.numerals.words) >= column.count(column.numerals.numbers)


def _filled(column: Raw) -> Mask:
    if isinstance(column, Cells):
        return ~column.among([""])[column.codes]
    return ~np.isnan(_array(column))


def _holds_row_labels(column: Raw) -> bool:
    """Labels seldom repeat, though a count starts again where frames were joined."""
    if isinstance(column, Cells):
        return bool(2 * np.count_nonzero(column.counts) > len(column))
    numbers = _array(column)
    numbers = numbers[np.isfinite(numbers)]
    if (numbers != np.floor(numbers)).any():
        return False
    return bool(
        2 * (np.diff(numbers) == 1).sum() >= len(numbers)
        or 2 * len(np.unique(numbers)) > len(numbers)
    )
