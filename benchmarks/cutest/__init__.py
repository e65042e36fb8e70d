"""IBCN against trust-exact on CUTEst: `python -m benchmarks.cutest --help`."""
