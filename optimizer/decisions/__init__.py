"""Go from a front to one design: price its limits, round it, verify it, and compare runs."""
