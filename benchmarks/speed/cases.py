"""The smooth problems."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.io import loadmat
from scipy.signal import lfilter
from sklearn.datasets import load_svmlight_file
from sklearn.preprocessing import OneHotEncoder, normalize

from benchmarks.speed.objectives import (
    Case,
    LogisticCase,
    MultinomialCase,
    PoissonCase,
    SparseCase,
    SquaresCase,
)
from solver.arrays import Array


def recovery(rows: int, columns: int, entries: str = "uniform") -> SparseCase:
    """1% of the true coefficients are +1 or -1. Correlated columns share 10 factors."""
    random = np.random.default_rng(0)
    draw = random.random if entries == "uniform" else random.standard_normal
    matrix = draw((rows, columns))
    if entries == "correlated":
        matrix += random.standard_normal((rows, 10)) @ random.standard_normal((10, columns)) / 3
    truth = np.zeros(columns)
    support = random.choice(columns, columns // 100, replace=False)
    truth[support] = random.choice([-1.0, 1.0], len(support))
    return SparseCase(matrix, matrix @ truth + 1e-3 * random.standard_normal(rows), truth)


def autoregressive(rows: int, columns: int, rho: float, true: int) -> tuple[Array, Array]:
    """Unit normal columns, neighbours correlated by rho. The noise is a third of the signal."""
    random = np.random.default_rng(0)
    matrix = random.standard_normal((rows, columns))
    matrix[:, 1:] *= np.sqrt(1 - rho**2)
    matrix = lfilter([1], [1, -rho], matrix)
    signal = matrix[:, random.choice(columns, true, replace=False)] @ random.standard_normal(true)
    return matrix, signal + signal.std() / 3 * random.standard_normal(rows)


def mnist(data: Path) -> tuple[Array, Array]:
    table = pd.read_csv(data / "large/mnist_5k.csv.gz", header=None).to_numpy(float)
    return np.ascontiguousarray(table[:, :-1]), table[:, -1].astype(int)


def gisette_shaped(rows: int = 6000, columns: int = 5000) -> LogisticCase:
    """Mostly -1, with 60 factors of falling strength behind both the features and the label."""
    random = np.random.default_rng(0)
    factors = random.standard_normal((rows, 60)) / np.sqrt(np.arange(1, 61))
    matrix = factors @ random.standard_normal((60, columns))
    for row in matrix:
        row[:] = 2 * np.clip((row + 1.5 * random.standard_normal(columns) - 3) / 3, 0, 1) - 1
    scores = factors @ random.standard_normal(60) + 0.3 * random.standard_normal(rows)
    return LogisticCase(matrix, np.sign(scores))


def _read_libsvm(path: Path) -> tuple[Any, Array]:
    """Every solver gets an array if most entries are set."""
    matrix, labels = load_svmlight_file(str(path))
    if 2 * matrix.nnz > matrix.shape[0] * matrix.shape[1]:
        return matrix.toarray(), labels
    matrix.indices, matrix.indptr = matrix.indices.astype("i4"), matrix.indptr.astype("i4")
    return matrix, labels


def libsvm(path: Path, *, minmax: bool = False) -> LogisticCase:
    """Labels above the middle are positive."""
    matrix, labels = _read_libsvm(path)
    if minmax:
        matrix = 2 * (matrix - matrix.min(axis=0)) / np.ptp(matrix, axis=0) - 1
    return LogisticCase(matrix, _signs(labels))


def _matlab(path: Path) -> LogisticCase:
    stored = loadmat(path)
    return LogisticCase(np.ascontiguousarray(stored["X"], dtype=float), _signs(stored["Y"].ravel()))


def _signs(labels: Array) -> Array:
    return np.where(labels > np.unique(labels).mean(), 1.0, -1.0)


def standardised_table(path: Path, target: str) -> SparseCase:
    """Standardised, as the penalty presumes."""
    table = pd.read_csv(path).select_dtypes("number")
    targets = table.pop(target).to_numpy()
    matrix = np.ascontiguousarray((table - table.mean()) / table.std())
    return SparseCase(matrix, targets - targets.mean())


def _news20(data: Path, *, classes: bool) -> Case:
    matrix, labels = _read_libsvm(data / "classification/news20.svm")
    if classes:
        return MultinomialCase(matrix, labels - 1)
    return LogisticCase(matrix, _signs(labels), 1 / (2 * len(labels)))


def _digits(data: Path, divisor: float, strength: float) -> Case:
    pixels, digits = mnist(data)
    return MultinomialCase(pixels / divisor, digits.astype(float), strength)


def _encoded(frame: pd.DataFrame) -> Any:
    """The numbers, which come first, and then a column for each value of each category."""
    codes = OneHotEncoder().fit_transform(frame.select_dtypes("category"))
    return sparse.hstack([frame.select_dtypes("number").to_numpy(), codes], format="csr")


def _flights(data: Path, *, counts: bool) -> Case:
    table = pd.read_csv(data / "large/flights.csv.zip").dropna(subset=["arr_delay", "tailnum"])
    categories = ["carrier", "origin", "dest", "month", "hour"] + ([] if counts else ["tailnum"])
    frame = table[["distance", "day"]].astype(float).join(table[categories].astype("category"))
    delay = table["arr_delay"].to_numpy()
    if counts:
        return PoissonCase(_encoded(frame), np.maximum(delay, 0) // 15, 1e-5, frame)
    return LogisticCase(_encoded(frame), np.where(delay > 15, 1.0, -1.0), 1e-5, frame)


def _tall(*, signs: bool) -> Case:
    matrix, targets = autoregressive(500_000, 100, 0.6, 30)
    return LogisticCase(matrix, np.sign(targets), 1e-5) if signs else SquaresCase(matrix, targets)


def _sales() -> Case:
    """Counts by shop, product and week, of which a few shops and products have most."""
    random, rows = np.random.default_rng(1), 600_000
    frame = pd.DataFrame(random.standard_normal((rows, 6)) * [1, 1, 3, 3, 10, 10]).add_prefix("x")
    scores = frame.to_numpy() @ random.normal(0, 0.02, 6)
    for name, count in {"week": 52, "shop": 300, "product": 2500}.items():
        codes = (count * random.random(rows) ** 2).astype(int)
        frame[name] = pd.Categorical(codes)
        scores += random.normal(0, 0.4, count)[codes]
    return PoissonCase(_encoded(frame), random.poisson(np.exp(scores)).astype(float), 1e-6, frame)


def _embeddings() -> Case:
    """30 overlapping classes, in 512 directions of steadily falling variance."""
    random = np.random.default_rng(1)
    labels = random.integers(30, size=30_000)
    points = random.standard_normal((30_000, 512)) + random.normal(0, 0.15, (30, 512))[labels]
    mixing = np.linalg.qr(random.standard_normal((512, 512)))[0] / np.arange(1, 513)[:, None] ** 0.6
    return MultinomialCase(points @ mixing, labels.astype(float), 1e-5)


def _documents() -> Case:
    """200,000 rows of unit length, with about 50 of 300,000 words each, by Zipf's law."""
    random, rows, columns = np.random.default_rng(1), 200_000, 300_000
    words = (columns ** random.random(60 * rows)).astype(np.int32) - 1
    starts = np.arange(0, len(words) + 1, 60, dtype=np.int32)
    matrix = sparse.csr_array((np.log(words + 2.0), words, starts), (rows, columns))
    matrix.sum_duplicates()
    scores = (matrix := normalize(matrix)) @ random.standard_normal(columns)
    noisy = scores - scores.mean() + scores.std() / 3 * random.standard_normal(rows)
    return LogisticCase(matrix, np.sign(noisy), 1e-7)


