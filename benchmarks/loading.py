"""Time and memory to load a large CSV and LIBSVM file, against pandas and scikit-learn.

    python -m benchmarks.loading --megabytes 1000

Each reader runs in a fresh process, in turn with its peer, and its best run counts.
Memory is the growth of the peak resident size once the libraries are imported.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
from sklearn.datasets import load_svmlight_file

from fitting.readers import ReadLimits, ReadOptions, read_file

MOST_MEMORY = 3.0
_BLOCK_ROWS = 10_000
_CSV_COLUMNS = 100
_LIBSVM_COLUMNS, _LIBSVM_ENTRIES = 100_000, 50


class Measurement(NamedTuple):
    seconds: float
    peak_bytes: int
    parsed_bytes: int


def csv_text(random: np.random.Generator) -> tuple[str, str]:
    header = ",".join([*(f"feature{at}" for at in range(_CSV_COLUMNS - 1)), "y"])
    rows = random.normal(size=(_BLOCK_ROWS, _CSV_COLUMNS)).tolist()
    return header + "\n", "".join(",".join(f"{cell:.8g}" for cell in row) + "\n" for row in rows)


def mixed_csv_text(random: np.random.Generator) -> tuple[str, str]:
    """With a text column, and a missing value in every tenth row."""
    header, block = csv_text(random)
    rows = (
        f"city{at % 50},{at if at % 10 else 'NA'},{row}\n" for at, row in enumerate(block.split())
    )
    return f"city,age,{header}", "".join(rows)


def libsvm_text(random: np.random.Generator) -> tuple[str, str]:
    lines = []
    for _ in range(_BLOCK_ROWS):
        indices = np.sort(random.choice(_LIBSVM_COLUMNS, _LIBSVM_ENTRIES, replace=False)) + 1
        pairs = (f"{index}:{random.normal():.8g}" for index in indices)
        lines.append(f"{random.choice([-1, 1])} {' '.join(pairs)}\n")
    return "", "".join(lines)


def with_ibcn(path: Path) -> int:
    limits = ReadLimits(max_decompressed_bytes=2**50, max_columns=2**30)
    table = read_file(path, options=ReadOptions(), limits=limits, scratch=path.parent)
    matrix = table.numbers
    parts = [matrix] if isinstance(matrix, np.ndarray) else [matrix.data, matrix.indices]
    return sum(part.nbytes for part in parts)


def with_pandas(path: Path) -> int:
    return pd.read_csv(path).memory_usage().sum()


def with_scikit_learn(path: Path) -> int:
    matrix, _ = load_svmlight_file(path)
    return matrix.data.nbytes + matrix.indices.nbytes


def measure(read: Callable[[Path], int], path: Path) -> Measurement:
    before, start = psutil.Process().memory_info().rss, time.perf_counter()
    parsed_bytes = read(path)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measurement(
        seconds, peak * (1 if sys.platform == "darwin" else 1024) - before, parsed_bytes
    )


def measure_apart(read: Callable[[Path], int], path: Path) -> Measurement:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, read, path).result()


def write(path: Path, header: str, block: str, megabytes: int) -> None:
    with path.open("w") as file:
        file.write(header)
        for _ in range(max(1, round(megabytes * 1e6 / len(block)))):
            file.write(block)
        file.flush()
        os.fsync(file.fileno())  # Or the disk would still be writing during the first run.


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000, help="the size of each file")
    parser.add_argument("--runs", type=int, default=3, help="how often each reader runs")
    parser.add_argument("--format", choices=["CSV", "LIBSVM"], help="measure only this one")
    arguments = parser.parse_args()
    cases = [
        ("CSV, numbers", csv_text, "pandas", with_pandas),
        ("CSV, text and gaps", mixed_csv_text, "pandas", with_pandas),
        ("LIBSVM", libsvm_text, "scikit-learn", with_scikit_learn),
    ]
    print("| File | Parsed | IBCN | Peer | Speed-up | Our peak / parsed | Peer's peak / parsed |")
    print("|---|---|---|---|---|---|---|")
    met = True
    for name, make_text, peer_name, peer in cases:
        if not name.startswith(arguments.format or ""):
            continue
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "data")
            write(path, *make_text(np.random.default_rng(0)), arguments.megabytes)
            runs = [measure_apart(read, path) for read in [with_ibcn, peer] * arguments.runs]
        ours, theirs = min(runs[::2]), min(runs[1::2])
        size = ours.parsed_bytes
        met &= ours.seconds <= theirs.seconds and ours.peak_bytes <= MOST_MEMORY * size
        print(
            f"| {name} | {size / 1e6:.0f} MB | {ours.seconds:.1f} s "
            f"| {peer_name} {theirs.seconds:.1f} s | {theirs.seconds / ours.seconds:.2f} "
            f"| {ours.peak_bytes / size:.2f} | {theirs.peak_bytes / size:.2f} |"
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
