"""What the method asks of a function. `LinearProblem` and `SmoothProblem` provide it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from solver.arrays import ALL, Array, Block
from solver.errors import NumericalError
from solver.nonsmooth import NonSmooth
from solver.options import Options
from solver.outcome import Termination
from solver.symmetric import Dense, Operator, Symmetric
from solver.workspace import Workspace

Saved = Mapping[str, Array]


class Step(NamedTuple):
    vector: Array
    slope: float
    """g's, plus the change in the non-smooth term"""
    curvature: float
    """s'Hs"""
    length: float
    """|s|, in the model's norm"""
    trial: "Point | None" = None
    """x + s, if the subsolver had it to hand."""

    @property
    def predicted_decrease(self) -> float:
        """q(0) - q(s), the denominator of rho."""
        return -self.slope - self.curvature / 2


class Remainder(NamedTuple):
    """Newton's step from a point, in multiples of a negligible one."""

    effect: float
    """Its effect on the function. At 1 or less the point is an answer, and at 0 the last digit."""
    detail: float
    """Above 1, single variables have digits to gain that are worth a few more iterations."""
    round_off: bool
    """Whether it is so short that round-off may be all that it is."""
    gradient_noise: float = 0.0
    """About the gradient norm that rounding x causes."""


class Subsolver(Protocol):
    def step(self, sigma: float) -> Step:
        """A step at least as good as s-hat. A second call reuses earlier work."""


class Hessian(ABC):
    """The curvature of a model over one block."""

    size: int
    cheap_to_form: bool
    """Whether forming and factorising the matrix beats multiplying by it."""

    @abstractmethod
    def dot(self, vector: Array) -> Array: ...

    @abstractmethod
    def dense(self) -> Array: ...

    @abstractmethod
    def diagonal(self) -> Array: ...

    def formed(self) -> Symmetric:
        """The matrix in the form that is cheapest to factorise."""
        return Dense(self.dense())

    def scale(self) -> Array:
        """The positive d for which `auto` measures a step as |d * s|."""
        return np.ones(self.size)


class Point(ABC):
    """The function at one x, with whatever makes a nearby point cheap. It never changes."""

    x: Array
    value: float
    value_noise = 0.0
    """For `auto`: the share of the value that may be noise, beyond its last digits."""
    term: NonSmooth | None = None
    """The part of the value that has kinks or bounds. The derivatives are those of the rest."""

    @abstractmethod
    def gradient(self, block: Block = ALL) -> Array: ...

    def subgradient(self, block: Block = ALL) -> Array:
        """The smallest one, which is the gradient where there is no `term`."""
        if self.term is None:
            return self.gradient(block)
        return self.term.over(block).smallest_subgradient(self.x[block], self.gradient(block))

    @abstractmethod
    def hessian(self, block: Block) -> Hessian: ...

    @abstractmethod
    def moved(self, block: Block, step: Array) -> "Point":
        """The point x + U s. Its value may be NaN or infinite."""

    def x_after(self, block: Block, step: Array) -> Array:
        """The x of `moved`."""
        x = self.x.copy()
        x[block] = self.term.over(block).moved(x[block], step) if self.term else x[block] + step
        return x

    def differentiable(self) -> bool:
        """Whether the gradient is finite. Asked only where the value is finite and lower."""
        return True

    def remainder(self) -> Remainder:
        """What is left to do here. A point that cannot measure it need only say if `settled`."""
        return Remainder(0.0 if self.settled() else np.inf, 0.0, round_off=False)

    def settled(self) -> bool:
        """For a point of your own: whether a small gradient means that the minimiser is near."""
        return True

    def corrected(self, step: Array, inverse: Operator, shift: float) -> Array:
        """For `auto`: a step of all variables, bent to follow a valley.

        It minimised the model plus shift |s|^2 / 2, whose Hessian has this `inverse`.
        """
        return step

    def unit(self) -> float:
        """A typical change in f. `auto` measures steps against it, which frees sigma of units."""
        return 1.0

    def model(self, block: Block) -> Hessian:
        """The curvature that `auto` uses in place of the Hessian."""
        return self.hessian(block)

    def learns(self, trial: "Point", step: Step, rho: float) -> bool:
        """For `auto`: take in how a step from here went. True if that has changed the `model`."""
        return False

    def opening(self) -> "Point | None":
        """For `auto`: a much better point than this start, if one is known in closed form."""
        return None

    def own_subsolver(self, block: Block, aim: float) -> Subsolver | None:
        """For `auto`: a quicker way to a step, if the problem knows one."""
        return None

    def suggested_block(self) -> Block:
        """The block that `auto` updates. It must meet the greedy rule."""
        return ALL

    def refreshed(self) -> "Point":
        """The same x, free of the round-off that updates have gathered."""
        return self

    def saved(self) -> Saved:
        """What `Problem.point` needs, besides x, to rebuild this point bit for bit."""
        return {}


class Problem(Protocol):
    """What `solve` and `Run` ask of a function.

    `LinearProblem` and `SmoothProblem` provide it. Write your own only for a function whose
    structure makes a nearby `Point` much cheaper than a fresh one.
    """

    @property
    def size(self) -> int:
        """The number of variables."""

    @property
    def quadratic(self) -> bool:
        """Whether the `gram` option applies."""

    @property
    def general(self) -> bool:
        """Whether to watch for saddle points and for an objective with no lower bound."""

    def point(self, x: Array, options: Options, workspace: Workspace, saved: Saved) -> Point:
        """The first point of a run, within any bounds. Slow set-up waits until it is needed."""

    def overflow(self) -> NumericalError:
        """The error to raise when the function or a derivative is not finite at the start."""

    def warnings(self, point: Point, termination: Termination) -> list[str]:
        """What the user should know about a run that ended at `point`."""
