"""Seconds from arrays in memory to the model that cross-validation chooses, against the peers.

All get the same 50 lambdas and 5 folds, an intercept and no scaling. The peers are timed at their
default tolerances. RidgeCV leaves one row out at a time, which is its fastest way. cv.glmnet uses
one core and the others all, so `taskset -c 0` makes it an even race.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LassoCV, RidgeCV

from benchmarks.speed import cases
from benchmarks.speed.l1_cases import l1
from benchmarks.speed.peer import timed
from benchmarks.speed.r_session import RSession, has_glmnet
from benchmarks.speed.report import table
from fitting.features import FeatureChoices, Fold, split_rows
from fitting.fit import fit
from fitting.results import Result
from fitting.specs.fit import FitSpec
from fitting.tables import Source, Table
from solver.arrays import Array
from solver.machine import usable_cores

_FOLDS = 5
_AGREEMENT = 0.01
"""How far a score may be from a peer's, and the peer's score at our choice from its best."""
_SECONDS_OF_REPEATS = 3

Value = TypeVar("Value")


class Answer(NamedTuple):
    seconds: float
    scores: Array


class Problem(NamedTuple):
    matrix: Any
    targets: Array
    kind: str = "least_squares"
    penalty: str = "l1"
    min_ratio: float | None = None

    def table(self) -> Table:
        return Table(self.matrix, Source(format="inline")).with_labels("y", self.targets)

    def fit(self) -> Result:
        problem = {"type": self.kind, "penalty": self.penalty, "lambda": "auto"}
        path = {"folds": _FOLDS, "min_ratio": self.min_ratio}
        spec = {"problem": problem | {"path": path}, "dataset": {"id": "data"}}
        return fit(FitSpec.model_validate(spec), self.table())[0]

    def folds(self) -> list[tuple[Array, Array]]:
        kind: Any = "binary" if self.kind == "logistic" else "real"
        folds = (Fold(index=index, count=_FOLDS, seed=0) for index in range(_FOLDS))
        splits = (split_rows(self.table(), FeatureChoices(), kind, fold) for fold in folds)
        return [(split.training.rows, split.held_out.rows) for split in splits]


def problems(data: Path) -> dict[str, Callable[[], Problem]]:
    def of_race(name: str) -> Problem:
        case = l1(data)[f"{name}, path"]()
        kind = "logistic" if case.logistic else "least_squares"
        return Problem(case.matrix, case.targets, kind, "l1", case.lambdas[-1] / case.lambdas[0])

    def ridge(rows: int, columns: int) -> Problem:
        return Problem(*cases.autoregressive(rows, columns, 0.6, 100), penalty="l2")

    return {
        **{name: partial(of_race, name) for name in ("wide", "tall", "riboflavin")},
        **{name: partial(of_race, name) for name in ("mnist", "news20", "gisette-shaped")},
        "ridge, 20,000 x 200": partial(ridge, 20_000, 200),
        "ridge, 1000 x 20,000": partial(ridge, 1000, 20_000),
    }


def best_of(run: Callable[[], tuple[float, Value]]) -> tuple[float, Value]:
    """Up to three runs, as long as they are short."""
    seconds, answer = run()
    repeats = min(2, int(_SECONDS_OF_REPEATS / seconds))
    return min([seconds, *(run()[0] for _ in range(repeats))]), answer


def cv_glmnet(problem: Problem, lambdas: Array, is_exact: bool = False) -> Answer:
    """Its own scores weigh folds by size and clip probabilities, so we score its predictions."""
    targets, is_logistic = problem.targets, problem.kind == "logistic"
    numbers, parts = np.empty(len(targets)), [held_out for _, held_out in problem.folds()]
    for number, held_out in enumerate(parts, 1):
        numbers[held_out] = number
    is_tall = problem.matrix.shape[0] > problem.matrix.shape[1]
    options = f"type.gaussian = '{'covariance' if is_tall else 'naive'}'"
    options = "family = 'binomial'" if is_logistic else options
    options += ", thresh = 1e-11, maxit = 1e7" * is_exact
    options += ", standardize = FALSE, keep = TRUE"
    call = f"cv.glmnet(x, y, lambda = grid, foldid = folds, {options})"
    with RSession(problem.matrix, targets) as r:
        # Its squared errors have a half, and ours none.
        r.assign(grid=lambdas if is_logistic else lambdas / 2, folds=numbers)
        seconds, predictions = best_of(partial(r.run, call, "fit$fit.preval"))
    predictions = predictions.reshape(-1, len(targets))
    losses = (
        np.logaddexp(0, -targets * predictions) if is_logistic else (predictions - targets) ** 2
    )
    return Answer(seconds, np.mean([losses[:, rows].mean(axis=1) for rows in parts], axis=0))


def lasso_cv(problem: Problem, lambdas: Array, is_exact: bool = False) -> Answer:
    options = {"tol": 1e-8, "max_iter": 100_000} if is_exact else {}
    model = LassoCV(alphas=lambdas / 2, cv=problem.folds(), n_jobs=-1, **options)
    seconds, _ = best_of(partial(timed, partial(model.fit, problem.matrix, problem.targets)))
    return Answer(seconds, model.mse_path_.mean(axis=1))


def ridge_cv(problem: Problem, lambdas: Array) -> Answer:
    """RidgeCV scores on other folds, so the scores to agree with come from an SVD of each."""
    model = RidgeCV(alphas=lambdas * len(problem.targets))
    seconds, _ = best_of(partial(timed, partial(model.fit, problem.matrix, problem.targets)))
    scores, turned = np.zeros(len(lambdas)), problem.matrix
    if turned.shape[1] > len(turned):
        # A rotation of the columns changes no prediction, and leaves far fewer of them.
        turned = np.transpose(np.linalg.qr(turned.T, mode="r"))
    for training, held_out in problem.folds():
        matrix = turned - turned[training].mean(axis=0)
        targets = (problem.targets - problem.targets[training].mean())[:, None]
        left, values, right = np.linalg.svd(matrix[training], full_matrices=False)
        gains = values[:, None] / (values[:, None] ** 2 + lambdas * len(training))
        predictions = matrix[held_out] @ right.T @ (gains * (left.T @ targets[training]))
        scores += np.square(predictions - targets[held_out]).mean(axis=0) / _FOLDS
    return Answer(seconds, scores)


def peers_for(problem: Problem) -> dict[str, Callable[..., Answer]]:
    if problem.penalty == "l2":
        return {"RidgeCV": ridge_cv}
    if problem.kind == "logistic":
        return {"cv.glmnet": cv_glmnet}
    return {"cv.glmnet": cv_glmnet, "LassoCV": lasso_cv}


def disagreement(scores: Array, chosen: int, theirs: Array) -> float:
    # glmnet may end its path early.
    apart = abs(scores[: len(theirs)] / theirs - 1).max()
    return max(apart, theirs[min(chosen, len(theirs) - 1)] / theirs.min() - 1)


def race(problem: Problem) -> tuple[dict[str, str], float, bool]:
    """A row of the report, the speed-up over the fastest peer, and whether the answer is right."""
    seconds, result = best_of(partial(timed, problem.fit))
    assert result.path
    lambdas, scores = np.array(result.path.strengths), np.array(result.path.score)
    chosen, peers = result.path.strengths.index(result.strength or 0), peers_for(problem)
    answers = {name: peer(problem, lambdas) for name, peer in peers.items()}
    fastest = min(answers, key=lambda name: answers[name].seconds)
    apart = disagreement(scores, chosen, answers[fastest].scores)
    if apart > _AGREEMENT and problem.penalty == "l1":
        # At its default tolerance, a peer can itself be a few percent off.
        exact = peers[fastest](problem, lambdas, is_exact=True)
        apart = disagreement(scores, chosen, exact.scores)
    speedup = answers[fastest].seconds / seconds
    places = [chosen, *(each.scores.argmin() for each in answers.values())]
    row = {
        "Ours": f"{seconds:.3g} s",
        "Peers": ", ".join(f"{name} {each.seconds:.3g} s" for name, each in answers.items()),
        "Speed-up": f"{speedup:.1f}",
        "Place of the choice": ", ".join(map(str, places)),
        "Scores apart": f"{apart:.0e}",
    }
    is_sound = result.termination == "converged" and all(result.path.converged)
    return row, speedup, is_sound and apart <= _AGREEMENT


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.cross_validation", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public data")
    parser.add_argument("--only", default="", help="race only the problems whose name holds this")
    arguments = parser.parse_args()
    if not has_glmnet():
        sys.exit("This needs R with glmnet, which is often the fastest peer.")
    warnings.simplefilter("ignore", ConvergenceWarning)
    matrix, targets = cases.autoregressive(100, 150, 0.6, 5)
    Problem(matrix, targets).fit()  # Loads the compiled loops.
    rows, speedups, wrong = [], [], []
    for name, make in problems(arguments.data).items():
        if arguments.only in name:
            row, speedup, agrees = race(problem := make())
            print(f"{name}: {speedup:.1f} times as fast", file=sys.stderr)
            rows.append({"Problem": name, **row})
            speedups += [speedup] * (problem.penalty == "l1")
            wrong += [name] * (not agrees)
    print(table(rows))
    print(f"Cores: {usable_cores()}, of which cv.glmnet uses one.")
    if speedups:
        print(f"Geometric mean for l1: {geometric_mean(speedups):.2f}")
    if wrong:
        sys.exit(f"The answers disagree on {', '.join(wrong)}.")


if __name__ == "__main__":
    main()
