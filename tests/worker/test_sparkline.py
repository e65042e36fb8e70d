import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jobs import history
from worker.reporter import Sparkline


@given(st.integers(1, 999), st.lists(st.integers(0, 999)))
def test_it_spans_the_run_evenly_however_the_batches_fall(length, cuts):
    records = np.repeat(np.arange(length, dtype=float)[:, None], len(history.FIELDS), axis=1)
    sparkline = Sparkline()
    for batch in np.split(records, sorted(cuts)):
        sparkline.extend(batch)
    values = sparkline.values()
    assert (values[0], values[-1]) == (0, length - 1)
    assert min(length, 16) <= len(values) <= 33
    assert len(set(np.diff(values[:-1]))) <= 1
