"""Many viewers of one running job: each must see every iteration once, in order."""

import asyncio
import re
import time
from collections.abc import Iterator
from statistics import median

import httpx

from benchmarks.deployment import Deployment, slow_spec

_STREAMS = 500
_ITERATIONS = 2000
_SLOWER_DATA = {"generate": {"rows": 2000, "columns": 2000}}
_EVENT_ID = re.compile(rb"^id: (\d+)$", re.MULTILINE)


def measure(deployment: Deployment) -> Iterator[str]:
    yield asyncio.run(_watch(deployment))


async def _watch(deployment: Deployment) -> str:
    limits = httpx.Limits(max_connections=None)
    async with httpx.AsyncClient(base_url=deployment.url, limits=limits, timeout=300) as http:
        # Both slots are taken until every stream is open, so all of them watch it live.
        blockers = [await _submit(http, slow_spec(priority=1)) for _ in range(2)]
        job_id = await _submit(http, slow_spec(_ITERATIONS, dataset=_SLOWER_DATA))
        requests = [http.build_request("GET", f"/v1/jobs/{job_id}/events") for _ in range(_STREAMS)]
        responses = await asyncio.gather(*(http.send(each, stream=True) for each in requests))
        for blocker in blockers:
            await http.post(f"/v1/jobs/{blocker}/cancel")

        began = time.perf_counter()
        bodies = asyncio.gather(*(response.aread() for response in responses))
        waits = []
        while not bodies.done():
            asked = time.perf_counter()
            await asyncio.to_thread(deployment.http.get, f"/v1/jobs/{job_id}")
            waits.append(time.perf_counter() - asked)
            await asyncio.sleep(0.1)
        seconds = time.perf_counter() - began

    expected = list(range(_ITERATIONS + 1))
    faulty = sum(list(map(int, _EVENT_ID.findall(body))) != expected for body in bodies.result())
    solve = deployment.http.get(f"/v1/jobs/{job_id}/result").json()["solve_seconds"]
    return (
        f"{faulty} of {_STREAMS} missed or repeated one of {_ITERATIONS + 1} records (target 0); "
        f"all ended after {seconds:.1f} s of a {solve:.1f} s solve; "
        f"another request took {median(waits) * 1e3:.0f} ms meanwhile"
    )


async def _submit(http: httpx.AsyncClient, spec: dict[str, object]) -> str:
    return (await http.post("/v1/jobs", json=spec)).raise_for_status().json()["id"]
