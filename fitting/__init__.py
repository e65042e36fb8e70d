"""A fit with no service: file -> table -> features -> spec -> model. Start at `fit.py`."""
