"""The dashboard: static files that use the public API alone."""

from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse

from app.dashboard.assets import HEADERS, Assets, plotly_script

_STATIC = Path(__file__).parent / "static"


def install_dashboard(app: FastAPI) -> None:
    """Serve the pages at `/`."""
    app.add_route("/", _page, include_in_schema=False)
    app.add_route("/assets/plotly.min.js", plotly_script, include_in_schema=False)
    app.mount("/assets", Assets(directory=_STATIC))


async def _page(_: Request) -> Response:
    return FileResponse(_STATIC / "index.html", headers=HEADERS)
