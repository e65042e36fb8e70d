"""HTTP with retries. Every request that the client makes is safe to repeat."""

import logging
import math
import os
import random
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from ibcn.errors import ApiError, Busy, IBCNError, NotFound, Unreachable, error_from

Answer = TypeVar("Answer", bound=BaseModel)

TRANSIENT = (httpx.TransportError, Busy)
# A large upload, study or prediction can take the service minutes.
SLOW_ANSWER = httpx.Timeout(3600, connect=3)
_TIMEOUT = httpx.Timeout(45, connect=3)
_FIRST_CONTACT_SECONDS = 2.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0
_LOOPBACK = ("127.0.0.1", "localhost", "::1")

log = logging.getLogger("ibcn")


class Transport:
    def __init__(self, url: str, api_key: str | None, retry_seconds: float) -> None:
        address = _address(url)
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self.retry_seconds = retry_seconds
        self.has_answered = False
        self._http = httpx.Client(
            base_url=address,
            headers=_authorization(api_key),
            timeout=_TIMEOUT,
            # A proxy cannot reach this machine's loopback, but SSL_CERT_FILE counts there too.
            trust_env=address.host not in _LOOPBACK,
            verify=httpx.create_ssl_context() if address.scheme == "https" else True,
        )
        self.close = weakref.finalize(self, self._http.close)

    def fetch(self, model: type[Answer], method: str, path: str, **options: Any) -> Answer:
        return self.parse(model, self.request(method, path, **options).content)

    def parse(self, model: type[Answer], document: str | bytes) -> Answer:
        try:
            return model.model_validate_json(document, context=self)
        except ValidationError as error:
            message = f"The answer from {self.url} is not that of an IBCN service. Check the URL."
            raise Unreachable(message) from error

    def request(
        self, method: str, path: str, *, deadline: float = math.inf, **options: Any
    ) -> httpx.Response:
        outage = Outage(self, deadline)
        while True:
            try:
                with self.stream(method, path, **options) as response:
                    response.read()
                    return response
            except TRANSIENT as error:
                outage.pause(error)
            except NotFound:
                if method == "DELETE" and outage.has_begun:  # It worked, and its answer was lost.
                    return httpx.Response(204)
                raise

    def download(self, target: Path | IO[bytes], method: str, path: str, **options: Any) -> None:
        """Write the answer as it arrives. A refusal leaves `target` as it was."""
        outage = Outage(self)
        while True:
            try:
                with self.stream(method, path, **options) as response:
                    return self._save(response, target)
            except TRANSIENT as error:
                outage.pause(error)

    def _save(self, response: httpx.Response, target: Path | IO[bytes]) -> None:
        try:
            with target.open("wb") if isinstance(target, Path) else nullcontext(target) as file:
                for chunk in response.iter_bytes():
                    file.write(chunk)
        except httpx.TransportError as error:
            if not (isinstance(target, Path) and target.is_file()):
                message = f"Lost {self.url} part of the way through, so the output is incomplete."
                raise Unreachable(message) from error
            os.truncate(target, 0)  # Half a file could pass for a whole one.
            raise

    @contextmanager
    def stream(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        """One try."""
        with self._http.stream(method, path, **options) as response:
            self.has_answered = True
            if not response.is_success:
                response.read()
                raise _refusal(response, self.url)
            yield response


class Outage:
    """A run of failed tries: pauses between them, and gives up once it has lasted too long."""

    def __init__(self, transport: Transport, deadline: float = math.inf) -> None:
        self._transport = transport
        self._deadline = deadline
        self.end()

    @property
    def has_begun(self) -> bool:
        return self._began is not None

    def end(self) -> None:
        self._began: float | None = None
        self._pause = _FIRST_PAUSE
        self._is_reported = False

    def pause(self, error: Exception) -> None:
        now = time.monotonic()
        self._began = self._began or now
        left = min(self._began + self._patience(), self._deadline) - now
        if left <= 0:
            if isinstance(error, ApiError):
                raise error
            raise Unreachable(self._describe(error)) from error
        pause = max(self._pause * random.uniform(0.5, 1), _retry_after(error))
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        if self._transport.has_answered and now + pause - self._began > 1 and not self._is_reported:
            cause = error if isinstance(error, ApiError) else f"{self._transport.url} is away."
            log.warning("%s Trying again for up to %.0f s.", cause, left)
            self._is_reported = True
        time.sleep(min(pause, left))

    def _patience(self) -> float:
        """A service that has answered is likely restarting; otherwise the URL is likely wrong."""
        seconds = self._transport.retry_seconds
        return seconds if self._transport.has_answered else min(seconds, _FIRST_CONTACT_SECONDS)

    def _describe(self, error: Exception) -> str:
        cause = f"{self._transport.url} ({str(error) or type(error).__name__})"
        if self._transport.has_answered:
            return f"Lost the service at {cause}. Jobs that it accepted go on when it is back."
        return f"No service answers at {cause}. Start one with `ibcn serve`, or set IBCN_URL."


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    raise IBCNError(f"{url!r} is not a URL. Give one such as http://127.0.0.1:8000.")


def _authorization(api_key: str | None) -> dict[str, str]:
    key = (api_key or "").strip()
    if not (key.isascii() and key.isprintable()):
        raise IBCNError("The API key holds a character that no key has. Copy it again.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _refusal(response: httpx.Response, url: str) -> ApiError:
    """Something other than the service, such as a proxy, may answer without a problem document."""
    status = response.status_code
    problem = {"detail": f"{url} answered {status} {response.reason_phrase}."}
    if response.is_redirect:
        problem["detail"] += f" It points to {response.headers.get('location')}; check the URL."
    with suppress(ValueError, KeyError, TypeError):
        if isinstance((document := response.json())["detail"], str):
            problem = document
    wait = response.headers.get("retry-after", "")
    extra = {"retry_after": int(wait)} if wait.isdecimal() else {}
    return error_from({**problem, "status": status, **extra})


def _retry_after(error: Exception) -> float:
    return error.problem.get("retry_after", 0) if isinstance(error, ApiError) else 0
