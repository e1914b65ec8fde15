"""Monte Carlo confirmation of the pass rates of designs that span a search's estimated front.

The search never sees these builds, so it cannot fit them. Where a design falls short, the nearest one with a suitably
higher estimate is tried in its place. Only a design that has passed can be on the front.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drawbar.optimizer import pareto
from drawbar.optimizer.algorithms.scores import normal_score
from drawbar.optimizer.analysis import ranking
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array, Columns, count, rows
from drawbar.optimizer.definition.definition import PASS_RATE
from drawbar.optimizer.evaluation.evaluator import Evaluator
from drawbar.optimizer.robust.monte_carlo import SCRAMBLES, SHARED_BY, builds_for, scrambles, standard_error
from drawbar.optimizer.robust.perturbed_model import Outcome, PerturbedModel, with_scores

_FEWEST_BUILDS, _MOST_BUILDS = 4096, 2**19
_FIRST_LOOK = 8  # one build in so many; it settles a design that is far from the wanted rate
_FAR = 4  # times more or fewer failures than are allowed
_STANDARD_ERRORS = 1.0  # standard errors by which a design must clear the wanted rate
_SPANS = (20, 60, 200, 600)  # the first is always confirmed, and the others while the calls last
_GROUP = 10
_CALLS_PER_DESIGN = 2
_FEWEST_CALLS = 100_000
_ATTEMPTS = 6
_LEAST_RISE = 0.02  # in standard deviations, and doubled with each attempt
_STEP_BACK = 0.02  # of the front's span, from a design whose estimate was far off; doubled likewise
_LARGEST_BATCH, _MOST_SCORES_AT_ONCE = 2**16, 2**22
_OWN_STREAM = 99  # keeps these builds apart from those of any tolerance study


class _Result(NamedTuple):
    rate: float
    lower_bound: float
    builds: int


class Confirmer:
    """The Monte Carlo check of a run's front. It refers to a design by its place among the feasible ones.

    Args:
        data: The run, with its estimated pass rates.
        perturbed: The model that evaluates builds.
        evaluator: An evaluator of that model.
        is_shared: For each tolerance, whether several builds share one draw of it.
        seed: The run's seed.
        advance: Takes the progress, from 0 to 1.
    """

    def __init__(
        self,
        data: RunData,
        perturbed: PerturbedModel,
        evaluator: Evaluator,
        is_shared: Array,
        seed: int,
        advance: Callable[[float], None],
    ) -> None:
        self._data, self._evaluator, self._advance = data, evaluator, advance
        self._wanted = data.definition.least_pass_rate or 0
        is_objective = PASS_RATE in data.definition.objective_names
        self._may_stop_early = bool(self._wanted) and not is_objective and not is_shared.any()
        self._ids = np.flatnonzero(data.feasible)
        self._costs = data.costs[self._ids]
        self._estimates = data.designs[PASS_RATE].to_numpy()[self._ids]
        self._hardware = perturbed.hardware(data.designs.iloc[self._ids])
        self._budget = max(_CALLS_PER_DESIGN * len(data.designs), _FEWEST_CALLS)
        # A front of few designs, as one objective gives, can afford a finer sample.
        affordable = self._budget / (_ATTEMPTS * max(len(data.front_ids), 1)) if perturbed.vectorized else 0
        builds = min(max(builds_for(self._wanted), affordable, _FEWEST_BUILDS), _MOST_BUILDS)
        size = 2 ** int(np.ceil(np.log2(builds))) // SCRAMBLES
        self._sample = scrambles(size, is_shared, SHARED_BY // 2, (seed, _OWN_STREAM))
        self._results: dict[int, _Result] = {}
        self.calls = 0

    def confirmed(self) -> tuple[list[int], list[float], list[int]]:
        """Return the ids, pass rates and numbers of builds of the designs that have passed or clearly failed."""
        front = np.searchsorted(self._ids, self._data.front_ids)
        tried = np.empty(0, dtype=int)
        for span in _SPANS if len(front) else ():
            wanted = np.setdiff1d(front[pareto.spanning(self._costs[front], span)], tried)
            tried = np.r_[tried, wanted]
            groups = 1 if span == _SPANS[0] else max(len(wanted) // _GROUP, 1)
            for first in range(groups):
                if self.calls < self._budget:
                    self._confirm_or_replace(wanted[first::groups], pareto.front_span(self._costs[front]))
        # One that reached the wanted rate only within the sample's error stays an estimate, and off the front.
        settled = sorted(at for at, result in self._results.items() if self._holds(at) or result.rate < self._wanted)
        results = [self._results[at] for at in settled]
        return self._ids[settled].tolist(), [item.rate for item in results], [item.builds for item in results]

    def _holds(self, place: int) -> bool:
        """Tell whether a sampled design clears the wanted rate by more than the sampling error."""
        return self._results[place].lower_bound >= self._wanted

    def _confirm_or_replace(self, wanted: Array, span: Array) -> None:
        """Find a design that holds for each of these: the design itself, or else the nearest that does."""
        scores = normal_score(self._estimates)
        is_open = {int(place): np.ones(len(scores), dtype=bool) for place in wanted}
        for attempt in range(_ATTEMPTS):
            failed = [place for place in self._results if not self._holds(place)]
            picks = {}
            for place, is_candidate in is_open.items():
                is_candidate[failed] = False
                if (candidates := np.flatnonzero(is_candidate)).size:
                    shortfall = ranking.shortfall(self._costs[candidates], self._costs[place], span)
                    picks[place] = int(candidates[shortfall.argmin()])
            self._sample_rates(np.array(sorted(set(picks.values()) - self._results.keys()), dtype=int))
            is_open = {place: is_open[place] for place, pick in picks.items() if not self._holds(pick)}
            for place, is_candidate in is_open.items():
                pick = picks[place]
                missed = normal_score(self._wanted) - normal_score(self._results[pick].lower_bound)
                needed = scores[pick] + missed + _LEAST_RISE * 2**attempt
                is_candidate &= scores >= min(needed, scores[is_candidate].max())
                if needed > scores.max():  # the estimate is blind to something here, so step back from it
                    lag = (self._costs - self._costs[pick]) / span
                    is_candidate &= (lag >= 0).all(axis=1) & (lag > _STEP_BACK * 2**attempt).any(axis=1)

    def _sample_rates(self, places: Array) -> None:
        """Sample these designs' pass rates, stopping early for those that are far from the wanted rate."""
        first = self._sample.shape[1] // _FIRST_LOOK
        passes = self._passes(places, self._sample[:, :first])
        failing = 1 - passes.mean(axis=(1, 2))
        allowed = 1 - self._wanted
        is_safe = self._may_stop_early & (failing == 0) & (1 - self._estimates[places] < allowed / _FAR)
        is_settled = is_safe | (failing > _FAR * allowed)
        self._record(places[is_settled], passes[is_settled])
        places, passes = places[~is_settled], passes[~is_settled]
        self._record(places, np.concatenate([passes, self._passes(places, self._sample[:, first:])], axis=2))

    def _passes(self, places: Array, sample: Array) -> Array:
        """Tell which builds pass, as designs × scrambles × builds."""
        scores = sample.reshape(-1, sample.shape[2])
        if not places.size:
            return np.empty((0, *sample.shape[:2]), dtype=bool)
        passes, total = [], len(scores) * len(places)
        for some in np.array_split(scores, math.ceil(total * scores.shape[1] / _MOST_SCORES_AT_ONCE)):
            # Build by build, so that those which share a draw of the slow tolerances stay together.
            builds = with_scores(rows(self._hardware, np.tile(places, len(some))), np.repeat(some, len(places), axis=0))
            passes.append(Outcome.read(self._evaluate(builds)).passes)
        return np.concatenate(passes).reshape(*sample.shape[:2], len(places)).transpose(2, 0, 1)

    def _evaluate(self, builds: Columns) -> Columns:
        """Evaluate builds, count the calls, and report the progress."""
        before, size = self.calls, count(builds)
        self.calls += size
        return self._evaluator.whole(
            builds, _LARGEST_BATCH, lambda share: self._advance(min((before + share * size) / self._budget, 1))
        )

    def _record(self, places: Array, passes: Array) -> None:
        for place, own in zip(places.tolist(), passes, strict=True):
            rate = float(own.mean())
            error = float(standard_error(own.mean(axis=1)))
            self._results[place] = _Result(rate, rate - _STANDARD_ERRORS * error, own.size)
