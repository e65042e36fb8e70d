"""From a spec and its data to a problem for the solver, and from its outcome to a result."""

from fitting.formulations.base import Assessment, Formulation
from fitting.formulations.dispatch import assess, formulate

__all__ = ["Assessment", "Formulation", "assess", "formulate"]
