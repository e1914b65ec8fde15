"""Analyses of a run's stored designs. None of them calls the model."""
