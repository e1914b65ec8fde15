"""How much a design promises: the hypervolume that it is expected to add, times its chance of being feasible."""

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
_BOLDNESS = (1.0, 0.3)  # shares of the doubt that count, in turn: to explore, and then to refine
_FARTHEST = 1e3  # ranges of the front, or a wild guess would overflow
_END_EVERY = 7  # designs
_OTHERS = 0.01  # the weight of the other objectives, at one end of the front
_FLOOR_AFTER = 3  # designs that share a best value; then nothing lies below it
# Gains shrink as the front fills, until a remote chance of a huge one would outbid them. So long shots count for less.
_LONG_SHOT, _CAUTION = 0.5, 12  # a chance of being feasible, and the power by which a smaller one is discounted
_FAINT = 1e-9  # a gain below this only guides the search toward the front
_STEEPNESS = 30  # of that guidance, for each span of the front

_SCATTERED, _NEAR_LEADERS = 192, 192  # the first points
_CROWD, _ELITE, _GENERATIONS = 40, 8, 40
_SHORTEST, _LONGEST = 0.01, 0.3  # of the moves away from a leader
_MOVED = 3  # variables, on average, in such a move
_CROSSOVER = 0.8


class Criterion(NamedTuple):
    """A limit: `side` times the output must not exceed `side` times the `value`."""

    response: Response
    value: float
    side: float


class Acquisition:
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
        self._has_front, count = bool(is_feasible.any()), len(objectives)
        if not self._has_front:
            return
        front = costs[is_feasible][pareto.nondominated(costs[is_feasible])]
        self._ideal, self._span = _frame(front, costs)
        best = costs.min(axis=0)
        self._floor = np.where((costs == best).sum(axis=0) >= _FLOOR_AFTER, best, -np.inf)
        steps = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
        self._draws = np.array([rng.permutation(steps) for _ in range(count)])
        self._rays = _even_rays(count, rng)
        self._front = front
        self._held = self._reach(front).max(axis=1, initial=0)

    def __call__(self, inputs: Inputs, turn: int, is_cautious: bool) -> Array:
        """As a logarithm. `turn` is the design's place in the run."""
        chance = self._log_chance(inputs)
        if not self._has_front:
            return chance
        if is_cautious:
            chance += _CAUTION * np.minimum(chance - np.log(_LONG_SHOT), 0)
        drawn = self._drawn_costs(inputs, _BOLDNESS[turn % len(_BOLDNESS)])
        size, count = len(chance), len(self._objectives)
        if turn % _END_EVERY == 0:
            return np.asarray(chance + self._at_an_end(drawn, turn // _END_EVERY % count))
        reach = self._reach(drawn.reshape(-1, count))
        gain = np.maximum(np.maximum(reach, 0) ** count - self._held[:, None] ** count, 0).mean(axis=0)
        nearness = (reach - self._held[:, None]).max(axis=0).reshape(size, -1).max(axis=1)
        return np.asarray(chance + _logarithm(gain.reshape(size, -1).mean(axis=1), nearness))

    def _at_an_end(self, drawn: Array, objective: int) -> Array:
        """Hypervolume alone would extend the front too slowly, so now and then one objective is all that counts."""
        weights = np.where(np.arange(len(self._span)) == objective, 1, _OTHERS) / self._span
        gain = (self._front @ weights).min() - drawn @ weights
        return _logarithm(np.maximum(gain, 0).mean(axis=1), gain.max(axis=1))

    def count_on(self, inputs: Inputs) -> None:
        """Take a design of the same batch for as good as it is expected to be, so that the next goes elsewhere."""
        if not self._has_front:
            return
        expected = np.column_stack([item.warp.back(item.predict(inputs)[0]) for item in self._objectives])
        hoped = self._drawn_costs(inputs, 1)[0]
        self._held = np.maximum(self._held, self._reach(np.vstack([expected, hoped])).max(axis=1))

    def _drawn_costs(self, inputs: Inputs, boldness: float) -> Array:
        """Designs × draws × objectives."""
        drawn = []
        for response, draws in zip(self._objectives, self._draws, strict=True):
            mean, std = response.predict(inputs)
            drawn.append(response.warp.back(mean[:, None] + boldness * std[:, None] * draws))
        return np.asarray(np.maximum(np.stack(drawn, axis=2), self._floor))

    def _reach(self, costs: Array) -> Array:
        """Rays × designs. It is negative beyond the reference point."""
        points = np.maximum((costs - self._ideal) / self._span, pareto.REFERENCE - _FARTHEST)
        return pareto.reach(points, self._rays, least_room=-_FARTHEST)

    def _log_chance(self, inputs: Inputs) -> Array:
        chance = np.zeros(len(inputs[False]))
        for response, value, side in self._criteria:
            mean, std = response.predict(inputs)
            chance += log_ndtr(side * (response.warp.forward(np.array(value)) - mean) / std)
        if self._failing:
            mean, std = self._failing.predict(inputs[False])
            chance += 2 * log_ndtr((0.5 - mean) / np.hypot(std, self._failing.noise))
        return chance


def _logarithm(gain: Array, nearness: Array) -> Array:
    """Where no gain is expected, the design that falls least short of one ranks first."""
    return np.asarray(np.logaddexp(np.log(gain + 1e-300), np.log(_FAINT) + _STEEPNESS * np.minimum(nearness, 0)))


def _even_rays(objectives: int, rng: np.random.Generator) -> Array:
    """As `pareto.random_rays`, but evenly spread, so that few gaps in the front go unseen."""
    if objectives == 1:
        return np.ones((1, 1), dtype=np.float32)
    points = Sample(objectives, rng).take(_RAYS).T
    directions = ndtri(0.5 + points / 2) + 1e-9
    if objectives == 2:
        directions = np.array([np.cos(points[0] * np.pi / 2), np.sin(points[0] * np.pi / 2)]) + 1e-9
    return np.asarray(np.linalg.norm(directions, axis=0) / directions, dtype=np.float32)


def _frame(front: Array, costs: Array) -> tuple[Array, Array]:
    """The best of each cost, and its range along the front. While that has few designs, the others lend theirs."""
    usual = np.subtract(*np.quantile(costs, [0.75, 0], axis=0))
    usual = np.where(usual > 0, usual, 1.0)
    if len(front) <= costs.shape[1]:
        ideal = (front if len(front) else costs).min(axis=0)
        return ideal, np.maximum(usual, np.ptp(front, axis=0) if len(front) else 0)
    return front.min(axis=0), pareto.front_span(front)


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
