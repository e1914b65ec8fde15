"""Runs on disk: the folder, its manifest and parts, and the files that users take away."""
