import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jobs import history
from solver import Record


def records(norms):
    return [Record(at, 1.0, norm, None, 0.5, True, 2, 0.1) for at, norm in enumerate(norms)]


def test_the_stored_columns_are_the_solvers_record():
    assert Record._fields == history.FIELDS


@given(st.lists(st.none() | st.floats()))
def test_records_round_trip_and_what_json_cannot_hold_becomes_null(norms):
    packed = history.from_values(records(norms)).tobytes()
    finite = [norm if norm is not None and np.isfinite(norm) else None for norm in norms]
    expected = [record._asdict() for record in records(finite)]
    assert history.to_dicts(history.from_bytes(packed)) == expected


@given(st.lists(st.none() | st.just(1.0), min_size=1, max_size=200), st.integers(2, 50))
def test_thinning_keeps_the_ends_and_the_order(norms, points):
    kept = history.thin(history.from_values(records(norms)), points)[:, 0].tolist()
    assert (kept[0], kept[-1], len(kept)) == (0, len(norms) - 1, min(points, len(norms)))
    assert kept == sorted(set(kept))


def test_thinning_prefers_records_with_a_gradient_norm():
    norms = [1.0 if at % 7 == 0 else None for at in range(701)]
    thinned = history.thin(history.from_values(records(norms)), 12)
    assert np.isfinite(history.column(thinned, "gradient_norm")).all()
