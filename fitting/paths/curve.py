"""What a path has found so far, and which lambda that speaks for."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

import solver
from fitting.features import Encoding
from fitting.paths.held_out import features_in_use
from fitting.paths.walks import Step
from fitting.results import Path, PathMetric
from fitting.tables import Floats, Indices
from solver.problem import Saved

_MOST_SHOWN = 20
# Which coefficients matter is known only at the end, so many more are followed.
_MOST_FOLLOWED = 500


@dataclass
class Curve:
    """Arrays for the whole grid, of which the first `done` places are filled."""

    strengths: Floats
    objectives: Floats
    nonzeros: Indices
    scores: Floats
    errors: Floats
    converged: NDArray[np.bool_]
    exhausted: NDArray[np.bool_]
    """Whether a fit ran out of iterations."""
    followed: Indices
    """The first variables to leave zero, in that order."""
    spreads: Floats
    """Of their columns, in the data's units."""
    coefficients: Floats
    """Theirs, with a row for each lambda."""
    matters: bool
    """False if the fit is the same at every lambda."""
    done: int = 0

    @classmethod
    def empty(cls, strengths: Floats, matters: bool = True) -> Self:
        count = len(strengths)
        return cls(
            strengths=strengths,
            objectives=np.zeros(count),
            nonzeros=np.zeros(count, dtype=np.intp),
            scores=np.full(count, np.nan),
            errors=np.full(count, np.nan),
            converged=np.zeros(count, dtype=bool),
            exhausted=np.zeros(count, dtype=bool),
            followed=np.empty(0, dtype=np.intp),
            spreads=np.zeros(_MOST_FOLLOWED),
            coefficients=np.zeros((count, _MOST_FOLLOWED)),
            matters=matters,
        )

    @classmethod
    def restored(cls, saved: Saved) -> Self:
        arrays: dict[str, Any] = {field.name: np.array(saved[field.name]) for field in fields(cls)}
        arrays["done"] = int(saved["done"])
        return cls(**arrays)

    def saved(self) -> Saved:
        return {name: np.asarray(value) for name, value in vars(self).items()}

    def add(
        self, steps: list[Step], weights: Floats, problem: solver.LinearProblem, spreads: Floats
    ) -> None:
        """`weights` are those of the folds, and the rest belongs to the fit on all rows."""
        (whole, *folds), at = steps, self.done
        assert whole.x is not None
        self.objectives[at] = whole.objective
        self.nonzeros[at] = len(features_in_use(problem, whole.x))
        self.converged[at] = all(step.termination == "converged" for step in steps)
        self.exhausted[at] = any(step.termination == "max_iterations" for step in steps)
        if folds:
            scores, shares = np.array([step.score for step in folds]), weights / weights.sum()
            self.scores[at] = mean = shares @ scores
            self.errors[at] = math.hypot(*np.sqrt(shares / (len(folds) - 1)) * (scores - mean))
        self._follow(whole.x, problem, spreads)
        self.done += 1  # Last, since another thread may be reading.

    def choices(self, done: int) -> tuple[int, int] | None:
        """The best place, and the first within a standard error of it. None with no score."""
        scores = self.scores[:done]
        if not np.isfinite(scores).any():
            return None
        best = int(np.where(np.isfinite(scores), scores, np.inf).argmin())
        return best, int((scores <= scores[best] + self.errors[best]).argmax())

    def path(self, encoding: Encoding, outputs: int, metric: PathMetric | None) -> Path:
        done, followed = self.done, self.followed
        strengths, coefficients = self.strengths[:done].tolist(), self.coefficients[:done]
        effects = np.abs(coefficients).max(axis=0, initial=0) * self.spreads
        shown = np.argsort(-effects, kind="stable")[: min(_MOST_SHOWN, np.count_nonzero(effects))]
        labels = [f" [{label}]" for label in encoding.classes or ()] if outputs > 1 else [""]
        choices = self.choices(done)
        return Path(
            strengths=strengths,
            nonzeros=self.nonzeros[:done].tolist(),
            score=_finite(self.scores[:done]),
            score_error=_finite(self.errors[:done]),
            converged=self.converged[:done].tolist(),
            metric=metric,
            best=strengths[choices[0]] if choices else None,
            one_se=strengths[choices[1]] if choices else None,
            feature_names=[
                encoding.feature_names[variable // outputs] + labels[variable % outputs]
                for variable in followed[shown].tolist()
            ],
            coefficients=coefficients[:, shown].T.tolist(),
        )

    def _follow(self, x: Floats, problem: solver.LinearProblem, spreads: Floats) -> None:
        outputs, scale, count = problem.loss.outputs, problem.design.scale, len(self.followed)
        if count < _MOST_FOLLOWED:
            is_new = x[: len(spreads) * outputs] != 0
            is_new[self.followed] = False
            new = np.flatnonzero(is_new)
            new = new[np.argsort(-np.abs(x[new]) * spreads[new // outputs], kind="stable")]
            features = (new := new[: _MOST_FOLLOWED - count]) // outputs
            units = 1.0 if scale is None else np.where(scale[features] > 0, scale[features], 1.0)
            self.spreads[count : count + len(new)] = spreads[features] / units
            self.followed = np.append(self.followed, new)
        units = 1.0 if scale is None else scale[self.followed // outputs]
        self.coefficients[self.done, : len(self.followed)] = x[self.followed] * units


def _finite(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
