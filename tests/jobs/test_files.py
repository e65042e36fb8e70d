import pytest

from benchmarks.deployment import eventually
from jobs.files import open_files
from jobs.settings import Settings
from tests import api


@pytest.fixture
def bucket(s3):
    return s3.url


@pytest.fixture(params=["folder", "s3"])
def storage(request, tmp_path):
    url = f"{request.getfixturevalue('bucket')}/{tmp_path.name}" if request.param == "s3" else None
    return open_files(Settings(data_dir=tmp_path, storage_url=url))


def put(storage, name, content):
    with storage.scratch.folder() as scratch:
        (scratch / "made").mkdir()
        (scratch / "made/part").write_bytes(content)
        storage.put_folder(scratch / "made", name)


def test_files_are_written_read_listed_and_removed(storage):
    storage.write("jobs/a/one", b"0123456789")
    storage.write("jobs/ab/two", b"")
    assert storage.read("jobs/a/one") == b"0123456789"
    assert storage.read("jobs/a/one", 2, 5) == b"234"
    assert storage.names("jobs/a") == ["jobs/a/one"]
    for _ in range(2):
        storage.remove("jobs/a")
    assert storage.names("jobs/ab") == ["jobs/ab/two"]
    with pytest.raises(FileNotFoundError):
        storage.read("jobs/a/one")


def test_a_folder_comes_back_on_the_local_disk(storage):
    put(storage, "datasets/d", b"content")
    with storage.local_folder("datasets/d") as folder:
        assert (folder / "part").read_bytes() == b"content"


def test_the_cache_drops_the_least_recently_used_of_its_own(bucket, tmp_path):
    storage = open_files(Settings(data_dir=tmp_path, storage_url=bucket, cache_bytes=250))
    (tmp_path / "cache/mine").mkdir()
    (tmp_path / "cache/mine/notes").write_bytes(bytes(300))
    (tmp_path / f"cache/datasets-{'0' * 24}-{'0' * 8}").mkdir()
    for name in "abc":
        put(storage, name, name.encode() * 100)
    for name in "bab":
        with storage.local_folder(name) as folder:
            assert (folder / "part").read_bytes() == name.encode() * 100
    assert sorted(path.name for path in (tmp_path / "cache").iterdir()) == ["a", "b", "mine"]


def test_workers_need_no_shared_disk(bucket, deploy, tmp_path):
    deployment = deploy("api", storage_url=f"{bucket}/service", workers=1, lease_seconds=3)
    http = deployment.http
    deployment.start("worker-1", data_dir=tmp_path / "first machine")
    dataset = {"id": api.upload(http, b"x,y\n1,0\n2,1\n3,0\n4,1\n")["id"]}
    fitted = api.submit(http, api.tiny_spec(dataset=dataset))
    assert api.result(http, fitted)["termination"] == "converged"
    prediction = api.answer(http.post(f"/v1/jobs/{fitted}/predict", json={"dataset": dataset}))
    assert prediction["predictions"] == [0, 0, 1, 1]

    moved = api.submit(http, api.slow_spec())
    api.under_way(http, moved)
    checkpoint = eventually(lambda: http.get(f"/v1/jobs/{moved}/incumbent").json().get("iteration"))
    before = api.history(http, moved)[: checkpoint + 1]
    deployment.kill("worker-1")
    deployment.start("worker-2", data_dir=tmp_path / "second machine")
    eventually(lambda: api.get(http, moved)["attempts"] == 2)
    api.under_way(http, moved, checkpoint + 1)
    api.cancel(http, moved)
    assert api.history(http, moved)[: checkpoint + 1] == before
    assert not (deployment.data_dir / "jobs").exists()
