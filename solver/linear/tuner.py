"""The model that `auto` builds for a linear problem."""

from solver.linear.hessian import Columns, LinearHessian
from solver.problem import Hessian


class Tuner:
    def __init__(self, whole: Columns) -> None:
        self._whole = whole

    def model(self, hessian: LinearHessian) -> Hessian:
        hessian.cheap_to_form = hessian.size <= 600
        return hessian
