"""What a bad formula raises."""


class FormulaError(ValueError):
    """A formula, or a start for it, that cannot be used.

    `field` is the input at fault. `position` is the zero-based offset in the formula, if any.
    """

    def __init__(self, field: str, message: str, position: int | None = None) -> None:
        super().__init__(message if position is None else f"At position {position}: {message}")
        self.field = field
        self.position = position
