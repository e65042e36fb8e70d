"""A user at a browser, and the data that the tests share."""

import re
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

PATIENCE_MS = 60_000
BOWL = {"problem": {"type": "expression", "objective": "(x-3)**2", "variables": {"x": 0}}}
_NOISE = np.random.default_rng(0).normal(size=(7, 30))
# Nearly equal columns, over which steps in one coordinate creep for millions of iterations.
SLOW = {name: (_NOISE[5] + 1e-3 * _NOISE[at]).tolist() for at, name in enumerate("abcde")}
SLOW["y"] = _NOISE[6].tolist()
ENDLESS = {
    "problem": {"type": "least_squares", "lambda": 0},
    "dataset": {"inline": {"columns": SLOW}},
    "solver": {"preset": "paper", "block_size": 1},
    "stop": {"gradient_norm": 0, "max_iterations": 10**9},
}


def patients_csv(rows=60):
    """Two numbers, a word and a label that the first number mostly decides."""
    generator = np.random.default_rng(0)
    lines = ["dose,age,ward,outcome"]
    for dose, age, noise in generator.normal(size=(rows, 3)).round(3):
        ward = generator.choice(["east", "west"])
        lines.append(f"{dose},{age},{ward},{'well' if 2 * dose + noise > 0 else 'ill'}")
    return "\n".join(lines)


class Visit:
    def __init__(self, context, deployment):
        self.url = deployment.url
        self.http = deployment.http
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.requests = []
        self._errors = []
        self._expected = []
        context.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self._errors.append(error.stack))
        self.page.on("console", self._on_console)

    def _on_console(self, message):
        if message.type == "error":
            self._errors.append(message.text)

    def provokes(self, *causes):
        """Chromium logs every failed request, also one that the page handles."""
        self._expected += [f"Failed to load resource: .*{cause}" for cause in causes]

    def faults(self):
        outside = [url for url in self.requests if not url.startswith(f"{self.url}/")]
        return outside + [
            error for error in self._errors if not any(re.match(e, error) for e in self._expected)
        ]

    def close(self):
        self.page.context.close()

    def open(self, view):
        self.page.goto(f"{self.url}/#{view}")

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()

    def control(self, label):
        return self.page.get_by_label(label, exact=True)

    def card(self, heading):
        return self.page.get_by_role("region", name=heading, exact=True)

    def unfold(self, heading):
        self.page.locator("summary", has_text=heading).click()

    def choose_file(self, name, text, label="Data file"):
        file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        self.control(label).set_input_files(file)

    def upload(self, name, text):
        self.choose_file(name, text)
        expect(self.page.get_by_role("table", name="First rows")).to_be_visible()

    def run(self, kind="job"):
        """Submit the form. Gives the API path of what it made."""
        self.click(f"Run {kind}")
        return self.created()

    def created(self):
        self.page.wait_for_url(re.compile(r"#/\w+/[0-9a-f]+$"))
        return "/v1" + self.page.url.partition("#")[2]

    def expect_status(self, text):
        expect(self.page.locator(".page-header .badge")).to_have_text(text)

    def expect_error(self, label, text):
        expect(self.control(label)).to_have_attribute("aria-invalid", "true")
        expect(self.control(label)).to_have_accessible_description(re.compile(text))

    def figure(self, label):
        return self.page.locator(".figure", has_text=label).locator("dd")

    def traces(self, title):
        """What Plotly has drawn in the chart, once it has any point."""
        plot = self.page.get_by_role("img", name=f"Chart: {title}", exact=True)
        plot.locator(".trace").first.wait_for(state="attached")
        return plot.evaluate("plot => plot.data.map(({x, y}) => ({x, y}))")

    def download(self, name):
        with self.page.expect_download() as started:
            self.click(name)
        return Path(started.value.path()).read_bytes()

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def submit(self, spec, path="/v1/jobs"):
        return self.http.post(path, json=spec).raise_for_status().json()["id"]

    def finished(self, spec, path="/v1/jobs"):
        created = self.submit(spec, path)
        assert self.get(f"{path}/{created}", wait=60)["status"] == "succeeded"
        return created

    def stored(self, text, **options):
        answer = self.http.post("/v1/datasets", content=text, params=options)
        return answer.raise_for_status().json()["id"]
