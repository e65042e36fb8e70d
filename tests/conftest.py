import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("IBCN_TEST_DATA")
    if not folder:
        pytest.skip("set IBCN_TEST_DATA to the folder of public test data")
    return Path(folder).resolve()
