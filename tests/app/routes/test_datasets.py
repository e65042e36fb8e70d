import gzip
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.deployment import eventually
from tests import api
from tests.api import answer, refusal

TABLE = b"a,b,y\n1,2,0\n2,1,1\n3,5,0\n4,3,1\n5,5,1\n6,9,0\n"


def test_content_is_stored_once_however_it_arrives(http, service):
    raw = api.upload(http, TABLE, filename="table.csv")
    packed = answer(http.post("/v1/datasets", files={"file": ("t.gz", gzip.compress(TABLE))}), 201)
    assert raw["id"] == packed["id"]
    assert (raw["rows"], raw["filename"]) == (6, "table.csv")
    assert [column["name"] for column in raw["columns"]] == ["a", "b", "y"]
    assert len(list((service.data_dir / "datasets").glob(f"{raw['id']}*"))) == 1
    assert answer(http.get(f"/v1/datasets/{raw['id']}")) == raw
    assert raw in answer(http.get("/v1/datasets?limit=1000"))["items"]


def test_labels_come_in_a_second_file(http):
    files = {"file": b"1 2\n3 4\n5 7\n", "labels": b"1\n-1\n1\n"}
    dataset = answer(http.post("/v1/datasets", files=files), 201)
    assert dataset["preview"] == [[1, 2, 1], [3, 4, -1], [5, 7, 1]]


def test_options_settle_how_a_file_is_read(http):
    assert api.upload(http, b"1,2\n3,4\n5,6\n", header="true")["rows"] == 2
    assert refusal(http.post("/v1/datasets?heder=true", content=TABLE))["field"] == "heder"


def test_a_bad_line_is_named(http):
    assert refusal(http.post("/v1/datasets", content=b"1 1:1\n-1 2:1 2:3\n"))["line"] == 2


@pytest.mark.parametrize(
    ("request_fields", "status"),
    [
        ({"content": b""}, 422),
        ({"files": {"data": TABLE}}, 422),
        ({"files": {"labels": TABLE}}, 422),
        ({"content": b"x", "headers": {"content-type": "multipart/form-data"}}, 400),
        (
            {"content": b"x" * 99, "headers": {"content-type": "multipart/form-data; boundary=b"}},
            400,
        ),
    ],
)
def test_a_bad_upload_is_refused(http, request_fields, status):
    assert refusal(http.post("/v1/datasets", **request_fields), status)["detail"]


def test_a_dataset_is_kept_while_a_job_needs_it(http, service):
    matrix, labels = api.classification(rows=40, columns=39, seed=5)
    text = "\n".join(
        ",".join(map(str, [*row, y])) for row, y in zip(matrix + 50, labels, strict=True)
    )
    dataset_id = api.upload(http, text)["id"]
    with api.running(http, api.slow_spec(dataset={"id": dataset_id, "target": 39})) as job_id:
        assert job_id in refusal(http.delete(f"/v1/datasets/{dataset_id}"), 409)["detail"]
    assert http.delete(f"/v1/datasets/{dataset_id}").status_code == 204
    refusal(http.get(f"/v1/datasets/{dataset_id}"), 404)
    assert not list((service.data_dir / "datasets").glob(f"{dataset_id}*"))
    assert len(api.get(http, job_id, "result")["coefficients"]) == 39


def test_inline_data_is_not_listed(http):
    dataset_id = api.get(http, api.submit(http, api.tiny_spec()))["spec"]["dataset"]["id"]
    listed = answer(http.get("/v1/datasets?limit=1000"))["items"]
    assert dataset_id not in [dataset["id"] for dataset in listed]


def test_a_reader_that_dies_takes_only_its_upload_with_it(http, service):
    api.upload(http, TABLE)
    parent = psutil.Process(service.processes["api"].pid)
    with ThreadPoolExecutor() as pool:
        slow_to_read = b"1 ,  2\n\n" * 3_000_000
        response = pool.submit(http.post, "/v1/datasets", content=slow_to_read)
        readers = eventually(lambda: [each for c in parent.children() for each in c.children()])
        readers[0].kill()
    assert "crashed" in refusal(response.result())["detail"]
    assert api.upload(http, TABLE)["rows"] == 6


def test_the_process_that_starts_readers_is_replaced_if_it_dies(http, service):
    (server,) = service.children("api")
    server.kill()
    assert api.upload(http, TABLE)["rows"] == 6
