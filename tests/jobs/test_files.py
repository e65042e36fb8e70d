import httpx
import pytest
from moto.server import ThreadedMotoServer

from benchmarks.deployment import eventually
from jobs.files import open_files
from jobs.settings import Settings
from tests import api


@pytest.fixture(scope="module")
def bucket():
    """A bucket in a moto server on loopback, with the environment that points to it."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    httpx.put(f"{endpoint}/ibcn").raise_for_status()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", endpoint)
        patch.setenv("AWS_ACCESS_KEY_ID", "test")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "test")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield "s3://ibcn"
    server.stop()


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


def test_the_cache_drops_the_least_recently_used(bucket, tmp_path):
    storage = open_files(Settings(data_dir=tmp_path, storage_url=bucket, cache_bytes=250))
    for name in "abc":
        put(storage, name, name.encode() * 100)
    for name in "bab":
        with storage.local_folder(name) as folder:
            assert (folder / "part").read_bytes() == name.encode() * 100
    assert sorted(path.name for path in (tmp_path / "cache").iterdir()) == ["a", "b"]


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
