"""Designs as the evolution sees them."""

from dataclasses import dataclass

import numpy as np

from drawbar.optimizer.arrays import Array, picked

SAMPLED, NO_OPERATOR, PROBE = -1, -2, -3


@dataclass
class Candidates:
    points: Array
    costs: Array
    excess: Array
    """By how much each bound is broken, in units of its usual margin."""
    infeasibility: Array
    niche: Array
    operator: Array
    """The variation that made each design in the last generation, or else SAMPLED or NO_OPERATOR."""
    heading: Array
    """The sum of the steps that led to each design, with the older ones fading. Zero if it was not bred."""

    @property
    def feasible(self) -> Array:
        return np.asarray(self.infeasibility == 0)

    @property
    def defined(self) -> Array:
        return np.asarray(self.infeasibility < 1)

    def __getitem__(self, positions: Array) -> "Candidates":
        return Candidates(*(picked(values, positions) for values in vars(self).values()))

    def followed_by(self, others: "Candidates") -> "Candidates":
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        return Candidates(*map(np.concatenate, pairs))
