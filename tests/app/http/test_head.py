import asyncio

from starlette.responses import StreamingResponse

from app.http.head import HeadAsGet
from tests import api


def test_head_gives_the_status_and_headers_of_get(http):
    job = f"/v1/jobs/{api.submit(http, api.tiny_spec())}"
    http.get(job, params={"wait": 60})
    paths = ["/healthz", "/readyz", "/", "/docs", "/assets/icon.svg", "/v1/jobs/none"]
    for path in [*paths, f"{job}/result", f"{job}/solution.csv", f"{job}/progress.csv"]:
        head, get = http.head(path), http.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in ("content-type", "content-length", "content-disposition"):
            assert head.headers.get(name) == get.headers.get(name)
    assert http.head(f"{job}/cancel").status_code == 405


def test_head_ends_an_endless_stream():
    async def endless():
        while True:
            yield b"more"
            await asyncio.sleep(0)

    async def send(message):
        sent.append(message)

    sent, app = [], HeadAsGet(StreamingResponse(endless()))
    answered = app({"type": "http", "method": "HEAD"}, asyncio.Event().wait, send)
    asyncio.run(asyncio.wait_for(answered, 30))
    assert [message.get("status") for message in sent] == [200, None]
    assert not sent[-1].get("body")
