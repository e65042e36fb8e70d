"""CUTEst's problems, as Gratton and Toint's S2MPJ translates them to Python."""

import argparse
import re
import runpy
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import Array

TOO_SLOW = ("ARGLINA", "DIAMON", "DMN", "FBRAIN3LS", "SPMSRTLS", "WOODS")
UNCONSTRAINED, BOUNDED = "U", "B"
"""The letter for the constraints in a problem's classification."""
_OPEN = 1e20  # A bound this far out is none.
# S2MPJ takes about a millisecond for each group of a Hessian, and more for large elements.
_MOST_TERMS_TO_CHECK = 2000


class UnusableError(Exception):
    """Why a problem is left out."""


def installed_folder() -> Path | None:
    """Found without importing optiprofiler, which would load Matplotlib and pandas."""
    spec = find_spec("optiprofiler")
    if spec is None or spec.origin is None:
        return None
    return Path(spec.origin).parent / "problem_libs" / "s2mpj" / "src" / "python_problems"


def classified(folder: Path, kind: str) -> dict[str, Path]:
    pattern = re.compile(rf'pbclass\s*=\s*"C-C.{kind}')
    return {
        path.stem: path
        for path in sorted(folder.glob("*.py"))
        if not path.stem.startswith(TOO_SLOW) and pattern.search(path.read_text("utf-8"))
    }


def command_line(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, epilog=f"Left out as too slow: {'*, '.join(TOO_SLOW)}*."
    )
    parser.add_argument("names", nargs="*", help="problems; all by default")
    parser.add_argument("--letters", type=str.upper, default="A-Z", help="first letters, as in A-L")
    parser.add_argument("--seconds", type=float, default=5, help="CPU time a run (default: 5)")
    parser.add_argument(
        "--folder",
        type=Path,
        default=installed_folder(),
        help="S2MPJ's python_problems, next to s2mpjlib.py (default: optiprofiler's)",
    )
    return parser


def chosen(parser: argparse.ArgumentParser, kind: str) -> Iterator[tuple[str, "Objective"]]:
    """The problems that the command line asks for. It prints why any is left out."""
    arguments = parser.parse_args()
    if not (arguments.folder and (paths := classified(arguments.folder, kind))):
        parser.error("found no problems: install optiprofiler, or give --folder")
    if unknown := set(arguments.names) - paths.keys():
        parser.error(f"not among the problems: {', '.join(sorted(unknown))}")
    for name in arguments.names or paths:
        if starts_within(name, arguments.letters):
            try:
                yield name, load(paths[name], kind)
            except UnusableError as reason:
                print(f"{name:<12}left out: {reason}")


def starts_within(name: str, letters: str) -> bool:
    return letters[0] <= name[0].upper() <= letters[-1]


def load(path: Path, kind: str) -> "Objective":
    """At the default size, and checked against S2MPJ's own evaluation."""
    if (library := str(path.resolve().parents[1])) not in sys.path:
        sys.path.append(library)  # Every problem imports s2mpjlib from there.
    source = runpy.run_path(str(path))[path.stem]()
    if source.m or (kind == UNCONSTRAINED and np.isfinite([source.xlower, source.xupper]).any()):
        raise UnusableError("it has constraints that its class does not")
    objective = Objective(source)
    objective.check()
    return objective


