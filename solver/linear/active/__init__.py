"""What makes `auto` fast where an l1 penalty or bounds leave most variables at rest.

The block is the variables on the move and the worst violators. Its columns and its Hessian are
kept from one block, and one lambda, to the next. Importing this package imports Numba.
"""

from solver.linear.active.block import ActiveBlock
from solver.linear.active.point import ActivePointMaker

__all__ = ["ActiveBlock", "ActivePointMaker"]
