"""The errors that reach a user. `status` is how HTTP puts each, and `title` how OpenAPI does."""


class ReportedError(Exception):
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


class TooLarge(ReportedError):
    status = 413
    title = "Too large"


class InvalidInput(ReportedError):
    status = 422
    title = "Invalid input"