def suite(data: Path) -> dict[str, Callable[[], Case]]:
    """Problems that take long enough to matter. The solver was tuned on them."""
    return {
        "sparse recovery": partial(recovery, 10_000, 10_000),
        "gisette-shaped": gisette_shaped,
        "news20, 20 classes": partial(_news20, data, classes=True),
        "mnist / 255": partial(_digits, data, 255, 1e-4),
        "mnist, raw": partial(_digits, data, 1, 1e-3),
        "news20, two classes": partial(_news20, data, classes=False),
        "flights, logistic": partial(_flights, data, counts=False),
        "flights, Poisson": partial(_flights, data, counts=True),
        "tall, ridge": partial(_tall, signs=False),
        "tall, logistic": partial(_tall, signs=True),
    }


def unseen(data: Path) -> dict[str, Callable[[], Case]]:
    """Large problems kept out of the tuning, but that documents helped to set one constant."""
    return {"sales": _sales, "embeddings": _embeddings, "documents": _documents}


def small(data: Path) -> dict[str, Callable[[], Case]]:
    """A guard against regressions."""
    folder = data / "classification"
    return {
        "madelon, scaled": partial(libsvm, folder / "madelon", minmax=True),
        "madelon, raw": partial(libsvm, folder / "madelon"),
        "leu": partial(libsvm, folder / "leu"),
        "a9a": partial(libsvm, folder / "a9a"),
        "w8a": partial(libsvm, folder / "w8a"),
        "news20": partial(libsvm, folder / "news20.svm"),
        "dorothea": partial(libsvm, folder / "dorothea_valid.svm"),
        "german.numer": partial(libsvm, folder / "german.numer"),
    }


def checks(data: Path) -> dict[str, Callable[[], Case]]:
    """More of the same."""
    return {
        "arcene": partial(_matlab, data / "classification/arcene.mat"),
        "BASEHOCK": partial(_matlab, data / "classification/BASEHOCK.mat"),
        "riboflavin": partial(standardised_table, data / "regression/riboflavin.csv", "y"),
        "gasoline": partial(standardised_table, data / "regression/gasoline.csv", "octane"),
        "recovery, Gaussian": partial(recovery, 4000, 4000, "gaussian"),
        "recovery, correlated": partial(recovery, 4000, 4000, "correlated"),
        "recovery, wide": partial(recovery, 2000, 10_000),
    }
