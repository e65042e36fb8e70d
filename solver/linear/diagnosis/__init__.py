"""What the data can and cannot say about a linear model's coefficients, at a bounded cost."""
