"""The ways to choose which designs are tried."""
