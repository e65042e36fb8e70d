import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.dashboard.visit import ENDLESS, PATIENCE_MS, Visit

NO_BACKGROUND_TRAFFIC = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


# Not for the session: Playwright's event loop would be in the way of other packages' tests.
@pytest.fixture(scope="package")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        path = (
            os.environ.get("IBCN_TEST_BROWSER")
            # With no windows to build for each page, it takes half the CPU time.
            or shutil.which("chromium-headless-shell")
            or shutil.which("chromium")
            or playwright.chromium.executable_path
        )
        if not Path(path).exists():
            pytest.skip("install chromium, or set IBCN_TEST_BROWSER to a Chromium executable")
        yield playwright.chromium.launch(executable_path=path, args=NO_BACKGROUND_TRAFFIC)


@pytest.fixture
def visit_to(browser):
    """Opens a browser on a deployment. Any console error or outside request fails the test."""
    visits = []

    def start(deployment, **context_options):
        visits.append(Visit(browser.new_context(**context_options), deployment))
        return visits[-1]

    yield start
    for visit in visits:
        visit.close()
    assert [fault for visit in visits for fault in visit.faults()] == []


@pytest.fixture
def visit(visit_to, service):
    return visit_to(service)


@pytest.fixture
def page(visit):
    return visit.page


@pytest.fixture
def endless_job(visit):
    job_id = visit.submit(ENDLESS)
    yield job_id
    visit.http.post(f"/v1/jobs/{job_id}/cancel")
