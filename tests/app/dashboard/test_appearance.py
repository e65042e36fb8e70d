import re

from playwright.sync_api import expect

from tests.app.dashboard.visit import patients_csv

UNLABELLED = """() => [...document.querySelectorAll("input, select, textarea, button")]
    .filter(e => !e.ariaLabel && !e.labels.length && !(e.matches("button") && e.textContent))
    .map(e => e.outerHTML)"""


def brightness(page):
    colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
    return sum(map(int, re.findall(r"\d+", colour))) / (3 * 255)


def test_the_theme_follows_the_system_until_it_is_switched(visit_to, service):
    visit = visit_to(service, color_scheme="dark")
    visit.open("/studies")
    assert brightness(visit.page) < 0.2
    visit.click("Switch to the light theme")
    visit.page.reload()
    assert brightness(visit.page) > 0.8


def test_every_view_fits_a_phone_and_labels_its_controls(visit_to, service):
    visit = visit_to(service, viewport={"width": 360, "height": 740})
    page = visit.page
    long = "w" * 150
    dataset = visit.stored(patients_csv().replace("dose", long), filename=long)
    data = {"id": dataset, "target": "outcome"}
    spec = {"name": long, "problem": {"type": "logistic"}, "dataset": data}
    plan = {"name": long, "spec": spec, "grid": {"problem.lambda": [1]}, "folds": 2}
    study = visit.finished(plan, "/v1/studies")
    first, second, _ = visit.get(f"/v1/studies/{study}")["jobs"]
    views = {
        "/jobs": "table",
        f"/jobs/{first}": ".bars",
        f"/jobs/{first}/predict": ".dropzone",
        f"/jobs/compare?ids={first},{second}": ".trace",
        f"/jobs/new?clone={first}": "select",
        "/studies": "table",
        f"/studies/{study}": ".trace",
        f"/studies/new?like={study}": ".grid-row",
        "/datasets": "table",
        f"/datasets/{dataset}": "table",
    }
    for view, last_to_arrive in views.items():
        page.evaluate("document.querySelector('main')?.replaceChildren()")
        visit.open(view)
        page.locator(last_to_arrive).first.wait_for(state="attached")
        page.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, view
        assert page.evaluate(UNLABELLED) == [], view


def test_a_job_can_be_run_with_the_keyboard_alone(visit, page):
    def tab_to(target):
        target.wait_for()
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        raise AssertionError("Tab never reached it")

    visit.open("/jobs")
    new_job = page.get_by_role("link", name="New job")
    tab_to(new_job)
    expect(new_job).to_have_css("outline-style", "solid")
    page.keyboard.press("Enter")
    tab_to(visit.control("Logistic"))
    for _ in range(2):
        page.keyboard.press("ArrowUp")
    for label, text in {"Objective": "(x-1)**2", "Variables": "x = 0", "Name": "Typed"}.items():
        tab_to(visit.control(label))
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    visit.expect_status("Converged")
