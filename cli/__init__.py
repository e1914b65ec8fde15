"""The `drawbar` command."""
