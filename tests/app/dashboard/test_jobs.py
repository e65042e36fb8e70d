import csv
import io
import json
import re
import uuid

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.deployment import eventually
from tests import api
from tests.app.dashboard.visit import BOWL, ENDLESS, SLOW, patients_csv


def last_drawn(visit):
    return visit.traces("Gradient norm")[0]["x"][-1]


def expect_growth(visit):
    seen = last_drawn(visit)
    eventually(lambda: last_drawn(visit) > seen)


def test_from_upload_through_a_live_chart_to_cancel_download_and_compare(visit, page):
    name = uuid.uuid4().hex
    visit.open("/jobs")
    visit.click("New job", "link")
    visit.upload("slow.csv", pd.DataFrame(SLOW).to_csv(index=False))
    expect(visit.control("Target")).to_have_value("y")
    expect(visit.control("Least squares")).to_be_checked()
    visit.control("Name").fill(name)
    visit.control("Lambda").fill("0")
    visit.unfold("Stopping")
    visit.control("Gradient norm").fill("0")
    visit.control("Max iterations").fill("1000000000")
    visit.unfold("Solver")
    visit.control("Preset").select_option("paper")
    visit.control("Block size").fill("1")
    slow = visit.run()

    expect(page.get_by_text("Streaming live")).to_be_visible()
    expect_growth(visit)
    visit.click("Show the best point")
    expect(visit.card("Best point so far").get_by_role("row")).to_have_count(6)
    visit.click("Cancel")
    visit.expect_status("Cancelled")
    result = visit.get(f"{slow}/result")
    expect(visit.figure("Iterations")).to_have_text(f"{result['iterations']:,}")
    expect(visit.card("Overview")).to_contain_text(result["message"])

    rows = list(csv.reader(io.StringIO(visit.download("solution.csv").decode())))
    assert [float(value) for _, value in rows[1:6]] == result["coefficients"]
    assert np.load(io.BytesIO(visit.download("solution.npy"))).tolist() == result["coefficients"]
    assert json.loads(visit.download("model.json")) == visit.get(f"{slow}/model")

    visit.click("Clone", "link")
    visit.control("Preset").select_option("auto (default)")
    visit.control("Block size").fill("")
    visit.control("Gradient norm").fill("")
    fast = visit.run()
    visit.expect_status("Converged")
    fresh = visit.http.post("/v1/jobs?validate_only=true", json=BOWL).json()
    assert visit.get(fast)["spec"]["solver"] == fresh["solver"]

    visit.open(f"/jobs?name={name}")
    expect(visit.control(f"Select {name}")).to_have_count(2)
    for box in visit.control(f"Select {name}").all():
        box.check()
    visit.click("Compare 2")
    expect(visit.card("Differences")).to_contain_text(re.compile(r"solver\.preset\s*auto\s*paper"))
    expect(visit.card("Differences")).not_to_contain_text("problem.type")
    quick, creeping = visit.traces("Gradient norm")
    assert quick["x"][-1] == visit.get(fast)["latest"]["iteration"]
    assert creeping["x"][-1] == result["iterations"]


def test_charts_show_the_history_against_iteration_or_time(visit, page):
    rosenbrock = {"objective": "100*(y-x**2)**2 + (1-x)**2", "variables": {"x": -1.2, "y": 1}}
    job = visit.finished({"problem": {"type": "expression", **rosenbrock}})
    records = visit.get(f"/v1/jobs/{job}/progress")["items"]
    visit.open(f"/jobs/{job}")

    assert visit.traces("Objective error")[0]["y"][0] == pytest.approx(24.2)
    sigma, rejected = visit.traces("Sigma")
    assert sigma["y"] == [record["sigma"] for record in records]
    assert rejected["x"] == [r["iteration"] for r in records if r["accepted"] is False] != []

    visit.click("Time", "radio")
    page.reload()
    assert visit.traces("Sigma")[0]["x"] == [record["seconds"] for record in records]


def test_polling_stands_in_for_a_stream_that_fails(visit, page, endless_job):
    visit.provokes("ERR_FAILED")
    page.route("**/events?*", lambda route: route.abort())
    visit.open(f"/jobs/{endless_job}")
    expect(page.get_by_text("Updating by polling")).to_be_visible()
    expect_growth(visit)
    visit.click("Cancel")
    visit.expect_status("Cancelled")
    expect(visit.card("Result")).to_be_visible()


