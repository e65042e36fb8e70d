"""A service without keys whose operator trusts the proxy, under /tools/ibcn."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from benchmarks.deployment import Deployment, environment_with
from ibcn import Client
from tests.api import answer, refusal
from tests.app.dashboard.visit import BOWL, patients_csv
from tests.proxy import proxy_to, self_signed

ROOT = "/tools/ibcn"


@pytest.fixture(scope="module")
def behind(tmp_path_factory):
    folder = tmp_path_factory.mktemp("behind")
    with Deployment(folder, root_path=ROOT, keyless_proxy=True, workers=1) as deployment:
        yield deployment


def test_the_dashboard_and_the_api_docs_stay_under_the_path(behind, visit_to):
    spec = {"problem": {"type": "logistic"}, "dataset": {"target": "outcome"}}
    with proxy_to(behind.url, ROOT) as url:
        visit = visit_to(SimpleNamespace(url=url, http=behind.http))
        spec["dataset"]["id"] = visit.stored(patients_csv())
        visit.open(f"/jobs/{visit.finished(spec)}")
        visit.expect_status("Converged")
        visit.click("Predict", "link")
        visit.upload("new.csv", patients_csv(30))
        visit.click("Predict")
        assert len(visit.download("predictions.csv").splitlines()) == 31
        visit.click("API", "link")
        expect(visit.page.get_by_text("/v1/studies", exact=True).first).to_be_visible()


def test_the_client_and_the_command_line_work_through_tls(behind, tmp_path, monkeypatch):
    certificate, tls = self_signed(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    kept = {"Host": "ibcn.example"}
    with proxy_to(behind.url, ROOT, kept, strips=False, tls=tls) as url, Client(url) as client:
        job = client.submit(BOWL)
        assert [record.iteration for record in job.progress()] == [*range(job.latest.iteration + 1)]
        command = [sys.executable, "-m", "ibcn", "jobs", "--url", url]
        assert job.id in subprocess.check_output(command, env=environment_with(), text=True)


def test_the_path_without_its_slash_leads_to_the_dashboard(behind):
    assert behind.http.get(ROOT).headers["location"] == f"{ROOT}/"


def test_other_sites_are_still_refused(behind):
    def get(origin, **headers):
        return behind.http.get(
            "/v1/jobs", headers={"Origin": origin, "Via": "1.1 proxy", **headers}
        )

    for told in ({"X-Forwarded-Host": "a.example:8"}, {"Forwarded": 'for=x;host="a.example:8"'}):
        answer(get("https://a.example:8", **told))
        refusal(get("https://b.example:8", **told), 403)
    assert "X-Forwarded-Host" in refusal(get("null"), 403)["detail"]
    refusal(behind.http.get("/v1/jobs", headers={"Host": "rebound.example"}), 403)
