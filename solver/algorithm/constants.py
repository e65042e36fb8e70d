"""The constants that Algorithm 1 is given."""

from typing import NamedTuple

from solver.options import Options


class Constants(NamedTuple):
    """`Options` describes each, but may leave any to the preset."""

    sigma0: float
    sigma_min: float
    eta1: float
    eta2: float
    gamma1: float
    gamma2: float
    gamma3: float
    tau: float
    beta: float

    @classmethod
    def of(cls, options: Options) -> "Constants":
        resolved = options.resolved()
        return cls(*(getattr(resolved, name) for name in cls._fields))
