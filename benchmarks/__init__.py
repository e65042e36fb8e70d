"""Measurements of speed, memory and durability. Run each as `python -m benchmarks.NAME`."""
