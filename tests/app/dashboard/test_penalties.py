import numpy as np
from playwright.sync_api import expect

from tests.app.dashboard.visit import patients_csv

DOSE = "<b>dose[0]"


def test_a_bounded_lasso_chooses_its_lambda_draws_its_path_and_clones(visit, page):
    visit.provokes(422)
    visit.open(f"/jobs/new?dataset={visit.stored(patients_csv().replace('dose', DOSE))}")
    visit.control("Penalty").select_option("elastic_net")
    visit.control("L1 ratio").fill("0.3")
    visit.control("Penalty").select_option("l1")
    expect(visit.control("L1 ratio")).to_be_hidden()
    expect(visit.control("Values to try")).to_be_hidden()
    visit.control("Choose it by cross-validation").check()
    visit.control("Values to try").fill("8")
    visit.unfold("Bounds and penalty factors")
    visit.click("Add a bound")
    row = page.locator(".named-row")
    offered = row.get_by_label("Applies to").evaluate("i => [...i.list.options].map(o => o.value)")
    assert offered == ["*", DOSE, "age", "ward", "ward=east", "ward=west", "(intercept)"]
    for label, text in {"Applies to": DOSE, "Low": "2", "High": "1"}.items():
        row.get_by_label(label).fill(text)
    visit.click("Run job")
    expect(row.get_by_role("alert")).to_contain_text("above the high end")
    row.get_by_label("Low").fill("")

    job = visit.run()
    visit.expect_status("Converged")
    result = visit.get(f"{job}/result")
    path = result["path"]
    expect(visit.card("Result")).to_contain_text(f"Active bounds{DOSE} (high)")
    expect(page.locator("ibcn-plot").first.locator(".point")).to_have_count(8 + 1)
    low, _, mean, ring = visit.traces("Validation curve")
    assert mean == {"x": path["lambda"], "y": path["score"]}
    assert low["y"] == np.subtract(path["score"], path["score_error"]).tolist()
    assert ring["x"] == [result["lambda"]]
    expect(visit.card("Path of lambda").get_by_role("listitem").first).to_have_text(DOSE)
    expect(page.get_by_role("img", name="Chart: Objective error")).to_be_hidden()

    visit.click("Clone", "link")
    expect(row.get_by_label("High")).to_have_value("1")
    assert visit.get(visit.run())["spec"] == visit.get(job)["spec"]


def test_a_cloned_study_keeps_every_setting_and_the_fields_that_any_reads(visit):
    spec = {
        "problem": {"type": "logistic", "omega": 0.25},
        "dataset": {"id": visit.stored(patients_csv()), "target": "outcome"},
    }
    grid = {"problem.penalty": ["l2", "smoothed_lp"], "problem.bounds": [None, {"age": [0, 1]}]}
    visit.open(f"/studies/new?like={visit.submit({'spec': spec, 'grid': grid}, '/v1/studies')}")
    code = visit.card("As code").locator("pre")
    expect(code).to_contain_text('"omega": 0.25')
    expect(code).to_contain_text('"problem.bounds": [null, {"age": [0, 1]}]')
    visit.control("Values").first.fill("l2, l1")
    expect(visit.control("Omega")).to_be_hidden()
    expect(code).not_to_contain_text("omega")
