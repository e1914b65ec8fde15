"""A tractor over its jobs: job → draft → wheels → transmission → engine → fuel."""
