import pytest
from playwright.sync_api import expect

from benchmarks.deployment import eventually
from tests.app.dashboard.visit import ENDLESS, patients_csv


def test_a_study_has_a_panel_for_each_block_size_and_a_line_for_each_method(visit, page):
    visit.provokes(422)
    visit.open(f"/studies/new?dataset={visit.stored(patients_csv())}")
    visit.click("Compare methods")
    visit.control("Repeats").fill("1")
    visit.unfold("Stopping")
    visit.control("Max iterations").fill("20")
    visit.control("Values").first.fill("1, 99")
    visit.click("Run study")
    expect(page.locator('[data-field="grid.solver.block_size"] .error')).to_contain_text("99")
    visit.control("Values").first.fill("1, 2")
    study = visit.run("study")

    visit.expect_status("Succeeded")
    expect(visit.card("Summary").get_by_role("row")).to_have_count(7)
    curves = visit.card("Mean curves")
    expect(curves.locator("figcaption")).to_have_text(["Block size 1", "Block size 2"])
    expect(curves.get_by_role("listitem")).to_contain_text(["ibcn", "bcd1", "bcd2"])
    visit.click("Gradient norm", "radio")
    served = [curve["gradient_norm"] for curve in visit.get(f"{study}/curves")["items"]]
    assert eventually(lambda: [line["y"] for line in visit.traces("Block size 2")] == served[3:])


def test_cross_validation_draws_the_curve_and_paths_and_leads_to_the_refit(visit, page):
    visit.open(f"/studies/new?dataset={visit.stored(patients_csv())}")
    visit.click("Cross-validate lambda")
    visit.control("Values").fill("1, 0.01")
    visit.control("Folds").fill("2")
    path = visit.run("study")
    visit.expect_status("Succeeded")
    study = visit.get(path)

    page.reload()
    curve, best = visit.traces("Validation curve")
    assert curve == {"x": [0.01, 1], "y": [row["score"] for row in reversed(study["summary"])]}
    assert best["x"] == [0.01]
    strongest = visit.traces("Coefficient paths")[0]["y"]
    assert strongest[0] > strongest[1] > 0
    visit.click("Open the refit on all rows", "link")
    page.wait_for_url(f"**/jobs/{study['best']['job']}")


@pytest.fixture
def endless_study(visit):
    study = visit.submit({"name": "Endless", "spec": ENDLESS, "repeats": 3}, "/v1/studies")
    yield study
    visit.http.post(f"/v1/studies/{study}/cancel")


def test_a_study_is_listed_cancelled_and_deleted(visit, page, endless_study):
    visit.provokes(404)  # Its charts may still be loading when it is deleted.
    visit.open("/studies")
    expect(page.get_by_role("row").nth(1)).to_contain_text("0 of 3")
    visit.click("Endless", "link")
    visit.click("Cancel")
    visit.expect_status("Cancelled")
    expect(visit.card("Progress")).to_contain_text("3 of 3 jobs finished")
    visit.click("Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    page.wait_for_url("**/#/studies")
    assert visit.http.get(f"/v1/studies/{endless_study}").status_code == 404
