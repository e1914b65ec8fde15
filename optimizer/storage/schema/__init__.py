"""The schema of run.json, apart from the live classes: a module for each format, and the steps between them."""
