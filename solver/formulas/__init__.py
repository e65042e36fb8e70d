"""Problems written as text: an objective to minimise, or a model to fit to data."""

from solver.formulas.curve_fit import CurveFitProblem, CurveModel
from solver.formulas.errors import FormulaError
from solver.formulas.expression import ExpressionProblem

__all__ = ["CurveFitProblem", "CurveModel", "ExpressionProblem", "FormulaError"]
