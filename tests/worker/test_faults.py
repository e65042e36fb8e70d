"""Each fault, done to real processes."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import redis

from benchmarks.deployment import Deployment, eventually
from tests import api
from tests.api import answer, refusal

SETTINGS = {"workers": 1, "lease_seconds": 3, "checkpoint_seconds": 0.2}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("faults"), **SETTINGS) as deployment:
        yield deployment


@pytest.fixture
def deployment(shared):
    """Whole again, whatever the last test did to it."""
    shared.mend()
    return shared


def restart(deployment, *names):
    for name in names:
        deployment.kill(name)
    for name in names:
        deployment.start(name)
    eventually(lambda: deployment.http.get("/v1/jobs").is_success)


def kill_child(deployment):
    for child in eventually(lambda: deployment.children("worker")):
        child.kill()


def kill_worker_parent(deployment):
    deployment.processes["worker"].kill()
    deployment.processes["worker"].wait()
    deployment.start("worker")


def terminate_worker(deployment, *, group):
    if group:
        deployment.signal("worker", signal.SIGTERM)
    else:
        deployment.processes["worker"].terminate()
    assert deployment.processes["worker"].wait(30) == 0


def checkpointed(http, job_id):
    under_way = api.under_way(http, job_id)
    incumbent = eventually(lambda: http.get(f"/v1/jobs/{job_id}/incumbent").json().get("iteration"))
    api.under_way(http, job_id, max(incumbent, under_way["latest"]["iteration"]) + 1)
    return incumbent


def untimed(records):
    return [record | {"seconds": None} for record in records]


FAULTS = {
    "child": kill_child,
    "worker": kill_worker_parent,
    "api": lambda deployment: restart(deployment, "api"),
    "redis": lambda deployment: restart(deployment, "redis"),
    "everything": lambda deployment: restart(deployment, "redis", "api", "worker"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_job_goes_on_after_kill_9_with_the_same_numbers(deployment, fault):
    http = deployment.http
    job_id = api.submit(http, api.slow_spec())
    checkpoint = checkpointed(http, job_id)
    before = api.history(http, job_id)

    FAULTS[fault](deployment)
    if fault in ("child", "worker", "everything"):
        eventually(lambda: api.get(http, job_id)["attempts"] == 2)
    api.under_way(http, job_id, len(before) + 2000)
    assert api.cancel(http, job_id)["status"] == "cancelled"

    records, result = api.history(http, job_id), api.get(http, job_id, "result")
    assert records[: checkpoint + 1] == before[: checkpoint + 1], "it began again from the start"
    assert api.iterations(records) == list(range(result["iterations"] + 1))
    undisturbed = api.submit(http, api.slow_spec(result["iterations"]))
    assert api.result(http, undisturbed)["coefficients"] == result["coefficients"]
    assert untimed(api.history(http, undisturbed)) == untimed(records)


def test_a_path_goes_on_after_kill_9_with_the_same_scores(deployment):
    http = deployment.http
    job_id = api.submit(http, api.path_spec(1000, folds=30))  # Slow enough to outlast the test.
    checkpoint = checkpointed(http, job_id)
    before = api.history(http, job_id)
    kill_child(deployment)
    eventually(lambda: api.get(http, job_id)["attempts"] == 2)
    api.under_way(http, job_id, len(before) + 10)
    api.cancel(http, job_id)

    records, path = api.history(http, job_id), api.get(http, job_id, "result")["path"]
    assert records[: checkpoint + 1] == before[: checkpoint + 1], "it began again from the start"
    assert api.iterations(records) == list(range(len(path["lambda"])))
    # Two values, the same first and last, and no crash.
    ends = api.path_spec(2, folds=30, min_ratio=path["lambda"][-1] / path["lambda"][0])
    assert api.solve(http, ends)["path"]["score"][-1] == pytest.approx(path["score"][-1], rel=1e-3)


def test_a_viewer_sees_each_iteration_once_through_a_kill(deployment):
    http = deployment.http
    job_id = api.submit(http, api.slow_spec())
    with ThreadPoolExecutor() as pool:
        viewer = pool.submit(lambda: list(api.events(http, job_id)))
        checkpointed(http, job_id)
        kill_child(deployment)
        seen = len(api.history(http, job_id))
        api.under_way(http, job_id, seen + 2000)
        last = api.cancel(http, job_id)["latest"]["iteration"]
    names = [name for name, _, _ in viewer.result()]
    records = [data for name, _, data in viewer.result() if name == "progress"]
    assert api.iterations(records) == list(range(last + 1))
    assert names.count("end") == 1


@pytest.mark.parametrize("group", [False, True], ids=["parent", "process group"])
def test_sigterm_checkpoints_and_requeues(deployment, group):
    http = deployment.http
    job_id = api.submit(http, api.slow_spec())
    api.under_way(http, job_id)
    terminate_worker(deployment, group=group)
    job = api.get(http, job_id)
    assert job["status"] == "queued"
    assert api.get(http, job_id, "incumbent")["iteration"] == job["latest"]["iteration"] > 0

    assert api.cancel(http, job_id)["status"] == "cancelled"
    assert api.get(http, job_id, "result")["iterations"] == job["latest"]["iteration"]


def test_a_job_that_kills_its_worker_three_times_fails(deployment):
    http = deployment.http
    job_id = api.submit(http, api.slow_spec())
    for attempt in (1, 2, 3):
        eventually(lambda attempt=attempt: api.get(http, job_id)["attempts"] == attempt)
        kill_child(deployment)
    job = api.ended(http, job_id)
    assert (job["status"], job["attempts"]) == ("failed", 3)
    assert "died 3 times" in job["error"]
    assert api.solve(http, api.tiny_spec())["termination"] == "converged"


def test_a_frozen_worker_that_wakes_writes_nothing(deployment):
    http = deployment.http
    job_id = api.submit(http, api.slow_spec())
    checkpointed(http, job_id)
    with deployment.frozen("worker"):
        eventually(lambda: api.get(http, job_id)["status"] == "queued")
        api.cancel(http, job_id)
        folder = deployment.data_dir / "jobs" / job_id
        eventually(lambda: len(list(folder.iterdir())) == 2 and (folder / "history.bin").exists())

        def everything():
            files = {path: path.read_bytes() for path in folder.iterdir()}
            return api.get(http, job_id), api.history(http, job_id), files

        before = everything()
    api.solve(http, api.tiny_spec())  # The one slot is free again, so the stale attempt is over.
    assert everything() == before


def test_an_outage_past_the_lease_costs_a_job_nothing(deployment):
    http = deployment.http
    with api.running(http) as job_id:
        for parts in (["redis"], ["redis", "api", "worker"], ["redis"]):
            with deployment.frozen(*parts):
                time.sleep(SETTINGS["lease_seconds"] + 0.5)
            reached = eventually(lambda: http.get(f"/v1/jobs/{job_id}").json().get("latest"))
            assert api.under_way(http, job_id, reached["iteration"] + 1)["attempts"] == 1
    iterations = api.get(http, job_id, "result")["iterations"]
    assert api.iterations(api.history(http, job_id)) == list(range(iterations + 1))


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[-60] ^= 1  # In the zip's list of members, which it does not check itself.
    path.write_bytes(content)


def checkpoints(deployment, job_id):
    files = (deployment.data_dir / "jobs" / job_id).iterdir()
    return sorted(files, key=lambda path: path.stat().st_mtime)


def test_a_cancel_on_a_damaged_checkpoint_keeps_the_one_before(deployment):
    http = deployment.http
    job_id = api.submit(http, api.slow_spec())
    good = checkpointed(http, job_id)
    terminate_worker(deployment, group=False)
    flip_a_byte(checkpoints(deployment, job_id)[-1])
    api.cancel(http, job_id)
    iterations = eventually(lambda: http.get(f"/v1/jobs/{job_id}/result").json().get("iterations"))
    assert good <= iterations == len(api.history(http, job_id)) - 1


@pytest.mark.parametrize("damaged", ["the newest", "all"])
def test_a_damaged_checkpoint_gives_way_to_the_last_good_state(deployment, damaged):
    http = deployment.http
    job_id = api.submit(http, api.slow_spec())
    good = checkpointed(http, job_id)
    terminate_worker(deployment, group=False)
    before = api.history(http, job_id)
    *older, newest = checkpoints(deployment, job_id)
    flip_a_byte(newest)
    assert "is damaged" in refusal(http.get(f"/v1/jobs/{job_id}/incumbent"), 500)["detail"]
    for path in older if damaged == "all" else []:
        path.unlink()

    deployment.start("worker")
    api.under_way(http, job_id, len(before))
    api.cancel(http, job_id)
    records, result = api.history(http, job_id), api.get(http, job_id, "result")
    assert (records[: good + 1] == before[: good + 1]) == (damaged == "the newest")
    undisturbed = api.submit(http, api.slow_spec(result["iterations"]))
    assert api.result(http, undisturbed)["coefficients"] == result["coefficients"]
    assert untimed(api.history(http, undisturbed)) == untimed(records)


def test_a_set_up_longer_than_the_lease_runs_once(deploy):
    http = deploy(workers=1, cores=1, lease_seconds=2).http
    spec = api.slow_spec(dataset={"generate": {"rows": 9000, "columns": 12_000}})
    spec["solver"]["gram"] = True
    spec["stop"]["max_seconds"] = 5
    job = api.ended(http, api.submit(http, spec))
    assert (job["attempts"], job["outcome"]["termination"]) == (1, "time_limit")


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "frozen"])
def test_redis_away_gives_503_with_retry_after(deployment, number):
    http = deployment.http
    deployment.signal("redis", number)
    try:
        for response in (http.post("/v1/jobs", json=api.tiny_spec()), http.get("/readyz")):
            refusal(response, 503)
            assert int(response.headers["retry-after"]) > 0
        answer(http.get("/healthz"))
    finally:
        restart(deployment, "redis")
    assert api.solve(http, api.tiny_spec())["termination"] == "converged"


def test_a_lost_message_loses_no_job_and_priority_orders_the_queue(deployment):
    http = deployment.http
    deployment.kill("worker")
    jobs = [api.submit(http, api.tiny_spec(priority=priority)) for priority in (0, -5, 7, 0)]
    with redis.Redis.from_url(deployment.redis_url) as client:
        assert client.delete("ibcn:nudges") == 1
    deployment.start("worker")
    started = {job_id: api.ended(http, job_id)["started_at"] for job_id in jobs}
    assert sorted(jobs, key=started.get) == [jobs[2], jobs[0], jobs[3], jobs[1]]


def test_a_study_survives_the_death_of_everything(deployment):
    http = deployment.http
    request = {"spec": api.slow_spec(1000), "grid": {"problem.lambda": [0, 1e-9]}, "folds": 2}
    study = answer(http.post("/v1/studies", json=request), 202)
    eventually(lambda: answer(http.get(f"/v1/studies/{study['id']}"))["status"] == "running")
    restart(deployment, "redis", "api", "worker")
    study = answer(http.get(f"/v1/studies/{study['id']}?wait=100"))
    assert (study["status"], study["progress"]["succeeded"]) == ("succeeded", 5)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process's memory")
def test_running_out_of_memory_fails_the_job_and_not_the_worker(deployment):
    http = deployment.http
    api.solve(http, api.tiny_spec())
    (child,) = deployment.children("worker")
    child.rlimit(psutil.RLIMIT_AS, (child.memory_info().vms + 2**28, psutil.RLIM_INFINITY))
    spec = api.slow_spec(dataset={"generate": {"rows": 10_000, "columns": 10_000}})
    job = api.ended(http, api.submit(http, spec))
    child.rlimit(psutil.RLIMIT_AS, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    assert "out of memory" in job["error"]
    assert api.solve(http, api.tiny_spec())["termination"] == "converged"


def test_a_job_with_many_variables_puts_off_its_first_checkpoint(deployment):
    """To 5 s, where others have theirs after 0.2 s."""
    http, spec = deployment.http, api.slow_spec(solver={"preset": "paper", "block_size": 1})
    spec["dataset"]["generate"] |= {"rows": 2, "columns": 500_000}
    spec["problem"] = {"type": "sparse_least_squares"}
    job_id = api.submit(http, spec)
    eventually(lambda: (api.get(http, job_id)["latest"] or {"seconds": 0})["seconds"] > 1.5)
    saved = list(deployment.data_dir.glob(f"jobs/{job_id}/*.zip"))
    seconds = api.get(http, job_id)["latest"]["seconds"]
    api.cancel(http, job_id)
    assert not saved or seconds > 4
    job = api.ended(http, job_id)
    assert job["status"] == "cancelled"
    assert job["outcome"]["iterations"] > 0
