"""Signed calls that announce a job's end, in the Standard Webhooks format."""

import base64
import hmac
import time
from collections.abc import Iterator
from contextlib import suppress

import httpx
import structlog

from app.views.jobs import job_view
from fitting.errors import InvalidInput
from jobs.settings import Settings
from jobs.store import Store
from jobs.webhook_hosts import check_webhook

MAX_ATTEMPTS = 12
_SECRET_PREFIX = "whsec_"
_TIMEOUT_SECONDS = 4.0

log = structlog.get_logger()


def deliver(store: Store, job_id: str) -> float | None:
    """Try once. Returns the seconds until the next try, if there is to be one."""
    job = store.jobs.find(job_id)
    if not job or not job.webhook or job.webhook_status != "pending":
        return None
    body = job_view(store, job).model_dump_json().encode()
    failure = _post(job.webhook, job.id, body, store.settings)
    attempts = job.webhook_attempts + 1
    status = "delivered"
    if failure:
        status = "pending" if attempts < MAX_ATTEMPTS else "abandoned"
        log.warning("webhook failed", job_id=job.id, attempt=attempts, reason=failure)
    store.jobs.annotate(job.id, webhook_status=status, webhook_attempts=attempts)
    return 2.0 ** (attempts - 1) if status == "pending" else None


def _post(address: str, message_id: str, body: bytes, settings: Settings) -> str | None:
    """The reason why the call failed, or None."""
    try:
        # The list may have changed since the job was accepted.
        url = check_webhook(address, settings)
        with httpx.stream(
            "POST",
            url,
            content=body,
            headers=_signed_headers(message_id, body, settings),
            timeout=_TIMEOUT_SECONDS,
            follow_redirects=False,
            # SSL_CERT_FILE and SSL_CERT_DIR count. Proxies and .netrc do not.
            verify=url.scheme == "https" and httpx.create_ssl_context(),
            trust_env=False,
        ) as response:
            return None if response.is_success else f"status {response.status_code}"
    except (InvalidInput, httpx.HTTPError, OSError, OverflowError) as error:
        return repr(error)


def _signed_headers(message_id: str, body: bytes, settings: Settings) -> dict[str, str]:
    assert settings.webhook_secret, "settings with webhook hosts have a secret"
    timestamp = str(int(time.time()))
    signed = f"{message_id}.{timestamp}.".encode() + body
    keys = _keys(settings.webhook_secret.get_secret_value())
    digests = (base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in keys)
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{digest}" for digest in digests),
    }


def _keys(secret: str) -> Iterator[bytes]:
    """Receivers may go by the secret's own text, or as the standard does by what it encodes."""
    yield secret.encode()
    if secret.startswith(_SECRET_PREFIX):
        with suppress(ValueError):  # Then no verifier could decode it either.
            yield base64.b64decode(secret.removeprefix(_SECRET_PREFIX) + "==")
