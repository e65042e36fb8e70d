"""What a function given as callables needs, where a linear model has structure to use."""
