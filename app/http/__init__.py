"""HTTP beneath the routes: the socket, access, limits, errors and metrics."""
