"""How fast the default solver is: `python -m benchmarks.speed --help`."""
