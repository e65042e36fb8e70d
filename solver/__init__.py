"""The Inexact Block Cubic Newton method (Cristofari, arXiv:2407.18150).

Describe a function as a `LinearProblem` (a loss and a penalty on data) or as a `SmoothProblem`
(callables); either may have bounds. `solve` minimises it, `Run` does so an iteration at a time, and
`Path` for one lambda after another. `Options` and `Stop` say how, and for how long. `ibcn` is the
same method for `scipy.optimize.minimize`.

>>> import solver
>>> line = solver.LinearProblem([[0], [1], [2]], [1, 3, 5], solver.LeastSquares(), solver.L2(0))
>>> solver.solve(line).x.round(4)
array([2., 1.])
"""

from solver.errors import NumericalError, OptionError
from solver.linear.design import Design
from solver.linear.losses import Huber, LeastSquares, Logistic, Loss, Multinomial, Poisson
from solver.linear.memory import estimate_memory
from solver.linear.penalties import L1, L2, ElasticNet, Penalty, SmoothedLp, support_threshold
from solver.linear.problem import LinearProblem
from solver.options import Options, Stop
from solver.outcome import Outcome, Record, Termination
from solver.path import Path
from solver.problem import Problem
from solver.run import Run, solve
from solver.scipy_method import ibcn
from solver.smooth import SmoothProblem

__all__ = [
    "L1",
    "L2",
    "Design",
    "ElasticNet",
    "Huber",
    "LeastSquares",
    "LinearProblem",
    "Logistic",
    "Loss",
    "Multinomial",
    "NumericalError",
    "OptionError",
    "Options",
    "Outcome",
    "Path",
    "Penalty",
    "Poisson",
    "Problem",
    "Record",
    "Run",
    "SmoothProblem",
    "SmoothedLp",
    "Stop",
    "Termination",
    "estimate_memory",
    "ibcn",
    "solve",
    "support_threshold",
]
