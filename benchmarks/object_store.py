"""An S3 on loopback that can be made to stall or to refuse, for the fault run and the tests."""

import logging
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Self
from unittest.mock import patch

import httpx
from moto.server import create_backend_app  # type: ignore[attr-defined]
from werkzeug.serving import make_server


class ObjectStore:
    """While it is open, this process's environment points to it."""

    url = "s3://ibcn"

    def __init__(self) -> None:
        self._moto = create_backend_app("s3")
        self._moto_is_not_thread_safe = threading.Lock()
        self._answering = threading.Event()
        self._answering.set()
        self._refusal: tuple[str, str, str] | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self._stack.callback(server.shutdown)
        endpoint = f"http://127.0.0.1:{server.port}"
        httpx.put(f"{endpoint}/ibcn", trust_env=False).raise_for_status()
        environment = {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        self._stack.enter_context(patch.dict(os.environ, environment))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @contextmanager
    def stalled(self) -> Iterator[None]:
        """It takes connections, and answers them only afterwards."""
        self._answering.clear()
        try:
            yield
        finally:
            self._answering.set()

    @contextmanager
    def refusing(self, status: str, code: str, paths_with: str = "") -> Iterator[None]:
        self._refusal = status, code, paths_with
        try:
            yield
        finally:
            self._refusal = None

    def _answer(self, request: dict[str, Any], respond: Any) -> Iterable[bytes]:
        self._answering.wait()
        if (refusal := self._refusal) and refusal[2] in request["PATH_INFO"]:
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond(refusal[0], [("Content-Type", "application/xml")])
            return [f"<Error><Code>{refusal[1]}</Code></Error>".encode()]
        with self._moto_is_not_thread_safe:
            return self._moto(request, respond)
