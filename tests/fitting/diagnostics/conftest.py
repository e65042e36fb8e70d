import pytest


@pytest.fixture(autouse=True)
def no_check_fails_unseen(caplog):
    """A check that raises is only logged, which would pass for silence."""
    yield
    assert [record.exc_text for record in caplog.get_records("call") if record.exc_info] == []
