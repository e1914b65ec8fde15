"""From a machine's log to its duty."""
