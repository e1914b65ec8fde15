"""The search algorithms, which all run through pymoo, with their design space, scores and evaluation cache."""
