"""Where the table lies in a delimited file: its names, its width and its first rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from fitting.errors import InvalidInput
from fitting.readers.body import Body
from fitting.readers.cells import is_missing, is_number
from fitting.readers.header import describes_columns, first_row, judge, two_row_names
from fitting.readers.number_names import Verdict
from fitting.readers.options import WHITESPACE, ReadOptions
from fitting.readers.records import Record, ragged, records, usual_width
from fitting.tables.text import counted, listing, quote

_MOST_DESCRIBING_ROWS = 3
_HABIT = 0.05


@dataclass(frozen=True)
class Layout:
    delimiter: str
    width: int
    header: list[str] | None
    rows: list[Record]
    """The first data rows."""
    skip: int
    """The number of lines above the data."""
    numeric: frozenset[int]
    fewest_cells: int
    """A row with so many cells lacks only empty ones."""
    numberless: frozenset[int]
    """Where rows end early, only a number in one of these last columns shows a cell too many."""
    spare_delimiters: bool
    """Whether empty cells beyond the last column are the writer's habit, and no sign of a shift."""
    keeps_blanks: bool
    """Whether a blank row amid the data is a row of gaps, as it must be to get its prediction."""
    warnings: list[str]

    def data_rows(self, path: Path, strict: bool = False) -> Iterator[Record]:
        """Every data row at the table's width; a row that cannot be made so is refused."""
        width, blanks = self.width, []
        for row in records(path, self.delimiter, self.skip, strict):
            # pandas writes a gap in a table of one column as "".
            if not any(row.cells) and not len(row.cells) == width == 1:
                if self.keeps_blanks and len(row.cells) >= width - (width == 1):
                    blanks.append(replace(row, cells=[""] * width))
            elif not row.is_comment or self._may_be_data(row):
                yield from blanks
                blanks.clear()
                yield self._fitted(row)

    def _may_be_data(self, comment: Record) -> bool:
        """If so, it is judged with its whole column, and is not left out without a word."""
        cells = comment.cells
        is_short = self.fewest_cells <= len(cells) < self.width and any(map(is_number, cells))
        return (len(cells) == self.width or is_short) and not cells[0].startswith("`")

    def _fitted(self, row: Record) -> Record:
        cells = row.cells
        if len(cells) - 1 in self.numberless and is_number(cells[-1]):
            raise InvalidInput(
                f"Line {row.line} ({listing(cells)}) ends in a number where other rows have none, "
                "so its cells may be shifted. Quote any cell that holds the delimiter, or set the "
                "upload option short_rows if the row is right.",
                line=row.line,
            )
        if len(cells) == self.width:
            return row
        is_spare = self.spare_delimiters and not any(cells[self.width :])
        if not (is_spare if len(cells) > self.width else len(cells) >= self.fewest_cells):
            raise ragged(row, self.width)
        return replace(row, cells=(cells + [""] * self.width)[: self.width])


def find_layout(rows: list[Record], delimiter: str, options: ReadOptions) -> Layout:
    """From the first rows of a file."""
    if not rows:
        raise no_rows()
    padded = _padded(rows, delimiter, options)
    body = Body(padded or rows, delimiter, options)
    header, data, end, warnings = _divide(body)
    data = [row for row in data if len(row.cells) == body.width or not row.is_comment]
    if not data:
        raise no_rows()
    if padded and not options.short_rows:
        warnings.append(
            "Rows that end early were read with their last cells missing. "
            "The upload option short_rows set to false refuses them."
        )
    named = max((at + 1 for at, name in enumerate(header or ()) if name), default=body.width)
    double_spaced = all(row.line > above.last_line + 1 for above, row in pairwise(rows))
    keeps_blanks = options.training is not None and not double_spaced
    from_header = header is not None and (keeps_blanks or body.width == 1)
    return Layout(
        delimiter,
        body.width,
        header,
        data,
        skip=end if from_header else data[0].line - 1,
        numeric=frozenset(body.numeric),
        fewest_cells=1 if padded or options.short_rows else named,
        numberless=_numberless(data, rows) if padded and not options.short_rows else frozenset(),
        spare_delimiters=_has_spare_delimiters(data, body.width, named),
        keeps_blanks=keeps_blanks,
        warnings=warnings,
    )


def no_rows() -> InvalidInput:
    return InvalidInput("The file has no data rows. Check the export that made it.")


