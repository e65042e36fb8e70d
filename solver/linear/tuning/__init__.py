"""What makes `auto` fast on a linear problem. None of it changes the objective or the gradient."""

from solver.linear.tuning.compression import compressed
from solver.linear.tuning.curvature import cautious_ridge
from solver.linear.tuning.live import live_variables
from solver.linear.tuning.tuner import Tuner

__all__ = ["Tuner", "cautious_ridge", "compressed", "live_variables"]
