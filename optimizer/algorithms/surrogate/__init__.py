"""The search for slow models: it learns each output from the designs so far, and tries only the most promising."""
