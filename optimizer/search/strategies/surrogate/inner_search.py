"""Finding the point of highest merit, by differential evolution. It never calls the model."""

from collections.abc import Callable

import numpy as np

from drawbar.optimizer.arrays import Array

_SCATTERED, _NEAR_LEADERS = 192, 192  # the first points
_CROWD, _ELITE, _GENERATIONS = 40, 8, 40
_SHORTEST, _LONGEST = 0.01, 0.3  # of the moves away from a leader
_MOVED = 3  # variables, on average, in such a move
_CROSSOVER = 0.8


def best_point(merit: Callable[[Array], Array], leaders: Array, unordered: Array, rng: np.random.Generator) -> Array:
    """As one row. `leaders` are the best designs so far, near which better ones are likely."""
    dimensions = leaders.shape[1]
    near = leaders[rng.integers(len(leaders), size=_NEAR_LEADERS)]
    steps = _SHORTEST * (_LONGEST / _SHORTEST) ** rng.random((_NEAR_LEADERS, 1)) * rng.standard_normal(near.shape)
    steps[:, unordered] = rng.random((_NEAR_LEADERS, len(unordered))) - near[:, unordered]
    is_moved = rng.random(near.shape) < min(_MOVED / dimensions, 0.7)
    crowd = np.vstack([rng.random((_SCATTERED, dimensions)), np.clip(near + is_moved * steps, 0, 1)])
    merits = merit(crowd)
    kept = np.argsort(-merits)[:_CROWD]
    crowd, merits = crowd[kept], merits[kept]

    for _ in range(_GENERATIONS):
        guides = crowd[np.argsort(-merits)[rng.integers(_ELITE, size=_CROWD)]]
        first, second = crowd[rng.integers(_CROWD, size=(2, _CROWD))]
        moved = crowd + rng.uniform(0.3, 1, (_CROWD, 1)) * (guides - crowd + first - second)
        trials = np.clip(np.where(rng.random(crowd.shape) < _CROSSOVER, moved, crowd), 0, 1)
        found = merit(trials)
        is_better = found > merits
        crowd[is_better], merits[is_better] = trials[is_better], found[is_better]
    return np.asarray(crowd[[merits.argmax()]])
