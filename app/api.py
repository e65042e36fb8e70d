"""The FastAPI application, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

import anyio
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.chores.housekeeping import Housekeeping
from app.dashboard import install_dashboard
from app.http.access import AccessGuard
from app.http.errors import add_problem_schema, documented_problems, install_error_handlers
from app.http.head import HeadAsGet
from app.http.metrics import RequestTimer, create_registry
from app.http.proxies import SubPath
from app.live.changes import Changes
from app.routes import datasets, health, jobs, prediction, progress, results, studies
from jobs.files.faults import MOST_CALLS_AT_ONCE
from jobs.settings import Settings
from jobs.store import Store


def create_app(settings: Settings) -> FastAPI:
    app = FastAPIOffline(
        title="IBCN",
        summary="Optimization jobs, solved by the Inexact Block Cubic Newton method.",
        version=version("ibcn"),
        redoc_url=None,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.make_again = partial(create_app, settings)
    app.state.store = Store(settings)
    app.state.changes = Changes(app.state.store.connection)
    app.state.metrics = create_registry(app.state.store)
    app.add_middleware(AccessGuard, settings=settings)
    app.add_middleware(RequestTimer, registry=app.state.metrics)
    app.add_middleware(SubPath, root_path=settings.root_path)
    app.add_middleware(HeadAsGet)
    install_error_handlers(app)
    for module in (datasets, jobs, progress, results, prediction, studies, health):
        app.include_router(module.router, responses=documented_problems())
    install_dashboard(app)
    _complete_openapi(app)
    return app


def _complete_openapi(app: FastAPI) -> None:
    describe = app.openapi

    def describe_fully() -> dict[str, Any]:
        document = describe()
        add_problem_schema(document)
        prediction.add_request_schemas(document)
        return document

    app.openapi = describe_fully  # type: ignore[method-assign]


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    anyio.to_thread.current_default_thread_limiter().total_tokens = 2 * MOST_CALLS_AT_ONCE
    housekeeping = Housekeeping(app.state.store)
    housekeeping.start()
    app.state.changes.listen()
    try:
        yield
    finally:
        app.state.changes.close()
        housekeeping.stop()
