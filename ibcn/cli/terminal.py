"""Answers go to stdout and everything else to stderr. No text is ever read as markup."""

import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python
from rich import box, table
from rich.console import Console
from rich.text import Text

from ibcn.cli.text import plain, shown

_UNBOUNDED_WIDTH = 100_000
_LONGEST_WHOLE, _FOLDED_WIDTH, _GUTTER = 24, 8, 2
_STYLES = {"succeeded": "green", "running": "cyan", "failed": "red", "cancelled": "yellow"}


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[object]]
    header: Sequence[str] | None = None


@dataclass(frozen=True)
class Line:
    text: str
    style: str = ""


@dataclass(frozen=True)
class _Column:
    heading: Text
    cells: list[Text]
    is_numeric: bool
    folds: bool
    least_width: int


Report = Iterable[Table | Line]


class Terminal:
    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.stderr = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._stdout = Console(markup=False, emoji=False, highlight=False)
        if not self._stdout.is_terminal:
            self._stdout.width = _UNBOUNDED_WIDTH

    def answer(self, document: object, report: Report, **head: Any) -> None:
        """For programs the document, after the fields of `head`; for people the report."""
        if self.as_json:
            value = to_jsonable_python(document)
            print(json.dumps(head | value if head else value), flush=True)
            return
        for part in report:
            if isinstance(part, Line):
                self._stdout.print(Text(plain(part.text), part.style), soft_wrap=True)
                continue
            for at, drawn in enumerate(_drawn(part, self._stdout.width)):
                self._stdout.print(drawn, new_line_start=at > 0)

    def note(self, text: str, style: str = "dim") -> None:
        self.stderr.print(Text(plain(text), style), soft_wrap=True)

    def warn(self, *warnings: str) -> None:
        for warning in warnings:
            self.note(f"Warning: {warning}", "yellow")

    def error(self, message: str) -> None:
        self.note(f"Error: {message}", "red")

    def log_handler(self) -> logging.Handler:
        return _Warnings(self)


class _Warnings(logging.Handler):
    def __init__(self, terminal: Terminal) -> None:
        super().__init__()
        self._terminal = terminal

    def emit(self, record: logging.LogRecord) -> None:
        self._terminal.warn(record.getMessage())


def status_style(status: str) -> str:
    return _STYLES.get(status, "")


def _drawn(content: Table, width: int) -> Iterator[table.Table]:
    """Long text folds. Columns that still do not fit go on below, beside the first one again."""
    titles = content.header or [""] * len(content.rows[0])
    first, *others = (
        _column(title, [row[at] for row in content.rows], is_last=at == len(titles) - 1)
        for at, title in enumerate(titles)
    )
    parts = [[first]]
    for column in others:
        needed = sum(each.least_width + _GUTTER for each in parts[-1]) + column.least_width
        if needed > width and len(parts[-1]) > 1:
            parts.append([first])
        parts[-1].append(column)
    for part in parts:
        yield _rich_table(part, has_header=content.header is not None)


def _column(title: str, values: list[object], *, is_last: bool) -> _Column:
    is_numeric = all(value is None or isinstance(value, int | float) for value in values)
    cells = [Text(t, status_style(t) if title == "status" else "") for t in map(shown, values)]
    heading = Text(plain(title))
    longest = max(cell.cell_len for cell in (heading, *cells))
    folds = longest > _LONGEST_WHOLE or (is_last and not is_numeric)
    least_width = min(longest, _FOLDED_WIDTH) if folds else longest
    return _Column(heading, cells, is_numeric, folds, least_width)


def _rich_table(columns: list[_Column], *, has_header: bool) -> table.Table:
    drawn = table.Table(
        box=box.SIMPLE_HEAD if has_header else None,
        show_header=has_header,
        show_edge=False,
        pad_edge=False,
        collapse_padding=has_header,
    )
    for column in columns:
        drawn.add_column(
            column.heading,
            justify="right" if column.is_numeric and has_header else "left",
            style="dim" if column is columns[0] and not has_header else "",
            no_wrap=not column.folds,
            overflow="fold",
        )
    for cells in zip(*(column.cells for column in columns), strict=True):
        drawn.add_row(*cells)
    return drawn
