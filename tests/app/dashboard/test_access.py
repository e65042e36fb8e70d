"""Keys and outages, each on a deployment of its own."""

from playwright.sync_api import expect

from tests.app.dashboard.visit import BOWL

ADA, BOB = "a" * 32, "b" * 32


def enter_key(visit, key):
    visit.control("API key").fill(key)
    visit.click("Continue")


def test_each_key_sees_its_own_jobs_and_a_newcomer_runs_the_example(deploy, visit_to):
    visit = visit_to(deploy(api_keys=f"ada:{ADA},bob:{BOB}", workers=1))
    page = visit.page
    visit.provokes(401, 404)
    visit.open("/jobs")
    enter_key(visit, "wrong")
    expect(page.get_by_text("That key was not accepted.")).to_be_visible()
    enter_key(visit, ADA)
    visit.click("Run an example")
    job = visit.created().removeprefix("/v1")
    visit.expect_status("Converged")
    expect(visit.card("Result")).to_contain_text("10 of 1,000 features")
    assert visit.download("progress.csv").startswith(b"iteration,objective")
    expect(visit.card("As code")).to_contain_text("Bearer $IBCN_API_KEY")
    assert ADA not in page.content()

    visit.click("Forget API key")
    enter_key(visit, BOB)
    expect(page).to_have_title("This page cannot be shown · IBCN")
    assert page.url.endswith(job)
    visit.click("Go to jobs", "link")
    expect(page.get_by_role("button", name="Run an example")).to_be_visible()
    visit.open("/datasets")
    visit.upload("mine.csv", "a,y\n1,2\n3,4\n")
    assert page.context.cookies() == []
    assert not any(ADA in url or BOB in url for url in visit.requests)


def test_outages_are_named_and_the_page_carries_on_after_them(deploy, visit_to):
    deployment = deploy("api", workers=1)
    visit = visit_to(deployment)
    visit.provokes(503, "net::ERR_")
    banner = visit.page.locator("#banner")
    visit.open(f"/jobs/{visit.submit(BOWL)}")
    expect(banner).to_contain_text("No worker is running")
    visit.expect_status("Queued")

    deployment.kill("redis")
    expect(banner).to_contain_text("Redis is away")
    deployment.kill("api")
    expect(banner).to_contain_text("The server is away")
    for part in ("redis", "api", "worker"):
        deployment.start(part)
    visit.expect_status("Converged")
    expect(banner).to_be_empty()
    assert visit.traces("Objective error")[0]["x"][0] == 0
