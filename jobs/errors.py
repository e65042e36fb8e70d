"""The errors that only a service has. The API turns each into an RFC 9457 problem document."""

from fitting.errors import ReportedError


class StartupError(Exception):
    """A part of the service cannot start. The message is for the operator."""


class Malformed(ReportedError):
    status = 400
    title = "Malformed request"


class Unauthorized(ReportedError):
    status = 401
    title = "API key needed"


class Forbidden(ReportedError):
    status = 403
    title = "Forbidden"


class NotFound(ReportedError):
    status = 404
    title = "Not found"


class Conflict(ReportedError):
    status = 409
    title = "Conflict"


class TooMany(ReportedError):
    status = 429
    title = "Too many requests"


class Unavailable(ReportedError):
    status = 503
    title = "Service unavailable"


class StorageRefused(Unavailable):
    """Waiting will not mend it."""


class Unconfirmed(ReportedError):
    status = 504
    title = "Outcome unknown"


class Damaged(ReportedError):
    title = "A stored file is damaged"


class StorageFull(ReportedError):
    status = 507
    title = "Storage is full"
