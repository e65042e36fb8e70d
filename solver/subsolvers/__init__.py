"""Ways to minimise the cubic model m(s) = g's + s'Hs / 2 + sigma |s|^3 / 6."""

from solver.subsolvers.barzilai_borwein import BarzilaiBorwein
from solver.subsolvers.exact import Exact
from solver.subsolvers.krylov import Krylov
from solver.subsolvers.model import CubicModel

__all__ = ["BarzilaiBorwein", "CubicModel", "Exact", "Krylov"]
