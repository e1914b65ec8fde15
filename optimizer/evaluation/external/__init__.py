"""Models that are other programs: command-line solvers and Functional Mock-up Units."""
