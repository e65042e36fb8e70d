"""The dashboard: static files that use the public API alone."""

from fastapi import FastAPI


def install_dashboard(app: FastAPI) -> None:
    """Serve the pages at `/`."""
