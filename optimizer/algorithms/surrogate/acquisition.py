"""The acquisition function of the surrogate search, and its maximisation by differential evolution.

It is the expected hypervolume improvement of a design, times its probability of being feasible.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from drawbar.optimizer import pareto
from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.surrogate.gaussian_process import GaussianProcess, Inputs, Response
from drawbar.optimizer.arrays import Array

_DRAWS = 8  # of each design's costs
_RAYS = 512
_STD_SHARES = (1.0, 0.3)  # shares of the standard deviation that count, in turn: to explore, and then to refine
_FARTHEST = 1e3  # ranges of the front, or a wild prediction would overflow
_END_EVERY = 7  # designs
_OTHERS = 0.01  # the weight of the other objectives, at one end of the front
_FLOOR_AFTER = 3  # designs that share a best value; then nothing lies below it
# Gains shrink as the front fills, until a remote chance of a huge one would outbid them. So long shots count for less.
_LONG_SHOT, _CAUTION = 0.5, 12  # a chance of being feasible, and the power by which a smaller one is discounted
_FAINT = 1e-9  # a gain below this only guides the search toward the front
_STEEPNESS = 30  # of that guidance, for each span of the front

_SCATTERED, _NEAR_LEADERS = 192, 192  # the first points
_POPULATION, _ELITE, _GENERATIONS = 40, 8, 40
_SHORTEST, _LONGEST = 0.01, 0.3  # of the moves away from a leader
_MOVED = 3  # variables, on average, in such a move
_CROSSOVER_RATE = 0.8


class Criterion(NamedTuple):
    """A limit: `side` times the output must not exceed `side` times the `value`."""

    response: Response
    value: float
    side: float


class Acquisition:
    """The acquisition function. Until a design is feasible, it is the probability of feasibility alone.

    Args:
        objectives: The surrogate of each cost.
        criteria: The limits, with their surrogates.
        failing: A Gaussian process that is near 0 where designs are defined and 1 or more where they fail, if any has.
        costs: The costs of the defined designs so far.
        is_feasible: Which of those meet every limit.
        rng: The source of the Monte Carlo draws and rays.
    """

    def __init__(
        self,
        objectives: Sequence[Response],
        criteria: Sequence[Criterion],
        failing: GaussianProcess | None,
        costs: Array,
        is_feasible: Array,
        rng: np.random.Generator,
    ) -> None:
        self._objectives, self._criteria, self._failing = objectives, criteria, failing
        self._has_front = bool(is_feasible.any())
        if not self._has_front:
            return
        front = costs[is_feasible][pareto.nondominated(costs[is_feasible])]
        self._ideal, self._span = _ideal_and_span(front, costs)
        best = costs.min(axis=0)
        self._floor = np.where((costs == best).sum(axis=0) >= _FLOOR_AFTER, best, -np.inf)
        steps = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
        self._draws = np.array([rng.permutation(steps) for _ in objectives])
        self._rays = _even_rays(len(objectives), rng)
        self._front = front
        self._front_reach = self._reach(front).max(axis=1, initial=0)

    def __call__(self, inputs: Inputs, turn: int, is_cautious: bool) -> Array:
        """Return the logarithm of the acquisition function for some designs.

        Args:
            inputs: The designs' features.
            turn: The place in the run of the design that is being chosen.
            is_cautious: Whether to discount designs that are unlikely to be feasible.
        """
        chance = self._log_feasibility(inputs)
        if not self._has_front:
            return chance
        if is_cautious:
            chance += _CAUTION * np.minimum(chance - np.log(_LONG_SHOT), 0)
        drawn = self._drawn_costs(inputs, _STD_SHARES[turn % len(_STD_SHARES)])
        size, count = len(chance), len(self._objectives)
        if turn % _END_EVERY == 0:
            return np.asarray(chance + self._log_single_improvement(drawn, turn // _END_EVERY % count))
        reach = self._reach(drawn.reshape(-1, count))
        gain = np.maximum(np.maximum(reach, 0) ** count - self._front_reach[:, None] ** count, 0).mean(axis=0)
        nearness = (reach - self._front_reach[:, None]).max(axis=0).reshape(size, -1).max(axis=1)
        return np.asarray(chance + _log_gain(gain.reshape(size, -1).mean(axis=1), nearness))

    def _log_single_improvement(self, drawn: Array, objective: int) -> Array:
        """Return the log expected improvement of one objective, as hypervolume alone extends the front too slowly."""
        weights = np.where(np.arange(len(self._span)) == objective, 1, _OTHERS) / self._span
        gain = (self._front @ weights).min() - drawn @ weights
        return _log_gain(np.maximum(gain, 0).mean(axis=1), gain.max(axis=1))

    def add_pending(self, inputs: Inputs) -> None:
        """Assume that a design of the same batch is as good as predicted, so that the next goes elsewhere."""
        if not self._has_front:
            return
        expected = np.column_stack([item.warp.back(item.predict(inputs)[0]) for item in self._objectives])
        hoped = self._drawn_costs(inputs, 1)[0]
        self._front_reach = np.maximum(self._front_reach, self._reach(np.vstack([expected, hoped])).max(axis=1))

    def _drawn_costs(self, inputs: Inputs, std_share: float) -> Array:
        """Return draws from the posterior of the costs, as designs × draws × objectives."""
        drawn = []
        for response, draws in zip(self._objectives, self._draws, strict=True):
            mean, std = response.predict(inputs)
            drawn.append(response.warp.back(mean[:, None] + std_share * std[:, None] * draws))
        return np.asarray(np.maximum(np.stack(drawn, axis=2), self._floor))

    def _reach(self, costs: Array) -> Array:
        """Return how far each design dominates along each ray, as rays × designs: negative past the reference point."""
        points = np.maximum((costs - self._ideal) / self._span, pareto.REFERENCE - _FARTHEST)
        return pareto.reach(points, self._rays, least_room=-_FARTHEST)

    def _log_feasibility(self, inputs: Inputs) -> Array:
        """Return the log probability that each design is defined and meets every limit."""
        chance = np.zeros(len(inputs[False]))
        for response, value, side in self._criteria:
            mean, std = response.predict(inputs)
            chance += log_ndtr(side * (response.warp.forward(np.array(value)) - mean) / std)
        if self._failing:
            mean, std = self._failing.predict(inputs[False])
            chance += 2 * log_ndtr((0.5 - mean) / np.hypot(std, self._failing.noise))
        return chance


def _log_gain(gain: Array, nearness: Array) -> Array:
    """Return the log of the gain. Where none is expected, the design that falls least short of one ranks first."""
    return np.asarray(np.logaddexp(np.log(gain + 1e-300), np.log(_FAINT) + _STEEPNESS * np.minimum(nearness, 0)))


def _even_rays(objectives: int, rng: np.random.Generator) -> Array:
    """Return rays as `pareto.random_rays` does, but evenly spread, so that few gaps in the front go unseen."""
    if objectives == 1:
        return np.ones((1, 1), dtype=np.float32)
    points = Sample(objectives, rng).take(_RAYS).T
    directions = ndtri(0.5 + points / 2) + 1e-9
    if objectives == 2:
        directions = np.array([np.cos(points[0] * np.pi / 2), np.sin(points[0] * np.pi / 2)]) + 1e-9
    return np.asarray(np.linalg.norm(directions, axis=0) / directions, dtype=np.float32)


def _ideal_and_span(front: Array, costs: Array) -> tuple[Array, Array]:
    """Return the ideal point, and each cost's range along the front. A front of few designs borrows the others'."""
    usual = np.subtract(*np.quantile(costs, [0.75, 0], axis=0))
    usual = np.where(usual > 0, usual, 1.0)
    if len(front) <= costs.shape[1]:
        return front.min(axis=0), np.maximum(usual, np.ptp(front, axis=0))
    return front.min(axis=0), pareto.front_span(front)


def best_point(merit: Callable[[Array], Array], leaders: Array, unordered: Array, rng: np.random.Generator) -> Array:
    """Maximise a function over the unit cube by differential evolution.

    Args:
        merit: The function, which takes many points at once.
        leaders: The best designs so far, near which better ones are likely.
        unordered: The axes of unordered choices, which have no small steps.
        rng: The source of random numbers.

    Returns:
        The best point, as an array of one row.
    """
    dimensions = leaders.shape[1]
    near = leaders[rng.integers(len(leaders), size=_NEAR_LEADERS)]
    steps = _SHORTEST * (_LONGEST / _SHORTEST) ** rng.random((_NEAR_LEADERS, 1)) * rng.standard_normal(near.shape)
    steps[:, unordered] = rng.random((_NEAR_LEADERS, len(unordered))) - near[:, unordered]
    is_moved = rng.random(near.shape) < min(_MOVED / dimensions, 0.7)
    population = np.vstack([rng.random((_SCATTERED, dimensions)), np.clip(near + is_moved * steps, 0, 1)])
    merits = merit(population)
    kept = np.argsort(-merits)[:_POPULATION]
    population, merits = population[kept], merits[kept]

    for _ in range(_GENERATIONS):
        guides = population[np.argsort(-merits)[rng.integers(_ELITE, size=_POPULATION)]]
        first, second = population[rng.integers(_POPULATION, size=(2, _POPULATION))]
        moved = population + rng.uniform(0.3, 1, (_POPULATION, 1)) * (guides - population + first - second)
        trials = np.clip(np.where(rng.random(population.shape) < _CROSSOVER_RATE, moved, population), 0, 1)
        found = merit(trials)
        is_better = found > merits
        population[is_better], merits[is_better] = trials[is_better], found[is_better]
    return np.asarray(population[[merits.argmax()]])
