import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path
from uuid import uuid4

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.deployment import environment_with
from ibcn.cli.flags import PATH, PROBLEM, READING, SOLVING
from ibcn.cli.text import plain, write_csv

HOSTILE = "[bold red]x[/] [/nope] :smile: \x1b[2J\x9b31m\u202e"


def read_csv(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def test_submit_prints_the_result_for_people(ibcn, table):
    ran = ibcn("submit", table, "--problem", "logistic")
    assert "converged" in ran.out
    assert "(intercept)" in ran.out
    assert "submitted" in ran.err


def test_json_is_the_result_with_the_id_and_status(ibcn, table, service):
    answer = ibcn("submit", table, "--problem", "logistic", "--json").json
    result = service.http.get(f"/v1/jobs/{answer['id']}/result").json()
    assert answer == result | {
        "id": answer["id"],
        "status": "succeeded",
        "name": None,
        "error": None,
    }
    for command in ("watch", "result", "cancel"):
        assert ibcn(command, answer["id"], "--json").json == answer


def test_flags_override_the_spec_and_set_overrides_flags(ibcn, table):
    Path("spec.json").write_text('{"problem": {"type": "huber", "lambda": 5}, "seed": 7}')
    flags = (
        "--spec spec.json --lambda 0.5 --no-intercept --target 3 --features a,b --scale maxabs "
        "--block-size 1,2 --preset paper --tolerance 0 --priority -3 --max-iterations 9 "
        "--set problem.delta=.25 --set max-iterations=4 --set solver.selection=cyclic"
    )
    spec = ibcn("submit", table, *flags.split(), "--validate-only").json
    assert {"lambda": 0.5, "intercept": False, "delta": 0.25}.items() <= spec["problem"].items()
    assert {"features": ["a", "b"], "scale": "maxabs"}.items() <= spec["dataset"].items()
    assert {"block_size": [1, 2], "selection": "cyclic"}.items() <= spec["solver"].items()
    assert {"gradient_norm": 0, "max_iterations": 4}.items() <= spec["stop"].items()
    assert (spec["seed"], spec["priority"]) == (7, -3)


def test_every_flag_names_a_field_of_the_api(service):
    api = service.http.get("/openapi.json").json()
    schemas = api["components"]["schemas"].values()
    fields = {name for schema in schemas for name in schema.get("properties", {})}
    flags = {flag.field.rpartition(".")[2] for flag in PROBLEM.flags + PATH.flags + SOLVING.flags}
    assert flags - fields == {"spec_file", "assignments"}
    options = {option["name"] for option in api["paths"]["/v1/datasets"]["post"]["parameters"]}
    assert {flag.field for flag in READING.flags} ^ options == {"labels", "filename"}


def test_no_wait_prints_only_the_id_for_later_commands(ibcn, table):
    dataset = ibcn("upload", table, "--json").json["id"]
    job = ibcn("submit", dataset, "-p", "logistic", "--positive-label", 0, "--no-wait").out.strip()
    saves = "--save-solution x.npy --save-model m.json --save-progress p.csv"
    result = ibcn("result", job, "--json", *saves.split()).json

    assert result["coefficients"][0] < 0
    assert np.load("x.npy").tolist() == result["coefficients"]
    assert json.loads(Path("m.json").read_text())["coefficients"] == result["coefficients"]
    assert len(read_csv(Path("p.csv").read_text())) == result["iterations"] + 2
    restart = ibcn(
        "submit", dataset, "-p", "logistic", "--positive-label", 0, "--start", job, "--json"
    )
    assert restart.json["iterations"] == 0


def test_formulas_need_no_problem_flag(ibcn):
    flags = ["--objective", "(a-2)^2 + sum((v-a)^2)", "--variable", "a=-1", "--variable", "v=0,1"]
    variables = ibcn("submit", *flags, "--json").json["variables"]
    assert [variables["a"], *variables["v"]] == pytest.approx([2, 2, 2], abs=1e-5)

    Path("line.csv").write_text("x,y\n1,2.1\n2,3.9\n3,6\n")
    ran = ibcn(
        "submit", "line.csv", "--model", "k*x", "--parameter", "k=1", "--save-fit", "fit.csv"
    )
    assert "standard error" in ran.out
    header, first, *_ = read_csv(Path("fit.csv").read_text())
    assert header == ["x", "y", "fitted", "residual"]
    assert float(first[2]) == pytest.approx(27.9 / 14)


def test_stdin_and_a_labels_file(ibcn, monkeypatch):
    Path("labels").write_text("cat\ndog\n")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1 2\n3 4\n")))
    dataset = ibcn("upload", "-", "--labels", "labels", "--no-header", "--json").json
    assert dataset["preview"] == [[1, 2, "cat"], [3, 4, "dog"]]
    assert "cat, dog" in ibcn("datasets", dataset["id"]).out
    assert dataset["id"] in ibcn("datasets", "--all").out
    ibcn("delete", dataset["id"])
    ibcn("datasets", dataset["id"], code=2)


def test_exit_codes_mirror_a_cancelled_job(ibcn, endless_job):
    assert ibcn("result", endless_job.id, "--incumbent", "--json").json["status"] == "running"
    assert ibcn("cancel", endless_job.id, "--json").json["termination"] == "cancelled"
    assert "cancelled" in ibcn("watch", endless_job.id, code=3).out


def test_exit_codes_mirror_a_failed_job(ibcn):
    Path("counts.csv").write_text("x,y\n1,2\n2,3\n3,5\n")
    overflowing = ["-p", "poisson", "--set", "start.x=[1e6]"]
    answer = ibcn("submit", "counts.csv", *overflowing, "--json", code=1).json
    assert answer["status"] == "failed"
    assert answer["error"] in ibcn("result", answer["id"], code=1).out
    assert answer["error"] in ibcn("predict", answer["id"], "counts.csv", code=1).err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("submit table.csv", "--problem"),
        ("submit absent.csv -p logistic", "absent.csv: No such file"),
        ("submit . -p logistic", "Is a directory"),
        ("submit table.csv -p logistik", "logistic"),
        ("submit table.csv -p logistic --lambda -1", "(--lambda)"),
        ("submit table.csv -p logistic --lambda much", "--lambda"),
        ("submit table.csv -p logistic --set seed", "NAME=VALUE"),
        ("submit table.csv -p logistic --set problem.type.x=1", "no fields inside"),
        ("submit table.csv -p logistic --format png", "(--format)"),
        ("submit table.csv -p logistic --save-model absent/m.json", "absent"),
        ("submit --spec table.csv", "is not JSON"),
        ("study table.csv -p logistic --grid lambda=1,-1", "grid.problem.lambda"),
        ("watch nothing/../there?", "no job or study"),
        ("watch .", "no job or study"),
        ("jobs --status asleep", "(--status)"),
    ],
)
def test_a_mistake_is_one_line(ibcn, table, command, message):
    ran = ibcn(*command.split(), code=2)
    assert ran.out == ""
    assert ran.err.count("Error: ") == 1
    assert ran.err.splitlines()[-1].startswith("Error: ")
    assert message in ran.err.splitlines()[-1]


