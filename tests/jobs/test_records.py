"""The scripts on a real Valkey, with this process as both the API and the worker."""

import re
import time
from importlib import resources
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.deployment import Deployment, slow_spec
from jobs.errors import StartupError
from jobs.records.connection import PageRequest, pool_options
from jobs.records.jobs import new_id
from jobs.settings import Settings
from jobs.spec import JobSpec
from jobs.store import Store
from jobs.studies.lifecycle import advance_study, submit_study
from jobs.studies.spec import StudySpec
from solver import Record
from worker.lease import Lease, LeaseLost
from worker.reporter import Reporter


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("records"), ()) as deployment:
        store = Store(Settings(redis_url=deployment.redis_url, data_dir=deployment.data_dir))
        store.check_at_start()
        store.connection.redis.config_set("appendonly", "no")
        yield store


def emptied(store):
    store.connection.redis.flushall()
    store.queue.sweep()


def submit(store, owner="ann", **fields):
    spec = JobSpec.model_validate(slow_spec(**fields))
    return store.queue.submit_job(store.jobs.draft(owner, new_id(), spec), None)


def study_of(store, owner, jobs):
    return submit_study(store, owner, StudySpec(spec=slow_spec(), repeats=jobs), None)


def claim(store):
    return Lease.claim(store, lambda: False)


def let_lapse(store, lease):
    store.connection.redis.zadd("ibcn:leases", {lease.job.id: 0})
    store.connection.redis.set("ibcn:swept", time.time())
    store.queue.sweep()
    return store.jobs.find(lease.job.id)


def test_names_take_turns_and_so_do_the_studies_of_a_name(store):
    emptied(store)
    first, second = (study_of(store, "ann", 3).id for _ in range(2))
    for owner in ("bob", "bob", "ann"):
        submit(store, owner)
    submit(store, "cy", priority=1)
    order = [lease.job.study or lease.job.owner for lease in iter(lambda: claim(store), None)]
    assert order == ["cy", first, "bob", second, "bob", "ann", first, second, first, second]


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(-1, 1), st.booleans()), max_size=12))
def test_each_job_leaves_the_queue_once_by_priority_and_nothing_stays(store, requests):
    emptied(store)
    jobs = [submit(store, owner, priority=priority) for owner, priority, _ in requests]
    kept = []
    for job, (_, _, is_cancelled) in zip(jobs, requests, strict=True):
        if is_cancelled:
            store.jobs.cancel(job)
        else:
            kept.append(job)
    claimed = [lease.job for lease in iter(lambda: claim(store), None)]

    def urgency(job):
        return -job.spec["priority"]

    assert list(map(urgency, claimed)) == sorted(map(urgency, kept))
    for owner in "abc":
        expected = [job.id for job in sorted(kept, key=urgency) if job.owner == owner]
        assert [job.id for job in claimed if job.owner == owner] == expected
    assert not store.connection.redis.keys("ibcn:turns*")


STEPS = st.integers(1, 5) | st.sampled_from(["send", "save", "die", "fall back"])


@given(st.lists(STEPS, max_size=30))
def test_the_history_is_what_the_surviving_attempts_made(store, steps):
    emptied(store)
    job_id = submit(store).id
    reporter, stamps = Reporter(claim(store)), count()
    made, checkpoints = [], [0]
    for step in steps:
        if step == "send":
            reporter.send()
        elif step == "save":
            reporter.send(saved={"saved": "file", "saved_recorded": len(made)})
            checkpoints = [0, checkpoints[-1], len(made)]
        elif step in ("die", "fall back"):
            if step == "fall back":
                reporter.send(fall_back=True)
                checkpoints = checkpoints[:-1] or [0]
            reporter.send(status="queued")
            reporter, made = Reporter(claim(store)), made[: checkpoints[-1]]
        else:
            for _ in range(step):
                made.append(next(stamps))
                reporter.add(Record(len(made) - 1, made[-1], 1.0, None, None, None, None, 0.0))
    reporter.send()
    job = store.jobs.find(job_id)
    for first in range(0, len(made) + 1, 3):
        assert store.histories.read(job, first, 7)[:, 1].tolist() == made[first:][:7]


def test_a_worker_that_was_only_slow_is_not_counted_as_dead(store):
    emptied(store)
    submit(store)
    for _ in range(5):
        lease = claim(store)
        assert let_lapse(store, lease).status == "queued"
        with pytest.raises(LeaseLost):
            lease.report()
    assert [let_lapse(store, claim(store)).status for _ in "123"] == ["queued", "queued", "failed"]


def test_a_record_that_has_vanished_blocks_nothing(store):
    emptied(store)
    running, queued, next_one = (submit(store).id for _ in range(3))
    lease = claim(store)
    store.connection.redis.delete(f"ibcn:job:{running}", f"ibcn:job:{queued}")
    let_lapse(store, lease)
    assert [lease.job.id for lease in filter(None, (claim(store) for _ in "1234"))] == [next_one]


def test_a_chore_finishes_what_a_request_began(store, monkeypatch):
    def jobs(status):
        request = PageRequest(1000, equal={"status": status})
        return len(store.jobs.page("ann", request)[0])

    def cut_short(request):
        with monkeypatch.context() as patch:
            patch.setattr(store.studies, "work_off", lambda _: None)
            answer = request()
        chore = store.steps.take()
        advance_study(store, chore.subject)
        return answer

    emptied(store)
    study = cut_short(lambda: study_of(store, "ann", 250))
    assert jobs("queued") == 250
    cut_short(lambda: store.studies.cancel(study))
    assert (jobs("cancelled"), store.studies.find(study.id).status) == (250, "cancelled")
    cut_short(lambda: store.studies.delete(study.id))
    assert not store.connection.redis.keys(f"*{study.id}*")
    assert not store.connection.redis.keys("ibcn:job*")


def test_a_page_of_large_specs_is_cut_short_and_goes_on(store):
    emptied(store)
    jobs = [submit(store, start={"x": [0.123456789] * 120_000}).id for _ in range(4)]
    first, cursor = store.jobs.page("ann", PageRequest(50))
    second, end = store.jobs.page("ann", PageRequest(50, cursor))
    assert ([job.id for job in first + second], len(first), end) == (jobs[::-1], 3, None)


def test_every_command_of_a_script_is_asked_for_first():
    folder = resources.files("jobs.records") / "lua"
    scripts = "".join(path.read_text() for path in folder.rglob("*.lua"))
    asked = set(re.findall(r"([A-Z]+) = \d", (folder / "shared/rights.lua").read_text()))
    # The clock is read before anything is written.
    assert set(re.findall(r"redis\.call\('(\w+)'", scripts)) - asked == {"TIME"}


@pytest.mark.parametrize("url", ["http://x", "redis://:se/cret@x", "redis://:secret@x?colour=red"])
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(StartupError, match="IBCN_REDIS_URL cannot be used") as refusal:
        pool_options(Settings(redis_url=url))
    assert not re.search(r"cret|'se'", str(refusal.value))
