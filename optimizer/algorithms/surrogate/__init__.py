"""Bayesian optimisation for slow models: a Gaussian process for each output, and an acquisition function."""
