"""IBCN against SciPy on CUTEst: `python -m benchmarks.cutest` and `benchmarks.cutest.bounded`."""
