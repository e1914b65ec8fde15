"""Physics as pure functions on arrays of designs, in SI units. Imports nothing else of Drawbar."""