def test_a_refusal_is_json_too(ibcn, table):
    answer = ibcn("submit", table, "-p", "logistic", "--seed", -1, "--json", code=2).json
    assert answer["problem"]["field"] == "seed"


def test_jobs_are_filtered_and_paged(ibcn, table):
    name = uuid4().hex
    ids = [ibcn("submit", table, "-p", "huber", "--name", name, "--no-wait").out for _ in range(3)]
    first = ibcn("jobs", "--name", name, "--limit", 2, "--json").json
    rest = ibcn("jobs", "--name", name, "--cursor", first["next_cursor"], "--json").json
    assert [job["id"] + "\n" for job in first["items"] + rest["items"]] == ids[::-1]
    assert "huber" in ibcn("jobs", ids[0].strip()).out


def test_a_study_from_grid_to_prediction(ibcn, table):
    flags = "-p logistic --grid lambda=0.01,100 --folds 3 --name path --json"
    study = ibcn("study", table, *flags.split()).json

    assert study["best"]["settings"] == {"problem.lambda": 0.01}
    assert "Best: problem.lambda 0.01" in ibcn("watch", study["id"]).out
    assert study["id"] in ibcn("studies", "--all").out
    assert "objective error" in ibcn("studies", study["id"], "--curves", "iteration").out
    assert ibcn("studies", study["id"], "--paths", 1).out.splitlines()[-1].startswith("a ")
    by_study, by_job = (
        ibcn("predict", it, table).out for it in (study["id"], study["best"]["job"])
    )
    assert by_study == by_job
    assert "accuracy" in by_study


