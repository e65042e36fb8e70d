"""What a sheet has besides its data, found in whole columns: totals, notes and row labels."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pyarrow.compute as pc

from fitting.readers.cells import is_year
from fitting.readers.distinct import Cells, Mask
from fitting.readers.raw_columns import Raw, as_array, as_numbers, filled_rows, is_text, take_rows
from fitting.readers.totals import MEAN, NAMES_A_TOTAL, SUM, Figures, find_totals, hints_at_totals
from fitting.tables import Indices
from fitting.tables.text import counted, listing, quote

_INDEX_NAME = re.compile(r"|Unnamed: 0(\.\d+)?|__index_level_\d+__")
_KEEP = "The upload option verbatim keeps"
_COLUMNS_TO_ADD, _COLUMNS_OF_LABELS = 12, 4
_SHORT_TABLE = 2000
_FIRST_ROWS, _ROWS_AT_THE_END = 200, 8
_RARE = 0.1
_RULE = "[-=_]{4,}"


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
            if len(self.columns) > 1 and not filled_rows(self.columns[at]).any():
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
        if not any(header[at] or filled_rows(self.columns[at]).any() for at in beyond):
            return
        filled = {at: filled_rows(column) for at, column in self.columns.items()}
        used = {at for at in filled if header[at] or filled[at].any()}
        blocks = [list(run) for is_used, run in groupby(filled, used.__contains__) if is_used]
        if not blocks:
            return
        table = max(blocks, key=lambda block: sum(filled[at].sum() for at in block))
        rows = np.logical_or.reduce([filled[at] for at in table])
        sparse = {at for at in used if 2 * filled[at][rows].sum() <= rows.sum()}
        notes = []
        for block in blocks:
            # Named columns beyond a spacer are data with gaps, unless they make a small table.
            is_short = len(block) > 1 and not any(
                filled[at][len(rows) // 2 :].any() for at in block
            )
            is_named = all(header[at] and filled[at].sum() > 2 for at in block)
            if block != table and sparse >= {*block} and (is_short or not is_named):
                notes += block
        # Numbers beside the last column may be a row that is shifted, and must not vanish.
        while (
            len(table) > 1
            and table[-1] in sparse
            and not header[table[-1]]
            and is_text(self.columns[table[-1]])
        ):
            notes.append(table.pop())
        if not notes:
            return
        first = self.columns[min(notes)]
        row = int(filled[min(notes)].argmax())
        text = header[min(notes)] or (
            first.text(row) if isinstance(first, Cells) else float(as_array(first)[row])
        )
        self._drop_columns(notes)
        self.warnings.append(
            f"Left out {counted(len(notes), 'column')} of notes beside the table, starting with "
            f"{quote(text)}. {_KEEP} them."
        )
        in_notes = np.logical_or.reduce([filled[at] for at in notes])
        self._drop_rows(in_notes & ~np.logical_or.reduce([filled[at] for at in self.columns]))

    def drop_dividers(self) -> None:
        """The header again, as exports that were joined have, and lines drawn with dashes."""
        text = {at: column for at, column in self.columns.items() if isinstance(column, Cells)}
        if not self.header or len(text) < max(2, len(self.columns)):
            return
        divides = np.ones(len(next(iter(text.values()))), dtype=bool)
        for at, column in text.items():
            if divides.any():
                names = column.among([self.header[at], "\ufeff" + self.header[at]])
                divides &= (names | column.matching(_RULE))[column.codes]
        self._leave_out(divides, "that repeats the header or draws a line")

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

    def drop_totals(self, decimal: str | None, needs_word: bool) -> None:
        """With `needs_word`, arithmetic alone is too little to cost a row its prediction."""
        text = [column for column in self.columns.values() if isinstance(column, Cells)]
        numeric = [column for column in self.columns.values() if not is_text(column)]
        half = _COLUMNS_TO_ADD // 2
        numeric = numeric[:half] + numeric[half:][-half:]
        labels = [column for column in text if column.numerals.words.any()][:_COLUMNS_OF_LABELS]
        if not numeric or not _may_have_totals(numeric, labels, decimal):
            return
        numbers = np.column_stack([as_numbers(column, decimal) for column in numeric])
        figures = Figures.of(numbers, labels)
        totals = find_totals(figures)
        for column in labels if (figures.named & ~totals).any() else ():
            called = column.matching(SUM) & (column.counts <= max(1, _RARE * len(column)))
            called |= column.matching(MEAN) & (column.counts == 1) & (len(column) > 20)
            for row in np.flatnonzero(called[column.codes] & ~totals)[-1:].tolist():
                self.warnings.append(
                    f"Line {self.line(row)} is called {quote(column.text(row))} but does not sum "
                    "up other rows, so it was kept. If it is no data, remove it, or set the upload "
                    "option skip_footer."
                )
        if needs_word and totals.any() and not (totals & figures.named).any():
            self.warnings.append(
                f"Line {self.line(int(totals.argmax()))} may sum up other rows, but is not called "
                "a total, so it was kept. If it is no data, remove it, or set the upload option "
                "skip_footer."
            )
        else:
            self._leave_out(totals, "that sums up other rows")

    def warn_of_lone_labels(self) -> None:
        """A first or last row with only a label may be pandas' index name, or a note."""
        first, *others = self.columns.values()
        if not isinstance(first, Cells) or not others or len(first) < 3:
            return
        last = len(first) - 1
        for row, beside, option in ((0, 1, "header_rows"), (last, last - 1, "skip_footer")):
            stem, usual = (first.text(at).rstrip("0123456789") for at in (row, beside))
            is_odd = stem not in ("", usual) and first.counts[first.codes[row]] == 1
            if is_odd and not any(filled_rows(column[row : row + 1]).any() for column in others):
                self.warnings.append(
                    f"Line {self.line(row)} has only {quote(first.text(row))}, and was kept as a "
                    f"row of gaps. If it is no data, set the upload option {option}."
                )

    def fill_labels_down(self) -> None:
        """Labels at the left that are written once for each group, as merged cells are saved."""
        outer: Mask | None = None
        for place, (at, column) in enumerate(self.columns.items()):
            if len(column) < 6 or (not place and filled_rows(column).all()):
                continue
            if not (isinstance(column, Cells) and is_text(column)) and not _holds_years(column):
                return
            filled = filled_rows(column)
            starts = np.flatnonzero(filled)
            lengths = np.diff(starts, append=len(filled))
            if not filled[0] or len(starts) < 2 or np.median(lengths) < 2:
                return
            labels = column.codes if isinstance(column, Cells) else as_array(column)
            is_regular = len(starts) > 2 and len(set(lengths[:-1])) == 1
            if outer is not None:
                fits = bool(filled[outer].all())
            else:
                fits = is_regular or (not place and len(set(labels[starts])) == len(starts))
            if not fits or len(set(labels[starts])) < 2:
                return
            self.columns[at], outer = take_rows(column, np.repeat(starts, lengths)), filled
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
            self.columns[at] = take_rows(column, kept)


