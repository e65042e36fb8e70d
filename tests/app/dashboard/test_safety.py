import csv
import gzip
import io
from importlib.metadata import distribution

import pytest
from playwright.sync_api import expect

from tests.app.dashboard.visit import patients_csv

MARKUP = "<b>&lt;</b><img src=x>"
FORMULA = "=1+1"


@pytest.mark.parametrize("path", ["/", "/assets/js/main.js", "/assets/plotly.min.js"])
def test_files_come_with_a_strict_policy(service, path):
    headers = service.http.get(path).raise_for_status().headers
    policy = dict(part.split(" ", 1) for part in headers["content-security-policy"].split("; "))
    assert policy["script-src"] == policy["connect-src"] == "'self'"
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert headers["x-content-type-options"] == "nosniff"


def test_plotly_comes_from_its_wheel_compressed_and_cached(service):
    path = "/assets/plotly.min.js"
    script = distribution("plotly").locate_file("plotly/package_data/plotly.min.js").read_bytes()
    with service.http.stream("GET", path) as answer:
        assert gzip.decompress(b"".join(answer.iter_raw())) == script
    plain = service.http.get(path, headers={"Accept-Encoding": "identity"})
    assert plain.num_bytes_downloaded == len(script)
    again = service.http.get(path, headers={"If-None-Match": answer.headers["etag"]})
    assert again.status_code == 304


def test_users_text_stays_text_in_pages_charts_and_csv(visit, page):
    def expect_text_alone():
        expect(page.get_by_text(MARKUP).locator("visible=true").first).to_be_visible()
        expect(page.locator("main :is(b, img), main tspan[style*=bold]")).to_have_count(0)

    text = patients_csv().replace("dose", MARKUP).replace("well", FORMULA).replace("ill", "<b>ill")
    filename = MARKUP.replace("/", "")
    visit.open("/jobs/new")
    visit.upload(filename, text)
    visit.control("Name").fill(MARKUP)
    expect_text_alone()
    job = visit.run()

    expect(page).to_have_title(f"{MARKUP} · IBCN")
    plot = page.get_by_role("img", name="Chart: Coefficients")
    expect(plot.locator(".ytick text").first).to_have_text(MARKUP)
    plot.locator(".bars .point").first.hover(force=True)
    expect(plot.locator(".hovertext")).to_contain_text(MARKUP)
    expect_text_alone()

    visit.click("Predict", "link")
    visit.upload(filename, text)
    visit.click("Predict")
    spec = visit.get(job)["spec"]
    served = visit.http.post(
        f"{job}/predict", json={"dataset": {"id": spec["dataset"]["id"]}}
    ).json()
    expect(visit.figure("Accuracy")).to_have_text(f"{served['metrics']['accuracy']:.4g}")
    expect_text_alone()
    _, *rows = csv.reader(io.StringIO(visit.download("predictions.csv").decode()))
    assert [row[0] for row in rows] == [p.replace("=", "'=") for p in served["predictions"]]
    assert [[float(cell) for cell in row[1:]] for row in rows] == served["probabilities"]

    plan = {"name": MARKUP, "spec": spec, "grid": {"name": [MARKUP]}, "folds": 2}
    study = visit.finished(plan, "/v1/studies")
    visit.open(f"/studies/{study}")
    expect(page.locator(".xtick text").first).to_contain_text(MARKUP[:15])
    expect_text_alone()
    views = {
        "Jobs": "/jobs",
        "Compare": f"/jobs/compare?ids={job.rpartition('/')[2]}",
        filename: f"/datasets/{spec['dataset']['id']}",
    }
    for heading, view in views.items():
        visit.open(view)
        expect(page).to_have_title(f"{heading} · IBCN")
        expect_text_alone()
