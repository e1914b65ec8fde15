"""LPTauEA, the default search: an evolutionary algorithm that starts from an LPτ sample.

`evolution` runs one search's generations, `variation` has crossover and mutation, and `survival` selects the parents.
`slope_model` estimates gradients, `local_search` refines the best designs, and `line_search` follows up long jumps.
`discrete_search` changes teeth and parts together, on an `output_model`. `restarts` runs the independent searches.
"""
