"""Run the paper's experiments and draw their figures. Saved runs are not run again."""

import argparse
import dataclasses
import itertools
import signal
import sys
import tempfile
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from benchmarks.deployment import Deployment
from benchmarks.paper import runs
from benchmarks.paper.experiments import EXPERIMENTS, SIZES, Experiment, Size
from benchmarks.paper.figures import draw
from benchmarks.paper.means import Means
from ibcn import Client, IBCNError

_SUFFIXES = ("", ".bz2", ".gz", ".xz")


class Service(ExitStack):
    """Started when first needed, with one slot, so that each run has the machine to itself."""

    def __init__(self, url: str | None) -> None:
        super().__init__()
        self._url = url

    @cached_property
    def client(self) -> Client:
        if self._url:
            return Client(self._url)
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        return Client(self.enter_context(Deployment(folder, workers=1)).url)


def reproduce(
    experiment: Experiment, size: Size, file: Path | None, service: Service, output: Path
) -> None:
    label, dataset_id = experiment.label(size), None
    found: list[runs.Run] = []
    for simulation, block_size in itertools.product(range(size.simulations), size.block_sizes):
        path = output / "runs" / label / f"q{block_size}-simulation{simulation}.json"
        if not path.exists():
            print(f"{label}: simulation {simulation}, q = {block_size}", file=sys.stderr)
            if file and not dataset_id:
                dataset_id = service.client.upload(file).id
            spec = experiment.spec(size, simulation, dataset_id)
            runs.save(runs.compare(service.client, spec, block_size, experiment.rivals), path)
        found += runs.load(path)

    shape = "" if file else f"{size.variables:,} x {size.variables:,}, "
    count = f"mean of {size.simulations} simulations" if size.simulations > 1 else "1 simulation"
    title = f"{experiment.title} ({shape}{count})"
    peers = output.glob(f"runs/{experiment.labels_of_same_data(size)}/*.json")
    means = Means(experiment, found, [run for path in peers for run in runs.load(path)])
    draw(means, title, output / f"paper-{experiment.name}.png")
    report = f"## {title}\n\n{means.table()}\n"
    (output / f"paper-{experiment.name}.md").write_text(report)
    print(report)


def find_file(experiment: Experiment, folder: Path | None) -> Path | None:
    names = (name + suffix for name in experiment.files for suffix in _SUFFIXES)
    return next((folder / name for name in names if folder and (folder / name).is_file()), None)


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    names = [experiment.name for experiment in EXPERIMENTS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="experiments")
    parser.add_argument("--size", choices=SIZES, default="quick", help="full is the paper's")
    parser.add_argument("--data", type=Path, help="folder with madelon, leu and gisette_scale")
    parser.add_argument(
        "--output", type=Path, default=Path("benchmark-results/paper"), help="folder"
    )
    parser.add_argument("--url", help="a running service, in place of one of its own")
    changes = parser.add_argument_group("changes to the size")
    changes.add_argument("--variables", type=positive, help="rows and columns of generated data")
    changes.add_argument("--iterations", type=positive)
    changes.add_argument("--simulations", type=positive)
    changes.add_argument("--block-sizes", type=positive, nargs="+")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    changes = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(Size)}
    size = dataclasses.replace(SIZES[arguments.size], **{k: v for k, v in changes.items() if v})
    with Service(arguments.url) as service:
        for experiment in (each for each in EXPERIMENTS if each.name in arguments.only):
            file = find_file(experiment, arguments.data)
            if experiment.files and not file:
                needed = experiment.files[0]
                print(f"{experiment.name}: skipped, no {needed} under --data", file=sys.stderr)
                continue
            try:
                reproduce(experiment, size, file, service, arguments.output)
            except IBCNError as error:
                sys.exit(f"Error: {error}")
            except KeyboardInterrupt:
                sys.exit("Stopped. The same command goes on from the runs that are saved.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that its service stops too.
    main()
