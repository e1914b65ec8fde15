"""The `cvt` problem."""
