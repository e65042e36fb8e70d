"""Answers go to stdout and everything else to stderr. No text is ever read as markup."""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python
from rich import box, table
from rich.console import Console
from rich.text import Text

from ibcn.cli.text import plain, shown

_UNBOUNDED_WIDTH = 100_000
_SQUEEZED_WIDTH = 24
_STYLES = {"succeeded": "green", "running": "cyan", "failed": "red", "cancelled": "yellow"}


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[object]]
    header: Sequence[str] | None = None


@dataclass(frozen=True)
class Line:
    text: str
    style: str = ""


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
            else:
                self._stdout.print(_drawn(part))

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


def _drawn(content: Table) -> table.Table:
    """Where it is too wide, long text folds and ids and numbers stay whole."""
    has_header = content.header is not None
    drawn = table.Table(
        box=box.SIMPLE_HEAD if has_header else None,
        show_header=has_header,
        show_edge=False,
        pad_edge=False,
        collapse_padding=has_header,
    )
    header = content.header or [""] * len(content.rows[0])
    for at, title in enumerate(header):
        values = [row[at] for row in content.rows if row[at] is not None]
        is_numeric = all(isinstance(value, int | float) for value in values)
        drawn.add_column(
            Text(plain(title)),
            justify="right" if is_numeric and has_header else "left",
            style="dim" if at == 0 and not has_header else "",
            no_wrap=title == "id",
            overflow="fold",
            min_width=min(max(map(len, map(shown, values)), default=0), _SQUEEZED_WIDTH // 2),
        )
    for row in content.rows:
        cells = zip(header, map(shown, row), strict=True)
        drawn.add_row(
            *(Text(t, status_style(t) if title == "status" else "") for title, t in cells)
        )
    return drawn
