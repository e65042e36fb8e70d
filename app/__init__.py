"""The HTTP API, the dashboard and the local launcher."""
