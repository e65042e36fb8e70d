import csv
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import redis

from benchmarks.deployment import eventually
from tests import api

FIELDS = [
    *("iteration", "objective", "gradient_norm", "sigma"),
    *("rho", "accepted", "block_size", "seconds"),
]


def progress_of(events):
    return [data for name, _, data in events if name == "progress"]


def test_two_viewers_and_a_poller_each_see_every_iteration_once(http):
    job_id = api.submit(http, api.slow_spec(4000))

    def poll():
        records = []
        while len(records) <= 4000:
            records += api.get(http, job_id, "progress", after=len(records) - 1, limit=333)["items"]
        return records

    with ThreadPoolExecutor() as pool:
        viewers = [pool.submit(lambda: list(api.events(http, job_id))) for _ in range(2)]
        polled = pool.submit(poll).result()
    assert api.iterations(polled) == list(range(4001))
    assert list(polled[1]) == FIELDS
    for viewer in viewers:
        assert progress_of(viewer.result()) == polled
        assert [name for name, _, _ in viewer.result()[-2:]] == ["status", "end"]
        assert viewer.result()[-1][2]["status"] == "succeeded"


def test_a_viewer_who_reconnects_goes_on_from_the_last_event(http):
    with api.running(http) as job_id:
        before = list(islice(api.events(http, job_id), 40))
        after = list(islice(api.events(http, job_id, **{"Last-Event-ID": before[-1][1]}), 40))
    assert before[0][0] == "status"
    assert api.iterations(progress_of(before + after)) == list(range(78))


def test_a_finished_history_leaves_redis_and_reads_the_same(http, service):
    job_id = api.submit(http, api.slow_spec(2500))
    live = progress_of(api.events(http, job_id))
    with redis.Redis.from_url(service.redis_url) as client:
        eventually(lambda: not client.exists(f"ibcn:progress:{job_id}"))
    assert api.history(http, job_id) == live
    assert progress_of(api.events(http, job_id, **{"Last-Event-ID": "2497"})) == live[-3:]
    assert api.get(http, job_id, "progress", after=9, limit=2)["items"] == live[10:12]
    assert api.get(http, job_id, "progress", after=2500)["items"] == []

    thinned = api.get(http, job_id, "progress", points=11)["items"]
    assert thinned == live[::250]
    rows = list(csv.DictReader(http.get(f"/v1/jobs/{job_id}/progress.csv").text.splitlines()))
    assert [float(row["objective"]) for row in rows] == [record["objective"] for record in live]
    assert 16 <= len(api.get(http, job_id)["sparkline"]) <= 33


def test_what_a_rule_does_not_compute_is_null(http):
    solver = {"preset": "paper", "block_size": 1, "selection": "random", "method": "bcd1"}
    job_id = api.submit(http, api.slow_spec(5, solver=solver))
    assert api.result(http, job_id)["gradient_norm"] > 0
    record = api.history(http, job_id)[2]
    assert (record["gradient_norm"], record["sigma"]) == (None, None)


def test_only_a_viewer_who_has_seen_the_end_is_told_to_stop(http):
    job_id = api.submit(http, api.slow_spec(3))
    *_, (_, end_id, _) = api.events(http, job_id)
    again = http.get(f"/v1/jobs/{job_id}/events", headers={"Last-Event-ID": end_id})
    assert (again.status_code, again.content) == (204, b"")
    for last_seen in ("3", "4", str(2**53)):
        rest = api.events(http, job_id, **{"Last-Event-ID": last_seen})
        assert [name for name, _, _ in rest] == ["status", "end"]
