"""Plotly figures of a run, as plain data."""
