"""Losses of a linear prediction, with a separable penalty (section 5 of the paper).

The objective is a `DataTerm`, which alone knows the rows, plus a `PenaltyTerm`, which alone knows
the penalty. A point (`residual.py`, `gram.py`) adds the two. Products with the matrix go through
`DataMatrix`.
"""
