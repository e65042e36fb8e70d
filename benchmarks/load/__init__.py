"""The load run: what the service adds to a solve, each figure a ratio measured in one run."""
