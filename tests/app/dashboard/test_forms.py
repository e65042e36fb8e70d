import re
import subprocess
import sys
import uuid

import pytest
from playwright.sync_api import expect

from tests.app.dashboard.visit import patients_csv


def test_fields_follow_the_schema_and_errors_stand_beside_them(visit, page):
    visit.provokes(422)
    models = visit.get("/openapi.json")["components"]["schemas"]
    visit.stored(patients_csv())  # The job is named after the file all the same.
    visit.open("/jobs/new")
    visit.upload("patients.csv", patients_csv())
    strength = models["LogisticSpec"]["properties"]["lambda"]
    expect(visit.control("Lambda")).to_have_attribute("placeholder", str(strength["default"]))
    offered = page.locator("[data-field]").evaluate_all("all => all.map(e => e.dataset.field)")
    for section, model in {
        "solver": "SolverSpec",
        "stop": "StopSpec",
        "start": "StartSpec",
    }.items():
        assert {f"{section}.{name}" for name in models[model]["properties"]} <= set(offered)

    visit.control("Lambda").fill("-1")
    visit.unfold("Seed, priority and webhook")
    visit.control("Priority").fill("soon")
    visit.unfold("Seed, priority and webhook")
    visit.click("Run job")
    visit.expect_error("Lambda", "greater than or equal to 0")
    visit.expect_error("Priority", "integer")
    expect(visit.control("Priority")).to_be_visible()
    expect(visit.control("Lambda")).to_be_focused()

    visit.control("Lambda").fill("1e-2")
    visit.control("Priority").fill("5")
    visit.unfold("More about the model")
    for choice in ("ill", "dose", "ward"):
        visit.control(choice).check()
    visit.click("Check")
    expect(page.get_by_text("The request is valid.")).to_be_visible()
    spec = visit.get(visit.run())["spec"]
    assert (spec["name"], spec["problem"]["lambda"], spec["priority"]) == ("patients.csv", 0.01, 5)
    assert spec["dataset"]["features"] == ["dose", "ward"]
    assert spec["dataset"]["positive_label"] == ["ill"]


def test_a_dropped_file_is_read_again_with_options_and_labels_then_deleted(visit, page):
    visit.provokes(422)
    visit.open("/datasets")
    dropped = page.evaluate_handle(
        """text => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], "dropped.csv"));
            return transfer;
        }""",
        "u;v\n1,5;-999\n2,5;7\n3,5;8\n",
    )
    page.locator(".dropzone").dispatch_event("drop", {"dataTransfer": dropped})
    expect(visit.card("Upload")).to_contain_text("3 rows × 2 columns")  # noqa: RUF001
    expect(visit.card("Upload")).to_contain_text("Delimitersemicolon")

    visit.unfold("Labels file and reading options")
    visit.control("Skip rows").fill("-1")
    visit.click("Read the file again")
    visit.expect_error("Skip rows", "greater than or equal to 0")
    visit.control("Skip rows").fill("")
    visit.control("Missing values").fill("-999, unknown")
    visit.choose_file("labels.txt", "1\n0\n1\n", "Labels file")
    headers = page.get_by_role("table", name="First rows").locator("th")
    expect(headers).to_have_count(3)
    expect(headers.filter(has_text="1 missing")).to_contain_text("v")

    address = page.get_by_role("link", name="New job").get_attribute("href")
    dataset = address.partition("=")[2]
    page.locator(f'a[href="#/datasets/{dataset}"]').click()
    expect(visit.card("Columns")).to_contain_text("1.5, 2.5, 3.5")
    visit.click("Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    page.wait_for_url("**/#/datasets")
    assert visit.http.get(f"/v1/datasets/{dataset}").status_code == 404


def test_an_expression_shows_where_it_is_wrong_and_then_its_minimum(visit, page):
    visit.provokes(422)
    visit.open("/jobs/new")
    visit.control("Expression").check()
    visit.control("Objective").fill("(x-3)**2 + abs(x)")
    visit.control("Variables").fill("x = .5\nv = [0] * 3")
    visit.click("Run job")
    visit.expect_error("Objective", "abs")
    expect(page.locator("mark")).to_have_text("a")
    assert visit.control("Objective").evaluate("area => area.selectionStart") == 11

    visit.control("Objective").fill("(x-3)**2 + sum((v+2)**2)")
    visit.run()
    cells = page.get_by_role("table", name="Variables").locator("td.numeric")
    expect(cells).to_have_count(4)
    values = [float(text) for text in cells.all_inner_texts()]
    assert values == pytest.approx([3, -2, -2, -2], abs=1e-5)


def test_a_curve_fit_draws_data_fit_and_residuals(visit, page):
    visit.open("/jobs/new")
    visit.control("Curve fit").check()
    visit.click("JSON", "radio")
    visit.control("Data as JSON").fill('{"columns": {"t": [2, 0, 1], "y": [2, 0, 4]}}')
    visit.control("Model").fill("a + b*t")
    visit.control("Parameters").fill("a = 0, b = 0")
    visit.run()

    data, fit = visit.traces("Data and fit")
    assert data == {"x": [0, 1, 2], "y": [0, 4, 2]}
    assert fit["y"] == pytest.approx([1, 2, 3], abs=1e-5)
    assert visit.traces("Residuals")[0]["y"] == pytest.approx([-1, 2, -1], abs=1e-5)
    # The slope's standard error is the root of 6 / 2.
    expect(page.get_by_role("table", name="Variables").get_by_role("row").last).to_contain_text(
        "1.73205"
    )


@pytest.mark.parametrize(("kind", "path"), [("job", "/jobs"), ("study", "/studies")])
def test_the_code_shown_makes_the_same_request_as_the_form(visit, tmp_path, kind, path):
    name = f"""it's "$(exit 1)" \\ `é` {uuid.uuid4().hex}"""
    file = tmp_path / "pat'ients; 1,2.csv"
    file.write_text(f"A title\n{patients_csv()}\n{name.split()[-1]},0,east,well")
    visit.open(f"{path}/new")
    visit.unfold("Labels file and reading options")
    visit.control("Skip rows").fill("1")
    visit.control("Header").select_option("true")
    visit.control("Number columns").fill("dose, age")
    visit.upload(file.name, file.read_text())
    visit.control("Name").fill(name)
    if kind == "study":
        visit.click("Vary a field")
        visit.control("Field").select_option("problem.intercept")

    code = visit.card("As code").locator("pre")
    expect(code).to_contain_text(name.split()[-1] if kind == "job" else "[true, false]")
    curl = code.text_content()
    visit.click("Python", "radio")
    scripts = {"bash": curl, sys.executable: code.text_content()}
    dataset = re.search(r'"id": "(\w+)"', curl)[1]
    visit.http.delete(f"/v1/datasets/{dataset}").raise_for_status()
    for interpreter, script in scripts.items():
        subprocess.run([interpreter, "-c", script], cwd=tmp_path, check=True)

    visit.run(kind)
    made = [item for item in visit.get(f"/v1{path}")["items"] if item["name"] == name]
    requests = [(item["spec"], item.get("grid")) for item in made]
    assert requests == [requests[0]] * 3
