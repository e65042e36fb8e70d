"""The Inexact Block Cubic Newton method (Cristofari, arXiv:2407.18150)."""

from solver.errors import NumericalError, OptionError
from solver.linear.design import Design
from solver.linear.losses import Huber, LeastSquares, Logistic, Loss, Multinomial, Poisson
from solver.linear.memory import estimate_memory
from solver.linear.penalties import L2, Penalty, SmoothedLp, support_threshold
from solver.linear.problem import LinearProblem
from solver.options import Options, Stop
from solver.outcome import Outcome, Record, Termination
from solver.problem import Problem
from solver.run import Run, solve
from solver.scipy_method import ibcn
from solver.smooth import SmoothProblem

__all__ = [
    "L2",
    "Design",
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
