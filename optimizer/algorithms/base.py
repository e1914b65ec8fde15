"""What a strategy must do."""

from typing import NamedTuple, Protocol

import numpy as np

from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array

_FIRST_BATCH = 64
_LARGEST_BATCH = 4096


class Proposal(NamedTuple):
    points: Array
    """Designs × dimensions, in the unit cube."""
    from_sample: Array
    """Which of them belong to the LPτ sample."""


class Answers(NamedTuple):
    """The scores of some points, as `scores.py` defines them."""

    points: Array
    costs: Array
    violation: Array
    new_rows: Array
    """Positions of the points that the strategy has not met before. The rest are repeats, or beyond the budget."""


class Strategy(Protocol):
    """Its steps may depend on its seed and on what it is told, but not on the budget or the clock.

    Then a longer run begins with the shorter one, and a run is resumed by replay with no state to save.
    """

    def begin_with(self, answers: Answers) -> None:
        """Take the scores of the designs to start from, if there are any, before the first `ask`."""

    def ask(self) -> Proposal | None:
        """The points to try next, or None if it has come to its end."""

    def tell(self, answers: Answers) -> None:
        """Take the scores of the last proposal."""

    def adopt(self, answers: Answers) -> None:
        """Take the scores of designs that it did not ask for. It may ignore them."""


class Scan:
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._sample = Sample(space.dimensions, rng)

    def ask(self) -> Proposal:
        count = min(max(self._sample.taken, _FIRST_BATCH), _LARGEST_BATCH)  # each batch doubles the sample
        return Proposal(self._sample.take(count), np.ones(count, dtype=bool))

    def tell(self, answers: Answers) -> None:
        """The sample does not depend on the results."""

    adopt = begin_with = tell
