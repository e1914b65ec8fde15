"""The surrogate search: Bayesian optimisation that starts from an LPτ sample.

It fits a Gaussian process to each cost and limit, and proposes the designs that maximise the acquisition function. A
penalty, such as the 1e30 that a solver returns when it fails, counts as a failure and not as a result.
"""

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from drawbar.optimizer import pareto
from drawbar.optimizer.algorithms.base import ArrayAlgorithm
from drawbar.optimizer.algorithms.cache import Proposal, ScoredPoints
from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.surrogate.acquisition import Acquisition, Criterion, best_point
from drawbar.optimizer.algorithms.surrogate.gaussian_process import (
    Features,
    Form,
    GaussianProcess,
    Hyperparameters,
    Inputs,
    Response,
    best_form,
)
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.definition.definition import PASS_RATE, Definition

_FEWEST_SOUND = 3
_LEAST_PENALTY = 900  # below it, a gap may only set results apart from those that are zero but for rounding
_FAR, _FAR_IF_REPEATED = 1e5, 100  # times the span of the values below

_BEYOND_DIMENSIONS = 12  # the sample has twice as many points as there are variables, but at most so many more
_FEWEST_DEFINED = 3
_NO_VALUE = 1e11  # scores beyond this stand for infinity
_LEAST_GROWTH, _GROWTH = 4, 1.1  # of the designs, from one choice of scales and lengths to the next
_MOST_LEARNED = 500  # designs; the work grows with their cube
_FIT_STEPS = 25
_TOO_NEAR, _SHUNNED = 1e-5, 0.02  # distances in the unit cube, from any design and from one that failed


def penalised(values: Array) -> Array:
    """Tell which rows of designs × scores hold a penalty: a score that lies far above all the others."""
    found = np.zeros(len(values), dtype=bool)
    for own in values.T:
        levels, counts = np.unique(own, return_counts=True)
        below, above = slice(_FEWEST_SOUND - 1, -1), slice(_FEWEST_SOUND, None)
        gaps, spans = levels[above] - levels[below], levels[below] - levels[:1]
        sizes = np.maximum(spans, np.abs(levels[below]))
        is_far = gaps > np.where(counts[above] > 1, _FAR_IF_REPEATED, _FAR) * sizes
        is_far &= levels[above] >= _LEAST_PENALTY
        if is_far.any():
            found |= own >= levels[above][is_far.argmax()]
    return found


