"""A first job for an empty store, submitted as any user would."""

import httpx

_SPEC = {
    "name": "Example: sparse recovery",
    "problem": {"type": "sparse_least_squares"},
    "dataset": {"generate": {"kind": "sparse_recovery", "rows": 2000, "columns": 1000}},
}


def run_example(url: str, api_key: str | None) -> None:
    headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=90, trust_env=False) as client:
            if client.get("/v1/jobs?limit=1").raise_for_status().json()["items"]:
                return
            job_id = client.post("/v1/jobs", json=_SPEC).raise_for_status().json()["id"]
            print(f"Example job: {url}/#/jobs/{job_id}", flush=True)
            job = client.get(f"/v1/jobs/{job_id}?wait=60").raise_for_status().json()
    except httpx.HTTPError as error:
        print(f"The example did not finish: {error}", flush=True)
        return
    if outcome := job["outcome"]:
        print(
            f"Example {outcome['termination']} after {outcome['iterations']} iterations: "
            f"objective {outcome['objective']:.6g}, gradient norm {outcome['gradient_norm']:.1e}.",
            flush=True,
        )
    else:
        print(f"The example is {job['status']}. {job['error'] or ''}", flush=True)
