"""From a front to one design: pricing its limits, rounding it, verifying it, and comparing runs."""
