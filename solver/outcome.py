"""What a run reports: a record for each iteration, and an outcome with advice."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from solver.arrays import Array
from solver.options import Stop

Termination = Literal[
    "converged", "max_iterations", "time_limit", "stalled", "unbounded", "cancelled"
]


class Record(NamedTuple):
    """The state after an iteration. None stands for a value that was not computed.

    Attributes
    ----------
    iteration : int
        0 is the start.
    objective : float
        The least value so far.
    gradient_norm : float or None
        Cyclic and random selection compute it only as a sweep ends.
    sigma : float or None
        The weight of the cubic term in the next iteration. The baselines have none.
    rho : float or None
        The actual decrease over the predicted one.
    accepted : bool or None
        Whether the step was taken.
    block_size : int or None
        How many variables were in the block.
    seconds : float
        The time spent so far.
    """

    iteration: int
    objective: float
    gradient_norm: float | None
    sigma: float | None
    rho: float | None
    accepted: bool | None
    block_size: int | None
    seconds: float


@dataclass(frozen=True)
class Outcome:
    """The end of a run.

    Attributes
    ----------
    x : array
        The best point found. `LinearProblem.split` parts it into coefficients and intercept.
    termination : Termination
        "converged", or why not: "max_iterations", "time_limit", "stalled" (no step makes progress),
        "unbounded" or "cancelled".
    message : str
        The same in words, with what to do about it.
    objective, gradient_norm : float
        Computed afresh at x.
    iterations : int
        Rejected steps count too.
    seconds : float
        The time spent, before a snapshot included.
    warnings : list of str
        Reasons to doubt the answer, such as separable classes.
    """

    x: Array
    termination: Termination
    message: str
    objective: float
    gradient_norm: float
    iterations: int
    seconds: float
    warnings: list[str]


def explain(
    termination: Termination, gradient_norm: float, stop: Stop, *, smooth: bool = True
) -> str:
    measure = "gradient norm" if smooth else "subgradient norm"
    reached = f"a {measure} of {gradient_norm:.3g}"
    go_on = "or start a new run from this result."
    if termination == "stalled" and not stop.gradient_norm:
        return f"Went on until no more progress was possible, reaching {reached}."
    if termination == "converged" and gradient_norm > stop.gradient_norm:
        return (
            "The answer is right as far as float64 can tell: Newton's step is lost in round-off. "
            f"Large units keep the {measure} at {gradient_norm:.3g}, "
            f"above the tolerance of {stop.gradient_norm:g}."
        )
    if termination == "stalled" and gradient_norm <= stop.gradient_norm:
        return (
            f"No more progress is possible in float64. Despite {reached}, Newton's step is not "
            "negligible, so this is only the best point found. Try another start, or fewer or "
            "less alike variables."
        )
    return {
        "converged": f"Reached {reached}, within the tolerance of {stop.gradient_norm:g}.",
        "max_iterations": f"Stopped after {stop.max_iterations} iterations with {reached}. "
        f"Raise max_iterations, use larger blocks, {go_on}",
        "time_limit": f"Ran out of time with {reached}. Raise max_seconds, {go_on}",
        "stalled": f"No more progress is possible in float64 at {reached}, above the tolerance of "
        f"{stop.gradient_norm:g}. This is the best point found. "
        "Loosen the tolerance, or scale the data or the variables.",
        "unbounded": "The objective keeps falling without limit, so it has no minimum this way. "
        "Check its signs, or add a term that bounds it.",
        "cancelled": f"Cancelled with {reached}. This is the best point found; "
        "a new run can start from it.",
    }[termination]