def test_continue_from_here_then_delete(visit, page):
    dataset = {"id": visit.stored(patients_csv()), "target": "outcome"}
    spec = {"problem": {"type": "logistic"}, "dataset": dataset, "stop": {"max_iterations": 1}}
    first = visit.finished(spec)
    visit.open(f"/jobs/{first}")
    visit.expect_status("Max iterations")
    expect(visit.control("Progress toward the tolerance")).to_be_visible()

    visit.click("Continue from here", "link")
    visit.control("Max iterations").fill("")
    second = visit.run()
    visit.expect_status("Converged")
    start = visit.get(f"{second}/progress")["items"][0]["objective"]
    assert start == pytest.approx(visit.get(f"/v1/jobs/{first}/result")["objective"])
    expect(visit.card("Result").get_by_role("row").nth(1)).to_contain_text("dose")
    visit.control("Find by name").fill("WARD")
    expect(visit.card("Result").get_by_role("row")).to_contain_text(["Feature", "ward=", "ward="])

    visit.click("Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    page.wait_for_url("**/#/jobs")
    assert visit.http.get(second).status_code == 404


def test_the_list_pages_filters_and_stays_live_without_plotly(visit, page):
    tag = uuid.uuid4().hex
    for number in range(27):
        visit.submit(BOWL | {"name": f"{tag} {number}"})
    names = page.get_by_role("link", name=tag)
    visit.open("/jobs")
    visit.control("Search").fill(tag)
    page.wait_for_url(f"**name={tag}")
    expect(names).to_have_count(25)
    visit.click("Older")
    page.reload()
    expect(names).to_have_text([f"{tag} 1", f"{tag} 0"])
    visit.click("Newer")

    visit.control(f"Select {tag} 26").check()
    visit.submit(BOWL | {"name": f"{tag} late"})
    expect(page.get_by_role("row").nth(1)).to_contain_text(re.compile("late.*Converged"))
    expect(page.get_by_role("row").nth(1).get_by_role("img")).to_be_visible()
    expect(visit.control(f"Select {tag} 26")).to_be_focused()

    visit.control("Status").select_option("failed")
    expect(page.get_by_text("No job matches")).to_be_visible()
    assert not any("plotly" in url for url in visit.requests)


def test_an_unknown_job_or_address_is_explained(visit, page):
    visit.provokes(404)
    visit.open("/jobs/0123456789abcdef")
    detail = visit.http.get("/v1/jobs/0123456789abcdef").json()["detail"]
    expect(page.get_by_text(detail)).to_be_visible()
    visit.open("/nowhere")
    expect(page).to_have_title("No such page · IBCN")


def test_a_small_gradient_short_of_the_answer_shows_no_full_bar(visit, page):
    nanoamps = {"inline": {"columns": {"x": [1, 2, 3], "y": [2e-9, 4e-9, 7e-9]}}}
    spec = {"problem": {"type": "least_squares"}, "dataset": nanoamps}
    visit.open(f"/jobs/{visit.submit(spec | {'stop': {'max_iterations': 0}})}")
    expect(page.get_by_text("that alone is no answer")).to_be_visible()
    expect(page.get_by_text("of the way from")).to_have_count(0)


def test_a_browsers_event_source_stops_after_the_end(visit, page):
    job_id = visit.finished(ENDLESS | {"stop": {"max_iterations": 2}})
    page.goto(f"{visit.url}/healthz")
    listen = """url => new Promise((resolve) => {
        const [source, seen] = [new EventSource(url), []];
        for (const name of ["progress", "end"])
            source.addEventListener(name, () => seen.push(name));
        source.onerror = () => (source.readyState === source.CLOSED || seen[4]) && resolve(seen);
    })"""
    visit.provokes("404")  # The browser looks for an icon.
    assert page.evaluate(listen, f"/v1/jobs/{job_id}/events") == ["progress"] * 3 + ["end"]


def test_many_predictions_are_previewed_and_saved_beside_a_column(visit):
    spec = {"problem": {"type": "logistic"}, "dataset": {"id": visit.stored(patients_csv())}}
    spec["dataset"]["target"] = "outcome"
    visit.open(f"/jobs/{visit.finished(spec)}/predict")
    header, *lines = patients_csv(1200).splitlines()
    ids = [f"p{row}" for row in range(1200)]
    visit.upload(
        "new.csv", "\n".join(map(",".join, zip(["who", *ids], [header, *lines], strict=True)))
    )
    visit.click("Predict")
    expect(visit.card("Predictions")).to_contain_text("The first 1,000 rows")
    expect(visit.card("Predictions").locator(".figure", has_text="Rows")).to_contain_text("1,200")
    visit.card("Every row").get_by_label("who").check()
    saved = [line.split(",") for line in visit.download("predictions.csv").decode().splitlines()]
    assert saved[0] == ["who", "prediction", "probability_ill", "probability_well"]
    assert [row[0] for row in saved[1:]] == ids


def test_a_file_to_predict_is_read_as_the_training_data_was(visit):
    data = api.upload(visit.http, b"a,y\n1,2\n2,4\n6,12\n", missing_values="unknown")
    spec = {"problem": {"type": "least_squares", "lambda": 0}, "dataset": {"id": data["id"]}}
    visit.open(f"/jobs/{visit.finished(spec)}/predict")
    visit.upload("new.csv", "a\n10\nunknown\n30\n")
    visit.click("Predict")
    expect(visit.card("Predictions")).to_contain_text("training mean for 1 missing value")
