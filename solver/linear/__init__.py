"""Losses of a linear prediction, with a separable penalty (section 5 of the paper)."""