class SurrogateSearch(ArrayAlgorithm):
    """Bayesian optimisation of a run's problem. Its proposals follow from the results alone, so it needs no replay.

    Args:
        batch: How many designs to propose at a time.
    """

    def __init__(self, batch: int) -> None:
        super().__init__()
        self._batch = batch

    def _begin(self) -> None:
        self._definition: Definition = self.problem.definition
        self._features = Features(self.cache.space, self._definition)
        stored = self.cache.skip_replay()
        self._points, self._costs, self._violation = stored.points, stored.costs, stored.violation
        self._started_with = 0
        self._forms: dict[tuple[int, int], Form] = {}
        # One thread is quicker on such small matrices, and gives the same digits on any number of cores.
        self._threads = ThreadpoolController()

    def _adopt(self, scored: ScoredPoints) -> None:
        self._started_with = len(np.unique(scored.points, axis=0))
        self._append(scored.points, scored)

    def _learn(self, scored: ScoredPoints) -> None:
        self._append(self._canonical(scored.points), scored)

    def _append(self, points: Array, scored: ScoredPoints) -> None:
        new_rows = scored.new_rows
        self._points = np.vstack([self._points, points[new_rows]])
        self._costs = np.vstack([self._costs, scored.costs[new_rows]])
        self._violation = np.vstack([self._violation, scored.violation[new_rows]])

    def _propose(self) -> Proposal | None:
        dimensions, done = self.cache.space.dimensions, len(self._points)
        sample = min(2 * dimensions + 2, dimensions + _BEYOND_DIMENSIONS)
        first = self._started_with + max(sample - self._started_with, sample // 3)
        first += -first % self._batch
        if done < first:
            return self._from_the_sample(first - done)
        known = done - (done - first) % self._batch  # a run may have been stopped in the middle of a batch
        wanted = known + self._batch - done
        if (self._violation[:known, -1] == 0).sum() < _FEWEST_DEFINED and not self._has_graded_failures(known):
            return self._from_the_sample(wanted)
        with self._threads.limit(limits=1):
            points = self._maximise_acquisition(known)
        points = points[_distance_to_nearest(self._canonical(points), self._points) > 0][:wanted]
        return Proposal(points, np.zeros(len(points), dtype=bool)) if len(points) else self._from_the_sample(wanted)

    def _scores(self, known: int) -> tuple[Array, Array]:
        """Return the first designs' scores. One with a penalty counts as failed, as no smooth model could fit it."""
        costs, violation = self._costs[:known], self._violation[:known].copy()
        defined = np.flatnonzero(violation[:, -1] == 0)
        failed = defined[penalised(np.hstack([costs, violation[:, :-1]])[defined])]
        violation[failed] = 0
        violation[failed, -1] = 2
        return costs, violation

    def _has_graded_failures(self, known: int) -> bool:
        """Tell whether the model's `violation` shows the way to designs that are defined."""
        return len(np.unique(self._violation[:known, -1])) > _FEWEST_DEFINED

    def _canonical(self, points: Array) -> Array:
        """Return the one point that stands for each point's design, so that equal designs have equal points."""
        return self.cache.space.points(self.cache.space.codes(points))

    def _from_the_sample(self, count: int) -> Proposal | None:
        """Propose the first points of the LPτ sample that have not been tried, or None if there are none."""
        sample = Sample(self.cache.space.dimensions, np.random.default_rng(self.seed))
        points = sample.take(16 * (len(self._points) + count))
        distinct = self._canonical(points)
        firsts = np.sort(np.unique(distinct, axis=0, return_index=True)[1])
        tried = set(map(bytes, self._points))
        fresh = [at for at in firsts if bytes(distinct[at]) not in tried][:count]
        return Proposal(points[fresh], np.ones(len(fresh), dtype=bool)) if fresh else None

    def _inputs(self, codes: Array) -> Inputs:
        scales = (False, True) if self._features.has_logarithms else (False,)
        return {is_logarithmic: self._features.of_codes(codes, is_logarithmic) for is_logarithmic in scales}

    def _maximise_acquisition(self, known: int) -> Array:
        """Return a batch of points that maximise the acquisition function, given the first `known` designs."""
        rng, space = np.random.default_rng([self.seed, known]), self.cache.space
        points = self._points[:known]
        costs, violation = self._scores(known)
        is_defined, is_feasible = violation[:, -1] == 0, (violation <= 0).all(axis=1)
        acquisition = self._acquisition(known, rng)
        failed = points[~is_defined]
        leaders = points[is_feasible][pareto.nondominated(costs[is_feasible])]
        if not len(leaders):
            leaders = points[np.argsort(np.maximum(violation, 0).sum(axis=1))[: self._batch + _FEWEST_DEFINED]]
        chosen = np.empty((0, space.dimensions))
        is_cautious = not space.unordered.size  # an untried choice is always a long shot, and must still be tried

        def merit(trial: Array) -> Array:
            codes = space.codes(trial)
            distinct = space.points(codes)
            found = acquisition(self._inputs(codes), known + len(chosen), is_cautious)
            shunned = _distance_to_nearest(distinct, np.vstack([failed, chosen])) / (_SHUNNED * space.dimensions**0.5)
            found += np.log(-np.expm1(-(shunned**2)) + 1e-300)
            is_repeat = _distance_to_nearest(distinct, np.vstack([points, chosen])) < _TOO_NEAR
            return np.where(np.isnan(found) | is_repeat, -np.inf, found)

        for _ in range(self._batch):
            best = best_point(merit, leaders, space.unordered, rng)
            if np.isfinite(merit(best)[0]):
                acquisition.add_pending(self._inputs(space.codes(best)))
                chosen = np.vstack([chosen, self._canonical(best)])
        return np.clip(chosen, 0, 1)

    def _acquisition(self, known: int, rng: np.random.Generator) -> Acquisition:
        """Fit the Gaussian processes to the first `known` designs, and return their acquisition function."""
        costs, violation = self._scores(known)
        inputs = self._inputs(self.cache.space.codes(self._points[:known]))
        is_defined = violation[:, -1] == 0
        failing = None
        if not is_defined.all():
            grade = np.where(is_defined, 0, violation[:, -1] if self._has_graded_failures(known) else 1)
            last = slice(-_MOST_LEARNED // 2, None)
            groups = self._features.groups
            noisy = Hyperparameters.usual(groups)._replace(noise=-3)
            failing = GaussianProcess(inputs[False][last], groups, grade[last], noisy).fit(_FIT_STEPS)
        if is_defined.sum() < _FEWEST_DEFINED:
            return Acquisition([], [], failing, np.zeros((1, 0)), np.zeros(1, dtype=bool), rng)

        objectives = [
            self._response(place, inputs, np.where(is_defined, own, np.inf), None) for place, own in enumerate(costs.T)
        ]
        criteria = []
        for place, bound in enumerate(self._definition.bounds):
            is_rate = self._definition.is_robust and bound.name == PASS_RATE
            value = 0.0 if is_rate else bound.value
            side = 1.0 if is_rate or bound.side == "max" else -1.0
            own = violation[:, place]
            values = np.where(is_defined & (np.abs(own) < _NO_VALUE), value + side * own, np.inf)
            if response := self._response(len(objectives) + place, inputs, values, value):
                criteria.append(Criterion(response, value, side))
        responses = [response for response in objectives if response]
        if len(responses) < len(objectives):
            return Acquisition([], criteria, failing, np.zeros((1, 0)), np.zeros(1, dtype=bool), rng)
        is_feasible = np.asarray((violation[is_defined] <= 0).all(axis=1))
        return Acquisition(responses, criteria, failing, costs[is_defined], is_feasible, rng)

    def _response(self, place: int, inputs: Inputs, values: Array, limit: float | None) -> Response | None:
        """Return the surrogate of one output, or None if it has too few values.

        Its scales and hyperparameters are chosen only now and then, from the designs up to that point.
        """
        ids, groups = np.flatnonzero(np.isfinite(values)), self._features.groups
        if len(ids) < _FEWEST_DEFINED:
            return None
        milestone = _FEWEST_DEFINED
        while (following := max(milestone + _LEAST_GROWTH, int(_GROWTH * milestone))) <= len(ids):
            milestone = following
        for size in (milestone, len(ids)):  # the second, if a later value is out of reach of the first's logarithm
            if (place, size) not in self._forms:
                some = {scale: features[ids[:size]] for scale, features in inputs.items()}
                self._forms[place, size] = best_form(some, groups, values[ids[:size]], limit)
            if (form := self._forms[place, size]).warp.suits(values[ids]):
                break
        ids = ids[-_MOST_LEARNED:]
        return Response({scale: features[ids] for scale, features in inputs.items()}, groups, values[ids], form)


def _distance_to_nearest(points: Array, others: Array) -> Array:
    """Return the distance from each point to the nearest of the others."""
    return np.asarray(cdist(points, others).min(axis=1, initial=np.inf))
