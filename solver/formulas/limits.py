"""Bounds that keep checking a formula, and each iteration on it, short."""

MAX_LENGTH = 10_000
"""Characters in a formula."""

MAX_DEPTH = 50
"""Nesting of brackets, calls, signs and powers."""

MAX_TERMS = 2_000
"""Numbers, names and operations in a formula."""

MAX_VARIABLES = 100_000
"""Unknowns of an expression, counting each entry of a vector."""

MAX_PARAMETERS = 100
"""Unknowns of a curve fit."""

MAX_EXPRESSION_WORK = 5_000_000
"""Numbers computed in one evaluation of an expression."""

MAX_FIT_WORK = 30_000_000
"""Numbers computed in one evaluation of a model on all rows, times its parameters."""
