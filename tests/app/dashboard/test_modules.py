"""The modules that hold no page, run in the browser."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture(scope="module")
def run(browser, service):
    """Evaluates `body` with a module's exports as `m` and the argument as `given`."""
    page = browser.new_page()
    page.goto(f"{service.url}/#/nowhere")
    yield lambda module, body, argument=None: page.evaluate(
        f"""async text => {{
            const [m, given] = [await import("./assets/js/{module}.js"), JSON.parse(text)];
            {body}
        }}""",
        json.dumps(argument),
    )
    page.close()


def test_a_million_iterations_are_kept_as_a_few_that_lose_no_rare_event(run):
    records, rejected = run(
        "api/history",
        """
        const history = new m.History();
        for (let iteration = 0; iteration <= 1e6; iteration++) {
            const gradient_norm = iteration % 500 === 7 ? 1 : null;
            history.add({ iteration, gradient_norm, accepted: iteration !== 654321 });
        }
        history.add({ iteration: 5, accepted: false });
        return [history.records, history.rejected];
        """,
    )
    iterations = [record["iteration"] for record in records]
    assert 500 <= len(records) <= 1001
    assert iterations == sorted(set(iterations))
    assert iterations[-1] == 10**6
    assert all(record["gradient_norm"] for record in records[:-1])
    assert [record["iteration"] for record in rejected] == [654321]


@given(
    st.dictionaries(
        st.from_regex(r"[a-z]\w{0,5}", fullmatch=True), NUMBERS | st.lists(NUMBERS), min_size=1
    )
)
def test_start_values_survive_being_shown_and_read_back(run, starts):
    body = "return JSON.stringify(m.parseStarts(m.formatStarts(given)))"
    assert json.loads(run("forms/values", body, starts), parse_int=float) == starts


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("10", 10),
        ("auto", "auto"),
        ("1, 2,3", [1, 2, 3]),
        ("[1]", [1]),
        ("[0, 1], [2]", [[0, 1], [2]]),
        ("1e999", "1e999"),
        ("[1,", "[1,"),
    ],
)
def test_typed_values_become_json_or_reach_the_server_as_typed(run, typed, value):
    schema = "{anyOf: [{type: 'integer'}, {type: 'array', items: {}}, {type: 'string'}]}"
    assert run("forms/values", f"return m.parseValue(given, {schema})", typed) == value
