"""A damaged workbook is refused as such, and a bug of ours is not."""

import random

import pytest

from fitting.errors import InvalidInput, ReportedError
from fitting.readers import workbook
from tests.fitting.readers.sheets import NAMES, ROWS, as_xlsx
from tests.fitting.readers.support import read

BOOK = as_xlsx([NAMES, *ROWS], percent_column="B")


def test_a_mutated_workbook_is_read_or_refused():
    draw, reasons = random.Random(0), []
    for _ in range(100):
        content = bytearray(BOOK)
        for _ in range(3):
            content[draw.randrange(len(content))] = draw.randrange(256)
        try:
            read(bytes(content), format="xlsx")
        except InvalidInput as error:
            reasons.append(str(error))
    assert sum("damaged" in reason for reason in reasons) > 30


@pytest.mark.parametrize("step", ["_check_extents", "_choose_sheet", "percent_columns"])
def test_our_own_bug_is_not_called_damage(step, monkeypatch):
    monkeypatch.setattr(workbook, step, lambda *_: 1 / 0)
    with pytest.raises(ReportedError, match="fault of its own"):
        read(BOOK)
