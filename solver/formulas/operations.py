"""The allow-list: every operation that a formula can name."""

from collections.abc import Callable, Mapping
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from scipy import special

# An array, or autograd's tracer in its place. The last axis runs along a vector (length one for
# a scalar); an axis before it holds copies of the point, which are evaluated together.
Value = Any
Operations = Mapping[str, Callable[..., Value]]


def _with_slope(function: Callable[[Value], Value], slope: Callable[[Value], Value]) -> Any:
    differentiable = primitive(function)
    defvjp(differentiable, lambda _, x: lambda g: g * slope(x))
    return differentiable


# autograd.scipy has these three, but importing it loads most of SciPy.
_sigmoid: Any = _with_slope(special.expit, lambda x: _sigmoid(x) * _sigmoid(-x))
_erf = _with_slope(special.erf, lambda x: 2 / np.sqrt(np.pi) * anp.exp(-x * x))
_erfc = _with_slope(special.erfc, lambda x: -2 / np.sqrt(np.pi) * anp.exp(-x * x))
# autograd's slope, 1 / cosh(x)^2, has a NaN derivative once cosh overflows.
_tanh = _with_slope(np.tanh, lambda x: 4 * _sigmoid(2 * x) * _sigmoid(-2 * x))

_INVERSES = {
    "sin": anp.arcsin,
    "cos": anp.arccos,
    "tan": anp.arctan,
    "sinh": anp.arcsinh,
    "cosh": anp.arccosh,
    "tanh": anp.arctanh,
}
REDUCTIONS: Operations = {
    "sum": lambda x: anp.sum(x, axis=-1, keepdims=True),
    "mean": lambda x: anp.mean(x, axis=-1, keepdims=True),
}
TWO_ARGUMENT_FUNCTIONS: Operations = {"atan2": anp.arctan2, "arctan2": anp.arctan2}
FUNCTIONS: Operations = {
    "exp": anp.exp,
    "expm1": anp.expm1,
    "log": anp.log,
    "ln": anp.log,
    "log1p": anp.log1p,
    "log2": anp.log2,
    "log10": anp.log10,
    "sqrt": anp.sqrt,
    "sin": anp.sin,
    "cos": anp.cos,
    "tan": anp.tan,
    "sinh": anp.sinh,
    "cosh": anp.cosh,
    "tanh": _tanh,
    **{prefix + name: f for name, f in _INVERSES.items() for prefix in ("a", "arc")},
    "erf": _erf,
    "erfc": _erfc,
    "sigmoid": _sigmoid,
    "softplus": lambda x: anp.logaddexp(0.0, x),
    **TWO_ARGUMENT_FUNCTIONS,
    **REDUCTIONS,
}
OPERATIONS: Operations = {
    "+": anp.add,
    "-": anp.subtract,
    "*": anp.multiply,
    "/": anp.divide,
    "**": anp.power,
    "negate": anp.negative,
    **FUNCTIONS,
}

_NO_STAND_IN = "the method needs two continuous derivatives"
NON_SMOOTH = {
    **dict.fromkeys(("abs", "fabs"), "use sqrt(x**2 + 1e-8) for abs(x)"),
    **dict.fromkeys(("max", "maximum", "relu"), "use b + softplus(k*(a - b))/k for max(a, b)"),
    **dict.fromkeys(("min", "minimum"), "use b - softplus(k*(b - a))/k for min(a, b)"),
    **dict.fromkeys(("sign", "heaviside", "step"), "use tanh(k*x) or sigmoid(k*x) for a step"),
    **dict.fromkeys(("floor", "ceil", "round", "trunc", "mod", "clip", "where"), _NO_STAND_IN),
}
