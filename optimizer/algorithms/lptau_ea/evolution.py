"""One search of LPTauEA: an LPτ screening, then offspring of the front while the sample keeps growing."""

import numpy as np

from drawbar.optimizer.algorithms.cache import EvaluationCache, Proposal, ScoredPoints
from drawbar.optimizer.algorithms.lptau_ea import discrete_search
from drawbar.optimizer.algorithms.lptau_ea.discrete_search import DiscreteSearch
from drawbar.optimizer.algorithms.lptau_ea.line_search import LineSearch
from drawbar.optimizer.algorithms.lptau_ea.local_search import LocalSearch
from drawbar.optimizer.algorithms.lptau_ea.survival import NO_OPERATOR, PROBE, SAMPLED, Candidates, MatingPool
from drawbar.optimizer.algorithms.lptau_ea.variation import JUMP, Offspring, Variation, repaired_points
from drawbar.optimizer.algorithms.sampling import Sample
from drawbar.optimizer.algorithms.scores import infeasibility, typical_violation
from drawbar.optimizer.arrays import Array, take_rows

SCREENING = 64  # points of the sample that come before any offspring

# A generation grows with the designs seen: small ones learn faster at first, and large ones cost less for each design.
SMALLEST_GENERATION, FULL_GENERATION, LARGEST_GENERATION = 96, 1200, 2400
EARLY_GROWTH = 3.2  # times the root of the designs seen
FILLING_GROWTH = 8  # in its place once there is a front to fill, whose stretches all gain at the same time
WIDE_FRONT = 16  # designs
FEASIBLE_SHARE_TO_FILL = (
    1 / 3
)  # of a generation feasible; with less, the front grows by repairs, a few in each generation
LATE_GROWTH = 0.055  # times the designs seen
LAST_GROWTH = 0.005  # the same, beyond a full generation
FEWEST_OFFSPRING = 8
MOST_SLOPE_SAMPLES = 400  # offspring of a generation that fit the slope model; more take time and add little
ONE_REPAIR_IN = 3  # at most, for so many designs of a generation
DESCENTS_SHARE = 0.36  # of a generation, at most
DESCENTS_FROM = 2000  # designs; until then variation gains more for each evaluation
DESCENTS_FROM_EACH = 200  # the same for each niche, as until then it is not known which are worth refining
LINE_SEARCHES_FROM = 3000  # designs
DISCRETE_SHARE = 0.7  # of a generation, where there are many discrete variables
DISCRETE_GENERATION, DISCRETE_GROWTH = 300, 0.012  # it is then smaller: so many designs, or this times those seen

# The share of a generation that continues the sample.
USUAL_SHARE = 0.04
SHARE_WITHOUT_FRONT = 0.15
SHARE_WHILE_UNEXPLORED = 0.3
SHARE_WHILE_FEW_ARE_FEASIBLE = 0.75  # or all later designs would descend from one or two
ENOUGH_FEASIBLE_SAMPLES = 8  # feasible points of the sample
LONGEST_EARLY_SAMPLE = 4 * SCREENING
SAMPLE_PER_NICHE = 32  # points, before a niche counts as explored
EXPLORING_FROM = 8000  # designs; a shorter run can afford only part of that exploration
SAMPLE_WHEN_STUCK = 200  # further points, for each generation in a row that brought nothing new


