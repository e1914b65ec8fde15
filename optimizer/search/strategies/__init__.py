"""The ways to choose which designs are tried. `interface.py` says what a strategy must do."""
