"""Fitting a problem's parameters to tests of the present machine."""