class Evolution:
    """The generations of one search.

    Args:
        cache: The run's cache, for its space and its counts of costs and limits.
        rng: The source of random numbers.
        limit_values: What to add to each violation to get its output or the output's negative, if that is known.
    """

    def __init__(self, cache: EvaluationCache, rng: np.random.Generator, limit_values: Array | None) -> None:
        self._cache, self._limit_values = cache, limit_values
        self.space = space = cache.space
        self.objectives, limits = cache.costs.shape[1], cache.violation.shape[1] - 1
        self._discrete = None
        if discrete_search.suits(space):
            marks = np.zeros(limits) if limit_values is None else limit_values
            self._discrete = DiscreteSearch(space, self.objectives, marks, rng)
        self._discrete_rows = self._line_rows = slice(0)
        self._line_search = LineSearch(space, rng)
        self._rng = rng
        self._sample = Sample(space.dimensions, rng)
        self._variation = Variation(space, rng)
        self._local_search = LocalSearch(space)
        self._pool: MatingPool | None = None
        self._typical_violation = np.ones(limits)
        self._unscaled = np.arange(limits)
        """The limits whose typical violation is not known yet."""
        self._seen = 0
        self._feasible_samples = 0
        self._repeated_share = 0.0
        self._stalled_generations = 0
        self._start: ScoredPoints | None = None
        self._offspring: Offspring | None = None

    def afresh(self) -> "Evolution":
        """Return a new search of the same problem, which knows nothing of this one."""
        return Evolution(self._cache, np.random.default_rng(self._rng.integers(2**63)), self._limit_values)

    def propose(self) -> Proposal:
        """Return the next generation."""
        if self._pool is None:
            self._offspring = _without_parents(self._sample.take(SCREENING), SAMPLED)
        else:
            self._offspring = self._generation(self._pool)
        return Proposal(self.space.snap(self._offspring.points), self._offspring.operator == SAMPLED)

    def learn(self, scored: ScoredPoints) -> None:
        """Take the scores of the last generation."""
        assert self._offspring is not None
        if self._discrete:
            self._discrete.check(scored.costs[self._discrete_rows], scored.violation[self._discrete_rows])
        self._repeated_share = 1 - len(scored.new_rows) / len(scored.points)
        self._stalled_generations = 0 if scored.new_rows.size else self._stalled_generations + 1
        self._local_search.tell(scored.costs, scored.violation)
        if self._pool and self._seen >= LINE_SEARCHES_FROM:
            self._follow_jumps(self._pool, scored, self._offspring)
        # A probe is all but a copy of its neighbour, so it is of no use as a parent.
        is_probe = self._offspring.operator[scored.new_rows] == PROBE
        self._seen += int(np.count_nonzero(is_probe))
        self._absorb(scored._replace(new_rows=scored.new_rows[~is_probe]), self._offspring)
        if start := self._start:
            self._start = None
            self.adopt(start)

    def _follow_jumps(self, pool: MatingPool, scored: ScoredPoints, offspring: Offspring) -> None:
        """Give the line searches their results, and start new ones. Merit is the scaled costs and violations."""
        weights = np.zeros(self.objectives) if pool.span is None else 1 / pool.span / self.objectives
        merit = scored.costs @ weights + np.maximum(scored.violation[:, :-1], 0) @ (1 / self._typical_violation)
        merit[scored.violation[:, -1] > 0] = np.nan
        self._line_search.tell(merit[self._line_rows])
        jumps = np.flatnonzero(offspring.operator == JUMP)
        parents = pool.members[offspring.parent[jumps]]
        loss = merit[jumps] - parents.costs @ weights - np.maximum(parents.violation, 0).sum(axis=1)
        self._line_search.follow(parents.points, scored.points[jumps], merit[jumps], loss)

    def adopt(self, scored: ScoredPoints) -> None:
        """Take the scores of designs that it has not proposed."""
        if self._offspring is None:  # hold the start designs until the first sample has set the constraint scales
            self._start = scored
        else:
            self._absorb(scored, _without_parents(scored.points, NO_OPERATOR))

    @property
    def least_violation(self) -> float:
        """The sum of the scaled violations of the design that is nearest to feasible."""
        least = self._pool.members.infeasibility.min() if self._pool else 1.0
        return float(least / (1 - least)) if least < 1 else np.inf

    @property
    def population(self) -> Array:
        """The points of the mating pool."""
        return self._pool.members.points if self._pool else np.empty((0, self.space.dimensions))

    def _generation(self, pool: MatingPool) -> Offspring:
        """Return the next generation: local search points, repaired points, more of the sample, and offspring."""
        size, by_model = self._size(pool), np.empty((0, self.space.dimensions))
        if self._discrete and self._discrete.is_ready:
            size = int(min(size, max(DISCRETE_GENERATION, DISCRETE_GROWTH * self._seen)))
            by_model = self._discrete.propose(round(DISCRETE_SHARE * size))
            size -= len(by_model)
        sampled = round(size * self._sample_share(pool)) + SAMPLE_WHEN_STUCK * self._stalled_generations
        # Descents find the corners of limits, and let a niche that lags catch up. Else variation gains more.
        are_descents_of_use = self._typical_violation.size > 0 or self.space.niches > 1
        first_descent = max(DESCENTS_FROM, DESCENTS_FROM_EACH * self.space.niches)
        may_descend = are_descents_of_use and self._seen >= first_descent
        room = round(size * DESCENTS_SHARE * pool.openness) if may_descend else 0
        descending, is_probe = self._local_search.ask(pool, self._recent, room)
        on_lines = self._line_search.ask(pool)
        offspring = max(size - sampled - len(descending) - len(on_lines), FEWEST_OFFSPRING)
        varied = self._variation.offspring_of(pool, offspring)
        repaired = repaired_points(pool, self._recent, size // ONE_REPAIR_IN, self._rng)
        self._discrete_rows = slice(len(descending), len(descending) + len(by_model))
        self._line_rows = slice(self._discrete_rows.stop, self._discrete_rows.stop + len(on_lines))
        points = np.concatenate([descending, by_model, on_lines, repaired, self._sample.take(sampled)])
        operator = np.full(len(points), NO_OPERATOR)
        operator[: len(descending)][is_probe] = PROBE
        operator[len(points) - sampled :] = SAMPLED
        others = _without_parents(points, operator)
        return Offspring(*map(np.concatenate, zip(others, varied, strict=True)))

    def _size(self, pool: MatingPool) -> int:
        """Return the size of the next generation."""
        is_filling = pool.front_size >= WIDE_FRONT and self._recent.feasible.mean() >= FEASIBLE_SHARE_TO_FILL
        growth = FILLING_GROWTH if is_filling else EARLY_GROWTH
        size = max(growth * self._seen**0.5, LATE_GROWTH * self._seen, SMALLEST_GENERATION)
        return int(min(size, max(FULL_GENERATION, LAST_GROWTH * self._seen), LARGEST_GENERATION))

    def _sample_share(self, pool: MatingPool) -> float:
        """Return the sample's share of a generation. It rises with few feasible, unexplored niches or many repeats."""
        if self._feasible_samples < ENOUGH_FEASIBLE_SAMPLES and self._sample.taken < LONGEST_EARLY_SAMPLE:
            return SHARE_WHILE_FEW_ARE_FEASIBLE
        usual = USUAL_SHARE if pool.front_size else SHARE_WITHOUT_FRONT
        unexplored = 1 - self._sample.taken / (SAMPLE_PER_NICHE * self.space.niches)
        affordable = min(self._seen / EXPLORING_FROM, 1)
        for_repeats = 2 * self._repeated_share - 1  # from nothing when half are repeats, to all when all are
        return max(usual, SHARE_WHILE_UNEXPLORED * (unexplored * affordable), for_repeats)

    def _absorb(self, scored: ScoredPoints, offspring: Offspring) -> None:
        """Run survival on the new designs, and update the slope model and the operators' credit."""
        if not scored.new_rows.size:
            return
        new = self._recent = self._candidates(scored, offspring)
        if self._discrete:
            self._discrete.learn(new.points, new.costs, take_rows(scored.violation, scored.new_rows))
        self._seen += len(new.points)
        self._feasible_samples += int(np.count_nonzero((new.operator == SAMPLED) & new.feasible))
        if self._pool is None:
            self._pool = MatingPool(new, has_rivals=self.space.niches > 1, rng=self._rng)
            by_niche = np.argsort(new.niche, kind="stable")  # there are no parents yet, so any other will do
            self._variation.slopes.learn(new[by_niche[:-1]], new[by_niche[1:]])
        else:
            varied = np.flatnonzero(new.operator >= 0)
            slope_samples = varied[:: 1 + len(varied) // MOST_SLOPE_SAMPLES]
            parents = self._pool.members[offspring.parent[scored.new_rows[slope_samples]]]
            self._variation.slopes.learn(parents, new[slope_samples])
            self._pool.add(new)
        self._variation.reward(self._pool, new.operator)

    def _candidates(self, scored: ScoredPoints, offspring: Offspring) -> Candidates:
        """Return the new designs as candidates, with each violation scaled by its typical size."""
        new_rows = scored.new_rows
        points, violation = take_rows(scored.points, new_rows), take_rows(scored.violation, new_rows)
        if self._unscaled.size:
            typical = typical_violation(violation)[self._unscaled]
            self._typical_violation[self._unscaled] = np.where(typical > 0, typical, 1)
            self._unscaled = self._unscaled[~(typical > 0)]
        relative = violation[:, :-1] / self._typical_violation
        distance = infeasibility(relative, violation[:, -1])
        costs = take_rows(scored.costs, new_rows)
        momentum = take_rows(offspring.momentum, new_rows)
        niche = self.space.niche(points)
        return Candidates(points, costs, relative, distance, niche, offspring.operator[new_rows], momentum)


def _without_parents(points: Array, operator: Array | int) -> Offspring:
    """Wrap points that no variation made as offspring, with no momentum."""
    return Offspring(points, np.full(len(points), operator), np.zeros(points.shape), np.zeros(len(points), dtype=int))
