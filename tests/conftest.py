import gc
import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks.deployment import Deployment

pytest.register_assert_rewrite("tests.api")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("IBCN_TEST_DATA")
    if not folder:
        pytest.skip("set IBCN_TEST_DATA to the folder of public test data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """Valkey, the API and a worker with two slots, shared by the tests that break nothing."""
    with Deployment(tmp_path_factory.mktemp("service")) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def s3():
    from benchmarks.object_store import ObjectStore  # moto is slow to import.

    with ObjectStore() as store:
        yield store


@pytest.fixture
def deploy(tmp_path):
    """Starts a deployment for this test alone, from roles and `IBCN_*` settings in lower case."""
    with ExitStack() as stack:
        yield lambda *roles, **settings: stack.enter_context(
            Deployment(tmp_path / "deployment", roles or ("api", "worker"), **settings)
        )


@pytest.fixture
def http(service):
    return service.http


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and tests stay for good, and each full collection would walk them all."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    """Files that wait go first, while there is other work for the cores, and short ones last."""
    rank = {"worker": -1, "solver": 1, "fitting": 2}
    items.sort(key=lambda item: rank.get(item.nodeid.removeprefix("tests/").partition("/")[0], 0))


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
