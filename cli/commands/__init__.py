"""The work and the output of each command. Their options are declared in `cli/app.py`."""
