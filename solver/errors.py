"""What the solver raises."""


class OptionError(ValueError):
    """A setting that is out of range, or that does not fit the problem.

    Attributes
    ----------
    field : str
        The setting's name, such as "block_size".
    """

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class NumericalError(ValueError):
    """A problem that float64 cannot evaluate.

    Attributes
    ----------
    column : int or None
        The column of the data that is to blame, from 0, if one is.
    """

    def __init__(self, message: str, column: int | None = None) -> None:
        super().__init__(message)
        self.column = column
