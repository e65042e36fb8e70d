"""Every `python` and `sh` block of a page runs, in order, in one folder, against a real service.

A page's Python blocks share a namespace, and its shell blocks their variables. Whatever must not
run, such as an install or a benchmark, is fenced as `console` or `text`.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
DOCUMENTED_URL = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")
LINK = re.compile(r"\]\((?!\w+:)([^)#]+)")


def blocks(page):
    """The language, first line number and code of each."""
    text = page.read_text()
    return [
        (match[2], text.count("\n", 0, match.start(3)) + 1, textwrap.dedent(match[3]))
        for match in BLOCK.finditer(text)
    ]


def examples(page):
    return [block for block in blocks(page) if block[0] in ("python", "sh")]


def run_shell(code, place, home):
    # Otherwise a refusal passes for success. curl takes only one of its two ways to fail.
    (home / ".curlrc").write_text("fail-with-body" if "--fail-with-body" in code else "fail")
    state = home / "variables"
    state.touch()
    script = f"set -aeo pipefail; source '{state}'\n{code}\nexport -p > '{state}'"
    ran = subprocess.run(["bash", "-c", script], capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, f"{place}\n{code}\n{ran.stdout[-2000:]}\n{ran.stderr[-2000:]}"


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, service, tmp_path, tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("shell")
    monkeypatch.setenv("CURL_HOME", str(home))
    monkeypatch.setenv("IBCN_URL", service.url)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, line, documented in examples(page):
        code = DOCUMENTED_URL.sub(service.url, documented)
        if language == "sh":
            run_shell(code, f"{page.name}:{line}", home)
        else:
            exec(compile("\n" * (line - 1) + code, page, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_escapes_under_another_name(page):
    assert not {language for language, _, _ in blocks(page)} & {"bash", "shell", "py"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text()))
    assert [link for link in LINK.findall(prose) if not (page.parent / link).exists()] == []
