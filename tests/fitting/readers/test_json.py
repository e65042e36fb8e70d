import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.errors import TooLarge
from fitting.readers import ReadLimits, json_files
from tests.fitting.readers.support import columns, finite_floats, read, refusal

EXPECTED = {"size": [1.234, None, 3], "city": ["Zürich", None, "Rome"], "y": [1, 0, 1]}
FRAME = pd.DataFrame(EXPECTED)
RECORDS = json.loads(FRAME.to_json(orient="records"))
LAYOUTS = {
    **{name: FRAME.to_json(orient=name) for name in ("records", "columns", "index", "split")},
    "table": FRAME.to_json(orient="table", index=False),
    "lines": FRAME.to_json(orient="records", lines=True),
    "indented, one after another": "\r\n".join(json.dumps(row, indent=2) for row in RECORDS),
    "comments": "// exported\n" + "\n# next\n".join(map(json.dumps, RECORDS)),
    "UTF-16": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
    "NaN": json.dumps(FRAME.to_dict("records")),
    "keys left out": json.dumps([RECORDS[0], {"y": 0}, dict(reversed(RECORDS[2].items()))]),
    "wrapped": json.dumps({"count": 3, "results": RECORDS}),
    "wrapped twice": json.dumps({"data": {"flats": RECORDS}}),
    "lists": json.dumps(EXPECTED),
    "inline": json.dumps({"columns": EXPECTED}),
    "names and rows": json.dumps([list(EXPECTED), *(list(row.values()) for row in RECORDS)]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    table = read(LAYOUTS[layout])
    assert (columns(table), table.source.format) == (EXPECTED, "json")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('{"a": 1, "b": true}', {"a": [1], "b": ["true"]}),
        ("[[1, 2], [3, 4]]", {"x1": [1, 3], "x2": [2, 4]}),
        ("[1, 2]\n[3, 4]\n", {"x1": [1, 3], "x2": [2, 4]}),
        ("[1, 0, 1]", {"x1": [1, 0, 1]}),
        ('{"A": [[1], [3]], "b": [0, 1]}', {"x1": [1, 3], "label": [0, 1]}),
        (
            '[{"at": null}, {"at": {"x": 1, "y": {"z": 2}}}]',
            {"at.x": [None, 1], "at.y.z": [None, 2]},
        ),
        ('[{"a": 1.5}, {"a": "2"}, {"a": "NA"}]', {"a": [1.5, 2, None]}),
        ("[mm],[kg]\n1,2\n", {"[mm]": [1], "[kg]": [2]}),
        ("[1],[2],y\n1,2,3\n", {"[1]": [1], "[2]": [2], "y": [3]}),
    ],
)
def test_other_shapes(content, expected):
    assert columns(read(content)) == expected


def test_what_is_left_out_is_named():
    table = read('{"rows": [{"a": 1, "tags": null}, {"a": 2, "tags": ["u"]}], "next": 2}')
    assert columns(table) == {"a": [1, 2]}
    assert "and not 'next'" in table.warnings[0]
    assert "Left out 'tags'" in table.warnings[1]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ('{"a": 1}\n{"a": 2}\n{"a": 3,}\n', "JSON line 3"),
        ('[{"a": 1}, {"a": 2}', "cut short"),
        ('[{"a": 1, "a": 2}]', "'a' twice"),
        ('[{"a.b": 1, "a": {"b": 2}}]', "'a.b' twice"),
        ('[{"a": 1}, 2]', "Row 2"),
        ("[[1, 2], [3]]", "1 value for 2 columns"),
        ('{"a": [1, 2], "b": [3]}', "'b' has 1 value"),
        ('{"train": [{"a": 1}], "test": [{"a": 2}]}', "more than one list"),
        ('{"u": {"a": 1}, "v": {"a": 2}}', "rows or columns"),
        ('[{"a": [1]}]', "only lists"),
        ('[{"a": "\\ud800"}]', "surrogate"),
        ('[{"a": 1}, {"a": 2}, {"a": "two"}]', "'two'"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ("[]", "no data rows"),
    ],
)
def test_refusals(content, reason):
    assert reason in refusal(content).detail


def test_records_that_share_no_keys_meet_the_limits():
    content = json.dumps([{f"k{at}": 1} for at in range(200)])
    with pytest.raises(TooLarge, match="200 columns"):
        read(content, limits=ReadLimits(10**6, 100))
    with pytest.raises(TooLarge, match="limit of 100,000 bytes"):
        read(content, limits=ReadLimits(10**5, 1000))


@settings(max_examples=30)
@given(st.lists(st.dictionaries(st.sampled_from("abc"), finite_floats, min_size=1), min_size=1))
def test_numbers_come_back_exactly_whenever_a_key_first_appears(records):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_files, "_ROWS_AT_ONCE", 2)
        found = columns(read("\n".join(map(json.dumps, records))))
    assert found == {key: [row.get(key) for row in records] for row in records for key in row}
