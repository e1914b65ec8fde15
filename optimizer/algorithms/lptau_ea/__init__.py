"""LPTauEA, the default search: an evolutionary algorithm that starts from an LPτ sample.

`algorithm` runs the generations, `variation` has crossover and mutation, and `survival` selects the parents.
`slope_model` estimates gradients, and `local_search` refines the best designs.
"""
