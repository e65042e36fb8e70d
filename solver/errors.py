"""What the solver raises."""


class OptionError(ValueError):
    """A setting that is out of range, or that does not fit the problem."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class NumericalError(ValueError):
    """A problem that float64 cannot evaluate. `column` is the zero-based culprit, if known."""

    def __init__(self, message: str, column: int | None = None) -> None:
        super().__init__(message)
        self.column = column