def _divide(body: Body) -> tuple[list[str] | None, list[Record], int, list[str]]:
    """The names, the rows below them, the header's last line, and what was guessed."""
    rows, options = body.rows, body.options
    start = 0 if options.skip_rows is not None else first_row(body)
    given = options.header if options.header_rows is None else options.header is not False
    verdict = judge(body, rows[start]) if given is None else Verdict(given)
    warnings = [_guess(rows[start], verdict)] if verdict.is_guess else []
    if not verdict.is_header:
        if start and _is_misfit_header(body, rows[start - 1], rows[start]):
            raise ragged(rows[start - 1], body.width)
        return None, rows[start:], 0, _titles(rows[:start]) + warnings

    names, end = None, start + 1
    for upper in (start - 1, start) if options.header_rows != 1 else ():
        if 0 <= upper < len(rows) - 2 and (names := two_row_names(body, *rows[upper : upper + 2])):
            start, end = upper, upper + 2
            warnings.clear()
            warnings.append(
                f"Lines {rows[start].line} and {rows[start + 1].line} were read as one header. "
                "The upload options skip_rows and header_rows override this."
            )
            break
    names = names or _names(body, rows[start], rows[end:])
    if options.header_rows is not None:
        end = max(end, start + options.header_rows)
    elif not options.verbatim:
        for row in rows[end:-1][:_MOST_DESCRIBING_ROWS]:
            if not describes_columns(body, row):
                break
            end += 1
            warnings.append(
                f"Skipped line {row.line}, which holds units or descriptions: "
                f"{listing(row.filled)}. The upload option header_rows overrides this."
            )
    return names, rows[end:], rows[:end][-1].last_line, _titles(rows[:start]) + warnings


def _guess(row: Record, verdict: Verdict) -> str:
    taken, other = ("column names", "data") if verdict.is_header else ("data", "column names")
    return (
        f"Line {row.line} ({listing(row.filled[:4])}) was read as {taken}, though it could be "
        f"{other}. If so, set the upload option header to {str(not verdict.is_header).lower()}."
    )


def _titles(above: list[Record]) -> list[str]:
    if not (titles := [row for row in above if not row.is_comment]):
        return []
    return [
        f"Skipped {counted(len(titles), 'line')} above the table, starting with "
        f"{quote(titles[0].filled[0])}. The upload option skip_rows overrides this."
    ]


def _names(body: Body, row: Record, data: list[Record]) -> list[str]:
    names = body.aligned(row)
    if names is None:
        raise ragged(row, body.width)
    if body.lacks_row_name(row):
        labels = [other.cells[0] for other in data]
        misfits = [other for other in data if len(other.cells) != len(row.cells)]
        has_fractions = any(is_number(cell) and not cell.isdecimal() for cell in labels)
        is_uneven = any(len(other.cells) == len(row.cells) for other in data)
        if misfits and (len(set(labels)) < max(2, len(labels)) or has_fractions or is_uneven):
            raise ragged(misfits[0], len(row.cells))
    return names


def _is_misfit_header(body: Body, row: Record, first: Record) -> bool:
    """Whether the line above a table without names is its header, of the wrong length."""
    adjacent = row.line == first.line - 1 and not row.is_comment and len(row.cells) != body.width
    # One column of numbers with decimal commas looks like two of whole numbers.
    split = body.delimiter == "," and body.width == 2 and first.cells[-1].isdecimal()
    return adjacent and (split or len(row.filled) > 1) and body.delimiter != WHITESPACE


def _padded(rows: list[Record], delimiter: str, options: ReadOptions) -> list[Record] | None:
    """The rows as long as their header, if their writer leaves off empty cells at the end."""
    if options.short_rows is False or (delimiter == WHITESPACE and not options.short_rows):
        return None
    lines = [row for row in rows if not row.is_comment]
    usual = usual_width(rows)
    start = next((at for at, row in enumerate(lines) if len(row.cells) >= usual), 0)
    if len(lines) - start < 2:
        return None
    first, *below = lines[start:]
    width = len(first.cells)
    short = [row for row in below if len(row.cells) < width]
    if not options.short_rows:
        is_names = first.cells[-1] and not all(map(_is_datum, first.cells[1:]))
        is_title = (
            len(below[0].cells) < width
            and not any(map(_is_datum, below[0].cells))
            and any(map(_is_datum, below[-1].cells))
        )
        is_habit = len(short) >= max(2, _HABIT * len(below)) and all(row.cells[-1] for row in below)
        if not (is_names and is_habit and 2 * usual > width) or is_title:
            return None
    return [
        replace(row, cells=row.cells + [""] * (width - len(row.cells)))
        if row.line > first.line and not row.is_comment
        else row
        for row in rows
    ]


def _numberless(padded: list[Record], rows: list[Record]) -> frozenset[int]:
    shortest = min(len(row.cells) for row in rows if row.line >= padded[0].line)
    columns = enumerate(zip(*(row.cells for row in padded), strict=False))
    return frozenset(
        at for at, cells in columns if at >= shortest and sum(map(is_number, cells)) < 2
    )


def _is_datum(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _has_spare_delimiters(data: list[Record], width: int, named: int) -> bool:
    """A shifted row ends in a spare cell only if its last value is missing, so none may be."""
    longer = sum(len(row.cells) > width for row in data)
    return longer > 1 and all(row.cells[named - 1 : named] != [""] for row in data)
