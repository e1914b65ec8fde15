"""Robust design: the pass rate of a design, which is the share of its builds that meet every limit.

A build is one copy of a design, with each tolerance at some point of its range. `perturbed_model` evaluates builds,
`monte_carlo` gives the Monte Carlo pass rate of one design, `reliability_estimate` gives a quick estimate for a search,
and `confirmation` checks the search's front by Monte Carlo.
"""
