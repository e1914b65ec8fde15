"""The search of discrete variables: change one, and repair the others on a model.

Teeth, modules and catalogue parts must change together, which random steps all but never do. So an offspring gets one
change that it must keep. A few rounds of small changes, which are judged on `OutputModel`, then bring it back within
the limits. Only the result is evaluated. The parents are one for each combination of the discrete values.
"""

from dataclasses import dataclass

import numpy as np

from drawbar.optimizer import pareto
from drawbar.optimizer.algorithms.lptau_ea.output_model import Features, OutputModel, Scale
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array, drawn_below, take_rows

FEWEST_VARIABLES, FEWEST_COMBINATIONS = 3, 2000  # with fewer, ordinary variation tries them all
FEWEST_SAMPLES = 100  # defined designs, before the model is fitted
WINDOW = 2000  # the latest designs, to which it is fitted
ROUNDS, CANDIDATES = 8, 12
CROSSED, ONLY_TUNED = 0.25, 0.3  # shares of the offspring
SECOND_CHANGES = 0.5  # the share of the candidates
LONGEST_STEP, LONGEST_REPAIR, SHORTEST_STEP = 0.7, 0.4, 0.003  # of a variable's range
PARENTS_PENALTY, PENALTIES = 10.0, (8.0, 40.0)  # times the violation, beside the lag behind the front
UNDEFINED_PENALTY = 0.3
LARGEST_LEAD = 0.3
PARENTS, EVENNESS = 600, 30  # the latter is added to a parent's rank
VALUES_SHARE = 0.3  # of the offspring, from the best design with each value of each variable
WEAR = 0.3  # for each offspring that a parent has had
LARGEST_MISS = 0.75  # of the changes themselves; a limit that is predicted less well is left to chance
MEMORY = 0.7
LEAST_SPAN = 0.2  # of the front on a cost's scale, where 0.01 is about one per cent
LANDMARKS = 32
_SLOTS = 2**23


def suits(space: Space) -> bool:
    """Tell whether a space has so many combinations of discrete values that they need a search of their own."""
    levels = space.levels[space.levels > 1]
    has_many_variables = np.count_nonzero(levels > 2) >= FEWEST_VARIABLES
    return bool(has_many_variables and np.log(levels).sum() >= np.log(FEWEST_COMBINATIONS))


@dataclass
class _Parents:
    points: Array
    outputs: Array
    """On the model's scale: the costs, the limited outputs less their limits, and whether it is undefined."""
    combination: Array
    offspring: Array

    def __getitem__(self, positions: Array) -> "_Parents":
        return _Parents(*(take_rows(values, positions) for values in vars(self).values()))


