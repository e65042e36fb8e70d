"""From a spec and its data to a problem for the solver, and from its outcome to a result."""

from jobs.formulations.base import Assessment, Formulation
from jobs.formulations.selection import assess, formulate

__all__ = ["Assessment", "Formulation", "assess", "formulate"]