def _holds_years(column: Raw) -> bool:
    numbers = as_numbers(column, ".", np.arange(min(len(column), _FIRST_ROWS)))
    return all(map(is_year, numbers[~np.isnan(numbers)].tolist()))


def _may_have_totals(numeric: list[Raw], labels: list[Cells], decimal: str | None) -> bool:
    """A long table is searched only if its first or its last rows give cause."""
    rows = len(numeric[0])
    if rows <= _SHORT_TABLE:
        return rows > 2
    ends = np.r_[:_FIRST_ROWS, rows - _ROWS_AT_THE_END : rows]
    for column in labels:
        if Cells(column.values.take(column.codes[ends]), ends, []).matching(NAMES_A_TOTAL).any():
            return True
    return any(hints_at_totals(as_numbers(column, decimal, ends)) for column in numeric)


def _holds_row_labels(column: Raw) -> bool:
    """Labels seldom repeat, though a count starts again where frames were joined."""
    if isinstance(column, Cells):
        return bool(2 * np.count_nonzero(column.counts) > len(column))
    numbers = as_array(column)
    numbers = numbers[np.isfinite(numbers)]
    if (numbers != np.floor(numbers)).any():
        return False
    return bool(
        2 * (np.diff(numbers) == 1).sum() >= len(numbers)
        or 2 * len(np.unique(numbers)) > len(numbers)
    )