class DiscreteSearch:
    """Proposes offspring, and learns from all the designs of its evolution.

    Args:
        space: The design space.
        objectives: The number of costs.
        limits: What to add to each violation to get its output, or the output's negative.
        rng: The source of random numbers.
    """

    def __init__(self, space: Space, objectives: int, limits: Array, rng: np.random.Generator) -> None:
        self._space, self._objectives, self._rng = space, objectives, rng
        self._marks = np.r_[np.full(objectives, np.nan), limits]
        self._features = Features(space)
        self._model = OutputModel(self._features.count, len(self._marks) + 1, rng)
        self._reals = np.flatnonzero(space.levels == 0)
        self._discrete = np.flatnonzero(space.levels > 1)
        self._is_unordered = np.isin(np.arange(space.dimensions), space.unordered)
        self._least_step = np.where(space.levels > 0, 1 / np.maximum(space.levels, 1), SHORTEST_STEP)
        self._hash_factors = np.random.default_rng(0).integers(2**62, size=len(self._discrete))
        self._is_tried = np.zeros(_SLOTS, dtype=bool)
        self._recent = np.empty((0, space.dimensions)), np.empty((0, len(self._marks) + 1))
        self._scale: Scale | None = None
        self._parents: _Parents | None = None
        self._weights = self._landmarks = self._span = np.empty(0)
        self._merit = np.zeros(len(self._marks) + 1)
        self._forecast: tuple[Array, Array] | None = None

    @property
    def is_ready(self) -> bool:
        """Whether it has met enough designs to propose any."""
        return self._parents is not None

    def learn(self, points: Array, costs: Array, violation: Array) -> None:
        """Take new designs with their scores."""
        self._is_tried[self._combinations(points.T) % _SLOTS] = True
        values = np.column_stack([costs, violation[:, :-1] + self._marks[self._objectives :], violation[:, -1] > 0])
        earlier_points, earlier_values = self._recent
        self._recent = np.vstack([earlier_points, points])[-WINDOW:], np.vstack([earlier_values, values])[-WINDOW:]
        if self._scale is None:
            points, values = self._recent
            if np.count_nonzero(values[:, -1] == 0) < FEWEST_SAMPLES:
                return
            self._scale = Scale(values[values[:, -1] == 0, :-1], self._marks)
        is_defined = values[:, -1] == 0
        points = points[is_defined]
        new = _Parents(points, self._outputs(values[is_defined]), self._combinations(points.T), np.zeros(len(points)))
        self._select(new)

    def check(self, costs: Array, violation: Array) -> None:
        """Take the scores of the last offspring, to see which limits the model predicts."""
        if self._forecast is None:
            return
        origin, predicted = self._forecast
        values = np.column_stack([costs, violation[:, :-1] + self._marks[self._objectives :], violation[:, -1] > 0])
        is_defined, true = values[:, -1] == 0, self._outputs(values)
        gain = LARGEST_MISS * np.abs(true - origin) - np.abs(true - predicted)
        self._merit = MEMORY * self._merit + gain[is_defined].sum(axis=0)
        self._forecast = None

    def _outputs(self, values: Array) -> Array:
        assert self._scale
        limits = np.nan_to_num(self._scale(self._marks))
        return np.column_stack([self._scale(values[:, :-1]) - limits * ~np.isnan(self._marks), values[:, -1]])

    def _combinations(self, points: Array) -> Array:
        """Return a hash of the discrete values of dimensions × points."""
        cells = (points[self._discrete] * self._space.levels[self._discrete, None]).astype(np.int64)
        mixed = (cells * self._hash_factors[:, None]).sum(axis=0)
        return np.asarray((mixed ^ (mixed >> 31)) & (2**62 - 1))

    def _scores(self, outputs: Array, penalty: float | Array) -> Array:
        """Return the lag behind the front plus the violation, for outputs × designs."""
        costs = self._objectives
        trusted = costs + np.flatnonzero(self._merit[costs:-1] >= 0)
        scores = penalty * np.maximum(outputs[trusted], 0).sum(axis=0) + UNDEFINED_PENALTY * np.maximum(outputs[-1], 0)
        if not len(self._landmarks):
            return np.asarray(scores)
        lag = pareto.shortfall((outputs[:costs] / self._span[:, None]).T, self._landmarks)
        return np.asarray(scores + np.maximum(lag, -LARGEST_LEAD))

    def _select(self, new: _Parents) -> None:
        """Keep the best design of each of the best combinations, and the best with each value of each variable."""
        every = new
        if self._parents is not None:
            every = _Parents(*map(np.concatenate, zip(vars(self._parents).values(), vars(new).values(), strict=True)))
        costs = every.outputs[:, : self._objectives]
        feasible = np.flatnonzero((every.outputs[:, self._objectives :] <= 0).all(axis=1))
        front = feasible[pareto.nondominated(costs[feasible])]
        if front.size:
            front = front[pareto.spanning(costs[front], PARENTS // 3)]
            self._span = np.maximum(np.ptp(costs[front], axis=0), LEAST_SPAN).astype(np.float32)
            self._landmarks = (costs[front[pareto.spanning(costs[front], LANDMARKS)]] / self._span).astype(np.float32)
        scores = self._scores(every.outputs.T, PARENTS_PENALTY)
        order = scores.argsort()
        order = order[np.sort(np.unique(every.combination[order], return_index=True)[1])]
        cells = (every.points[order][:, self._discrete] * self._space.levels[self._discrete]).astype(int)
        weights = np.zeros(len(order))
        for column in cells.T:
            leaders = np.unique(column, return_index=True)[1]
            leaders = np.sort(leaders)[:PARENTS]
            weights[leaders] += 1 / len(leaders)
        weights *= VALUES_SHARE / weights.sum()
        by_rank = 1 / (np.arange(min(len(order), PARENTS)) + EVENNESS)
        weights[:PARENTS] += (1 - VALUES_SHARE) * by_rank / by_rank.sum()
        kept = np.r_[order[weights > 0], np.setdiff1d(front, order[weights > 0])]
        self._parents = every[kept]
        self._weights = np.r_[weights[weights > 0], np.zeros(len(kept) - np.count_nonzero(weights))]

    def propose(self, count: int) -> Array:
        """Return the points of so many offspring."""
        assert self._parents is not None
        parents, rng = self._parents, self._rng
        self._fit()
        weights = (self._weights / (1 + WEAR * parents.offspring)).cumsum()
        parent, mate = weights.searchsorted(rng.random((2, count)) * weights[-1])
        np.add.at(parents.offspring, parent, 1)
        origin = parents.points[parent].T
        offset = parents.outputs[parent].T.astype(np.float32) - self._model(self._features(origin))

        tuned = round(ONLY_TUNED * count) if self._reals.size else 0
        crossed = slice(tuned, tuned + round(CROSSED * count))
        points, each = origin.copy(), np.arange(count)
        np.copyto(points[:, crossed], parents.points[mate[crossed]].T, where=rng.random(points[:, crossed].shape) < 0.5)
        frozen = np.full(count, -1)
        frozen[crossed.stop :] = self._discrete[drawn_below(rng, len(self._discrete), count - crossed.stop)]
        self._change(points, frozen[crossed.stop :], each[crossed.stop :], LONGEST_STEP)

        penalty = np.tile(
            np.exp(rng.uniform(np.log(PENALTIES[0]), np.log(PENALTIES[1]), count)).astype(np.float32), CANDIDATES + 1
        )
        for _ in range(ROUNDS):
            candidates = np.tile(points, CANDIDATES + 1)
            for column in (
                np.arange(count, candidates.shape[1]),
                np.arange(count, round(count * (1 + SECOND_CHANGES * CANDIDATES))),
            ):
                axis = drawn_below(rng, self._space.dimensions, len(column))
                if tuned:
                    is_tuned = column % count < tuned
                    axis[is_tuned] = self._reals[drawn_below(rng, len(self._reals), int(is_tuned.sum()))]
                is_free = axis != frozen[column % count]
                self._change(candidates, axis[is_free], column[is_free], LONGEST_REPAIR)
            outputs = self._model(self._features(candidates)).reshape(-1, CANDIDATES + 1, count) + offset[:, None]
            scores = self._scores(outputs.reshape(len(outputs), -1), penalty).reshape(-1, count)
            is_tried = self._is_tried[self._combinations(candidates) % _SLOTS].reshape(-1, count)
            scores[:, tuned:] += 1e3 * is_tried[:, tuned:]
            scores[0, :tuned] += 1e3 * (points[:, :tuned] == origin[:, :tuned]).all(axis=0)
            best = scores.argmin(axis=0)
            points = candidates[:, best * count + each]
        self._forecast = parents.outputs[parent], outputs[:, best, each].T
        return np.ascontiguousarray(points.T)

    def _fit(self) -> None:
        """Fit the model to the latest designs. An undefined one counts as predicted, but for being undefined."""
        points, values = self._recent
        features, targets = self._features(points.T), self._outputs(values).T
        is_undefined = targets[-1] > 0
        if is_undefined.any():
            targets[:-1, is_undefined] = self._model(features[:, is_undefined])[:-1]
        self._model.fit(features, targets)

    def _change(self, points: Array, axis: Array, column: Array, longest: float) -> None:
        """Change one entry in each of some columns of dimensions × points, by a step of log-uniform size."""
        least, levels = self._least_step[axis], self._space.levels[axis]
        size, way = self._rng.random((2, len(axis)))
        step = np.copysign(least * np.maximum(longest / least, 1.5) ** size, way - 0.5)
        before = points[axis, column]
        moved = np.where((levels > 0) & (np.abs(before + step - 0.5) > 0.5), before - step, before + step)
        moved = np.where(self._is_unordered[axis], (before + least / 2 + size * (1 - least)) % 1, moved.clip(0, 1))
        cells = np.minimum(np.floor(moved * levels), levels - 1)
        points[axis, column] = np.where(levels > 0, (cells + 0.5) * least, moved)
