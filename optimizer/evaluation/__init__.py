"""Call a model, in this process or on workers, and check what it returns."""
