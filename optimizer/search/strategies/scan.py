"""The LPτ sample and nothing else."""

import numpy as np

from drawbar.optimizer.lptau import Sample
from drawbar.optimizer.search.space import Space
from drawbar.optimizer.search.strategies.interface import Answers, Proposal

_FIRST_BATCH = 64
_LARGEST_BATCH = 4096


class Scan:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._sample = Sample(space.dimensions, rng)

    def ask(self) -> Proposal:
        count = min(max(self._sample.taken, _FIRST_BATCH), _LARGEST_BATCH)  # each batch doubles the sample
        return Proposal(self._sample.take(count), np.ones(count, dtype=bool))

    def tell(self, answers: Answers) -> None:
        """The sample does not depend on the results."""

    adopt = begin_with = tell
