"""The errors that reach a user. The API turns each into an RFC 9457 problem document."""


class StartupError(Exception):
    """A part of the service cannot start. The message is for the operator."""


class ServiceError(Exception):
    """`detail` names the cause and the mend; the other attributes say where it lies."""

    status = 500
    title = "Internal error"

    def __init__(
        self,
        detail: str,
        *,
        field: str | None = None,
        line: int | None = None,
        position: int | None = None,
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.field = field
        self.line = line
        self.position = position


class Malformed(ServiceError):
    status = 400
    title = "Malformed request"


class Unauthorized(ServiceError):
    status = 401
    title = "API key needed"


class Forbidden(ServiceError):
    status = 403
    title = "Forbidden"


class NotFound(ServiceError):
    status = 404
    title = "Not found"


class Conflict(ServiceError):
    status = 409
    title = "Conflict"


class TooLarge(ServiceError):
    status = 413
    title = "Too large"


class InvalidInput(ServiceError):
    status = 422
    title = "Invalid input"


class TooMany(ServiceError):
    status = 429
    title = "Too many requests"


class Unavailable(ServiceError):
    status = 503
    title = "Service unavailable"


class StorageFull(ServiceError):
    status = 507
    title = "Storage is full"