def test_predictions_are_saved_beside_chosen_columns(ibcn, table, two_classes):
    job = ibcn("submit", table, "-p", "logistic", "--no-wait").out.strip()
    whole = ibcn("predict", job, table, "--json", "-o", "all.csv").json
    _, *rows = read_csv(Path("all.csv").read_text())
    assert [[float(cell) for cell in row[1:]] for row in rows] == whole["probabilities"]

    ran = ibcn("predict", job, table, "-o", "few.csv", "--columns", "y,a", "--no-probabilities")
    assert ran.out.split()[:3] == ["rows", "60", "accuracy"]
    assert read_csv(Path("few.csv").read_text())[0] == ["y", "a", "prediction"]
    expected = np.column_stack([two_classes[1], two_classes[0][:, 0], whole["predictions"]])
    assert np.loadtxt("few.csv", delimiter=",", skiprows=1).tolist() == expected.tolist()

    before = Path("few.csv").read_text()
    assert "'id'" in ibcn("predict", job, table, "-o", "few.csv", "--columns", "id", code=2).err
    assert Path("few.csv").read_text() == before
    assert "--output" in ibcn("predict", job, table, "--columns", "a", code=2).err


def test_a_study_from_a_file(ibcn):
    spec = {"problem": "sparse_least_squares", "dataset": {"generate": {"rows": 20, "columns": 5}}}
    Path("study.json").write_text(json.dumps({"spec": spec, "grid": {"solver.block_size": [1, 5]}}))
    study = ibcn("study", "study.json", "--grid", "method=ibcn,bcd2", "--repeats", 2, "--json").json
    assert (len(study["summary"]), len(study["jobs"])) == (4, 8)


def test_users_text_stays_text(ibcn, client):
    labels = ["=1+1", "@SUM(A1)"] * 3
    dataset = client.upload({HOSTILE: range(6), "y": labels})
    ran = ibcn("submit", dataset.id, "-p", "logistic", "--name", HOSTILE)
    job = ran.out.split()[1]
    refusal = ibcn("submit", dataset.id, "-p", "logistic", "--target", f"{HOSTILE}!", code=2)

    for text in (ran.out, ibcn("jobs", "--name", job).out, ibcn("datasets", dataset.id).out):
        assert "[bold red]x[/] [/nope] :smile: " in text
    assert not set("\x1b\x9b\u202e") & set(ran.out + ran.err + refusal.err)
    rows = read_csv(ibcn("predict", job, dataset.id, "--output", "-").out)
    assert {row[0] for row in rows[1:]} == {"'=1+1", "'@SUM(A1)"}


@given(st.text(st.characters(exclude_categories=()), max_size=20))
def test_plain_text_is_one_line_without_controls(text):
    assert len(plain(text).splitlines()) <= 1
    assert not any(byte < 32 or byte == 127 for byte in plain(text).encode())


@given(st.text("=+-@;\t\r\n\"' a,", max_size=8), st.sampled_from(",;\t"))
def test_no_cell_starts_a_formula_whatever_separator_reads_it(text, separator):
    file = io.StringIO(newline="")
    write_csv(file, ["id", "name"], [[1, text]])
    rows = csv.reader(io.StringIO(file.getvalue(), newline=""), delimiter=separator)
    assert not any(cell.strip().startswith(tuple("=+-@")) for row in rows for cell in row)


def test_a_terminal_shows_a_bar_and_ctrl_c_leaves_the_job_running(service, endless_job):
    screen, terminal = pty.openpty()
    environment = environment_with(url=service.url) | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [sys.executable, "-m", "ibcn", "watch", endless_job.id],
        stderr=terminal,
        env=environment,
        # A test run that was started in the background has SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"iteration") < 2:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"ibcn cancel" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert endless_job.refresh().status == "running"


def test_a_table_wider_than_the_terminal_loses_no_cell(ibcn, client, monkeypatch):
    dataset = client.upload({"x": range(24), "y": [f"kind {at // 2}" for at in range(24)]})
    result = ibcn("submit", dataset.id, "-p", "multinomial", "--json").json
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "50")
    screen = ibcn("result", result["id"]).out
    assert screen.count("(intercept)") > 1
    assert all(f"{value:.6g}" in screen for value in result["intercept"])
