"""Losses of a linear prediction, with a separable penalty (section 5 of the paper).

The objective is a `DataTerm`, which sums over the rows, plus a `PenaltyTerm`. A point
(`residual.py`, `gram.py`) adds the two. Products with the matrix go through `DataMatrix`.
"""
