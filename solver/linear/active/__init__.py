"""What makes `auto` fast where an l1 penalty or bounds leave most variables at rest.

point.py               a point, which measures how hard each variable is pulled, and looks ahead
block.py               the greedy block, and its Hessian from one block to the next
dense.py, sparse.py    the block's columns
model.py               the minimiser of the cubic model plus the non-smooth term
subsolver.py           that step, and its corrections
together.py            one pass over the data for the gradients of several fits

Importing this package imports Numba.
"""

from solver.linear.active.block import ActiveBlock
from solver.linear.active.point import ActivePointMaker

__all__ = ["ActiveBlock", "ActivePointMaker"]