class Objective:
    """f(x) = x'Qx / 2 + sum of group(Ax - b + W elements(x)) / scale, one term for each row."""

    def __init__(self, source: Any) -> None:
        source.getglobs()
        low, high = (end.ravel().astype(float) for end in (source.xlower, source.xupper))
        self.low, self.high = (
            np.where(low > -_OPEN, low, -np.inf),
            np.where(high < _OPEN, high, np.inf),
        )
        self._source, self.start = source, self.inside(source.x0.ravel().astype(float))
        size, groups = self.start.size, [int(group) for group in source.objgrps]

        def by_group(field: str, default: Any) -> list[Any]:
            """S2MPJ leaves a default out: as None, or by a short or missing list."""
            given = dict(enumerate(getattr(source, field, ())))
            return [default if given.get(group) is None else given[group] for group in groups]

        self._quadratic = sparse.csr_array(getattr(source, "H", (size, size)))
        linear = sparse.csr_array(getattr(source, "A", (1, size)), copy=True)
        linear.resize(max(groups, default=0) + 1, size)
        self._linear = linear[groups]
        self._constants = _numbers(by_group("gconst", 0.0))
        scales = _numbers(by_group("gscale", 1.0))
        self._scales = np.where(abs(scales) > 1e-15, scales, 1.0)
        self._groups = [
            (_identity if kind == "TRIVIAL" else getattr(source, kind), group)
            for kind, group in zip(by_group("grftype", "TRIVIAL"), groups, strict=True)
        ]
        uses = [
            (row, element, 1.0 if weights is None else weights[place])
            for row, (elements, weights) in enumerate(
                zip(by_group("grelt", ()), by_group("grelw", None), strict=True)
            )
            for place, element in enumerate(elements)
        ]
        rows, elements, weights = np.reshape(uses, (-1, 3)).T
        used, columns = np.unique(elements.astype(int), return_inverse=True)
        self._weights = sparse.csr_array(
            (weights, (rows.astype(int), columns)), shape=(len(groups), used.size)
        )
        self._elements = [
            (getattr(source, source.elftype[each]), np.array(source.elvar[each], dtype=int), each)
            for each in used
        ]

    def inside(self, x: Array) -> Array:
        return np.clip(x, self.low, self.high)

    def value(self, x: Array) -> float:
        elements = [call(self._source, 1, x[own, None], each) for call, own, each in self._elements]
        return float(self._outer(x, elements, 1).sum() + x @ self._quadratic @ x / 2)

    def gradient(self, x: Array) -> Array:
        _, (_, slopes), jacobian = self._derivatives(x, 2)
        return slopes @ jacobian + self._quadratic @ x

    def hessian(self, x: Array) -> Array:
        elements, (_, slopes, curvatures), jacobian = self._derivatives(x, 3)
        hessian = (jacobian.T * curvatures) @ jacobian + self._quadratic.toarray()
        for (_, own, _), (_, _, block), weight in zip(
            self._elements, elements, slopes @ self._weights, strict=True
        ):
            # An element may take the same variable twice, which += would count once.
            np.add.at(hessian, (own[:, None], own), weight * block)
        return hessian

    def check(self) -> None:
        # Off the start, whose zeros and equal entries would hide mistakes.
        shifts = np.random.default_rng(0).uniform(0, 1e-3, self.start.size)
        x = self.inside(self.start + shifts * np.where(self.start, self.start, 1))
        terms = len(self._groups) + sum(own.size**2 for _, own, _ in self._elements)
        reference = self._source.fgHx if terms <= _MOST_TERMS_TO_CHECK else self._source.fgx
        for ours, theirs in zip(
            (self.value, self.gradient, self.hessian), reference(x), strict=False
        ):
            expected = np.squeeze(theirs.toarray() if sparse.issparse(theirs) else theirs)
            if not np.linalg.norm(ours(x) - expected) <= 1e-9 * np.linalg.norm(expected):
                raise UnusableError(f"our {ours.__name__} differs from S2MPJ's")

    def _derivatives(self, x: Array, outputs: int) -> tuple[list[Any], Array, Array]:
        """What the elements and the groups return, and the Jacobian of the groups' arguments."""
        elements = [
            call(self._source, outputs, x[own, None], each) for call, own, each in self._elements
        ]
        gradients = np.zeros((len(elements), x.size))
        for row, (_, own, _), element in zip(gradients, self._elements, elements, strict=True):
            np.add.at(row, own, np.ravel(element[1]))
        outer = self._outer(x, [element[0] for element in elements], outputs)
        return elements, outer, self._weights @ gradients + self._linear

    def _outer(self, x: Array, elements: list[Any], outputs: int) -> Array:
        """The scaled groups: a row of values, then one for each derivative."""
        inner = self._linear @ x - self._constants + self._weights @ _numbers(elements)
        results = [
            call(self._source, outputs, argument, group)
            for (call, group), argument in zip(self._groups, inner, strict=True)
        ]
        rows = [results] if outputs == 1 else ([r[k] for r in results] for k in range(outputs))
        return np.array([_numbers(row) for row in rows]) / self._scales


def _identity(source: Any, outputs: int, argument: float, group: int) -> Any:
    return argument if outputs == 1 else (argument, 1.0, 0.0)[:outputs]


def _numbers(results: Any) -> Array:
    """Some of S2MPJ's functions wrap their number in an array."""
    return np.array([each.item() if isinstance(each, np.ndarray) else each for each in results])
