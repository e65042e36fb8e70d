"""What the paper ran, as specs."""

from dataclasses import dataclass
from typing import Any

METHODS = ("ibcn", "bcd1", "bcd2")
SELECTIONS = ("greedy", "cyclic", "random")


@dataclass(frozen=True)
class Size:
    variables: int
    """The rows, and the columns, of the sparse least-squares matrix."""
    iterations: int
    simulations: int
    block_sizes: tuple[int, ...] = (1, 5, 10, 20, 50, 100)


SIZES = {"quick": Size(1000, 1000, 1), "full": Size(10_000, 10_000, 10)}


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    axes: tuple[str, ...]
    """What the runs are compared by. The last one is that of the table."""
    rivals: tuple[str, ...] = METHODS
    gram: bool = False
    files: tuple[str, ...] = ()
    """For logistic regression, the names that its LIBSVM file goes by."""
    scale: str = "none"

    def spec(self, size: Size, simulation: int, dataset_id: str | None) -> dict[str, Any]:
        """A simulation has its own random blocks and, if the data is generated, its own data."""
        shape = {"rows": size.variables, "columns": size.variables}
        generated = {"generate": {"kind": "sparse_recovery", "seed": simulation, **shape}}
        return {
            "problem": {"type": "logistic" if self.files else "sparse_least_squares"},
            "dataset": {"id": dataset_id, "scale": self.scale} if self.files else generated,
            "solver": {"preset": "paper", "gram": self.gram},
            "stop": {"gradient_norm": 0, "max_iterations": size.iterations},
            "seed": simulation,
        }

    def label(self, size: Size) -> str:
        """Equal only for results that may be averaged together."""
        variables = "" if self.files else f"-n{size.variables}"
        return f"{self.name}{variables}-k{size.iterations}"

    def labels_of_same_data(self, size: Size) -> str:
        """A glob pattern. All the experiments on generated data solve the same instances."""
        return f"{self.name}-k*" if self.files else f"*-n{size.variables}-k*"


_BOTH = ("seconds", "iteration")
EXPERIMENTS = (
    Experiment("sparse", "Block updates on sparse least squares", _BOTH),
    # The iterates of `sparse` up to round-off, at a small part of its cost.
    Experiment(
        "sparse-gram",
        "Block updates on sparse least squares, A'A stored",
        ("iteration",),
        gram=True,
    ),
    Experiment(
        "madelon", "Block updates on madelon", ("iteration",), files=("madelon",), scale="minmax"
    ),
    Experiment("leu", "Block updates on leu", ("iteration",), files=("leu",)),
    Experiment("gisette", "Block updates on gisette", _BOTH, files=("gisette_scale", "gisette")),
    Experiment("selection", "Selection rules, A'A not stored", ("seconds",), SELECTIONS),
    Experiment(
        "selection-gram", "Selection rules, A'A stored", ("seconds",), SELECTIONS, gram=True
    ),
)
