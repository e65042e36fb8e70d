"""Calls that may hang, made where the caller can stop waiting for them."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar, TypeVarTuple

Value = TypeVar("Value")
Arguments = TypeVarTuple("Arguments")


def in_background(call: Callable[[*Arguments], Value], *arguments: *Arguments) -> Future[Value]:
    """Unlike an executor's thread, this one cannot keep the process from ending."""
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(call(*arguments))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
    return future
