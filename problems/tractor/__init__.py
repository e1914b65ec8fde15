"""The whole tractor, from engine to drawbar."""
