"""Ways to minimise the cubic model m(s) = g's + s'Hs / 2 + sigma |s|^3 / 6."""

from solver.algorithm.subsolvers.active_set import ActiveSet
from solver.algorithm.subsolvers.barzilai_borwein import BarzilaiBorwein
from solver.algorithm.subsolvers.exact import Exact
from solver.algorithm.subsolvers.krylov import Krylov
from solver.algorithm.subsolvers.model import CubicModel

__all__ = ["ActiveSet", "BarzilaiBorwein", "CubicModel", "Exact", "Krylov"]
