import argparse
import tempfile
from pathlib import Path

from benchmarks.deployment import Deployment
from benchmarks.load import large, latency, listing, overhead, prediction, streams

MEASURES = {
    "latency": latency.measure,
    "streams": streams.measure,
    "reporting": overhead.measure_reporting,
    "service": overhead.measure_service,
    "listing": listing.measure,
    "prediction": prediction.measure,
    "study": large.measure_study,
    "inline": large.measure_inline,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load")
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=list(MEASURES))
    for name in parser.parse_args().only:
        with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
            for line in MEASURES[name](deployment):
                print(f"{name}: {line}", flush=True)


if __name__ == "__main__":
    main()
