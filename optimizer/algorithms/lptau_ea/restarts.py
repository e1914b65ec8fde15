"""Independent searches, which show whether a front has settled and find what the first one has missed.

A search that is stuck looks from inside like one that has finished. So others start afresh, one at a time, and share
nothing with it but the cache. Each goes on until it agrees with the joint front, or stalls behind it.
"""

from dataclasses import dataclass, field

import numpy as np

from drawbar.optimizer import pareto
from drawbar.optimizer.algorithms.cache import Proposal, ScoredPoints
from drawbar.optimizer.algorithms.lptau_ea.evolution import Evolution
from drawbar.optimizer.arrays import Array, take_rows
from drawbar.optimizer.pareto import ENOUGH_AGREEING, Agreement

FIRST_REVIEW, REVIEW_GROWTH = 4000, 1.12  # of the designs that all the searches have met
CHECKS_FROM, CHECKS_FROM_EACH = 8000, 600  # designs in all, and for each niche
LEAST_SHARE, MOST_SHARE = 0.08, 0.7  # of the designs, for the checks; they get the most once the leader has stalled
MOST_SHARE_FROM = 12  # times the designs from which there are checks; the share grows until then
AGREEING = 0.99  # of the joint hypervolume, for each objective up to two and each beyond three
WORTHWHILE_GAIN = 0.004  # of it, for each objective
NEARER = 0.96  # the same for a search that is far behind, as a share of its distance
STALLED_AFTER = 2.0  # times the designs that a search had met at its last such gain
SHORTEST_SEARCH, SHORTEST_SEARCH_EACH = 3000, 200  # designs in all, and for each niche
MOST_NICHES = 1000
LEAST_SPAN = 0.02  # of a cost's best value; it stands in for the range of a narrow front
LEAST_SPAN_NEAR_ZERO = 1e-3  # of the first feasible designs' distance from that best
KEPT_FRONT, RAYS = 10_000, 512
_FIRST_FEASIBLE = 256


@dataclass(eq=False)
class Search:
    """One evolution, with the record of its front."""

    evolution: Evolution
    front: Array
    met: int = 0
    """How many distinct designs it has proposed."""
    share: float = 0.0
    """Of the joint front's hypervolume, at the last review."""
    met_at_gain: int = 0
    front_at_gain: Array | None = None
    violation_at_gain: float = np.inf
    is_retired: bool = False
    unreviewed: list[Array] = field(default_factory=list)
    _has_met: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))

    def new_to_it(self, scored: ScoredPoints, is_alone: bool) -> ScoredPoints:
        """Return the scores with the rows as new that this search has not met, though another may have."""
        if (last := scored.ids.max(initial=0)) >= len(self._has_met):
            self._has_met = np.concatenate([self._has_met, np.zeros(2 * last + 1 - len(self._has_met), dtype=bool)])
        rows = scored.new_rows
        if not is_alone:
            ids, rows = np.unique(scored.ids, return_index=True)
            rows = np.sort(rows[(ids >= 0) & ~self._has_met[ids]])
        self._has_met[scored.ids[rows]] = True
        self.met += len(rows)
        self.unreviewed.append(take_rows(scored.costs, rows[(take_rows(scored.violation, rows) <= 0).all(axis=1)]))
        return scored._replace(new_rows=rows)


class Searches:
    """The searches of one run, and whose turn it is."""

    def __init__(self, first: Evolution) -> None:
        self.leader = self._current = Search(first, np.empty((0, first.objectives)))
        self._all = [self.leader]
        self._checker: Search | None = None
        self._owed = 0.0
        """Designs that the checks have yet to try, to have had their share."""
        self._next_review = float(FIRST_REVIEW)
        niches = min(first.space.niches, MOST_NICHES)
        self._checks_from = max(CHECKS_FROM, CHECKS_FROM_EACH * niches)
        self._shortest = max(SHORTEST_SEARCH, SHORTEST_SEARCH_EACH * niches)
        self._least_share = AGREEING ** (first.objectives - (first.objectives > 2))
        self._first_feasible = np.empty((0, first.objectives))
        self._joint = self._span = np.empty(0)
        self.has_settled = False
        """Whether at the last review enough searches agreed."""

    def propose(self) -> Proposal:
        """Return the next generation of the search whose turn it is."""
        self._current = self._checker if self._checker and self._owed > 0 else self.leader
        return self._current.evolution.propose()

    def learn(self, scored: ScoredPoints) -> None:
        """Give the scores to the search that proposed them."""
        search = self._current
        search.evolution.learn(search.new_to_it(scored, len(self._all) == 1))
        met = sum(search.met for search in self._all)
        if self._checker:
            grown = 1 if self._has_stalled(self.leader) else min(met / self._checks_from / MOST_SHARE_FROM, 1)
            share = max(MOST_SHARE * grown**2, LEAST_SHARE)
            self._owed += len(scored.points) * (share - (search is self._checker))
        if met >= self._next_review:
            self._next_review = REVIEW_GROWTH * met
            self._review()
            if met >= self._checks_from:
                self._assign()

    def adopt(self, scored: ScoredPoints) -> None:
        """Give the leader designs that no search has proposed."""
        self.leader.evolution.adopt(self.leader.new_to_it(scored, len(self._all) == 1))

    def agreement(self) -> Agreement:
        """Return how far the searches agree by now. Ask only once they have ended, as this is a review too."""
        if len(self._all) == 1:
            return Agreement([self.leader.met], 1, [])
        if any(search.unreviewed for search in self._all):
            self._review()
        best, *others = sorted(self._all, key=lambda search: -search.share)
        second = others[0] if others and len(others[0].front) else None
        gaps = (self._lag(second) * self._span).tolist() if second else []
        designs = [search.met for search in (best, *others)]
        return Agreement(designs, len(self._agreeing()), gaps)

    def _lag(self, search: Search) -> float:
        """Return by how much a search's front must gain in every scaled cost, to be as good as the joint one."""
        joint = self._joint[pareto.nondominated(self._joint)]
        joint = joint[pareto.spanning(joint, RAYS // 4)] / self._span
        return float(np.maximum((search.front[:, None] / self._span - joint).max(axis=2).min(axis=0).max(), 0))

    def _agreeing(self) -> list[Search]:
        return [search for search in self._all if search.share >= self._least_share]

    def _has_stalled(self, search: Search) -> bool:
        return search.met >= max(STALLED_AFTER * search.met_at_gain, self._shortest)

    def _review(self) -> None:
        """Bring each search's front, share and last gain up to date."""
        for search in (search for search in self._all if search.unreviewed):
            feasible = np.concatenate([search.front, *search.unreviewed])
            search.front, search.unreviewed = feasible[pareto.nondominated(feasible)], []
            if len(self._first_feasible) < _FIRST_FEASIBLE:
                self._first_feasible = np.r_[self._first_feasible, feasible][:_FIRST_FEASIBLE]
            if not len(search.front) and search.evolution.least_violation < NEARER * search.violation_at_gain:
                search.met_at_gain, search.violation_at_gain = search.met, search.evolution.least_violation
        joint = np.concatenate([search.front for search in self._all])
        if not len(joint):
            return
        self._joint = joint[pareto.nondominated(joint)] if len(self._all) > 1 else joint
        best = self._joint.min(axis=0)
        spans = [LEAST_SPAN * np.abs(best), LEAST_SPAN_NEAR_ZERO * np.median(self._first_feasible - best, axis=0)]
        spans += [pareto.front_span(self._joint) * (np.ptp(self._joint, axis=0) > 0)]
        self._span = np.where(np.max(spans, axis=0) > 0, np.max(spans, axis=0), 1)
        for search in self._all:
            search.front = self._thinned(search.front)
        self._joint = np.concatenate([search.front for search in self._all])
        whole = self._volume(self._joint)
        for search in self._all:
            search.share = self._volume(search.front) / whole if len(self._all) > 1 else 1.0
            if search in (self.leader, self._checker) and len(search.front):
                before = 0 if search.front_at_gain is None else self._volume(search.front_at_gain) / whole
                if search.front_at_gain is None or self._gains(search, before):
                    search.met_at_gain, search.front_at_gain = search.met, search.front

    def _gains(self, search: Search, share_before: float) -> bool:
        """Tell whether a search has gained since its last gain. One that is far behind counts against its own front."""
        assert search.front_at_gain is not None
        if search.share > 0.5:
            return search.share - share_before > WORTHWHILE_GAIN * len(self._span)
        distances = [
            ((own - self._joint.min(axis=0)) / self._span).sum(axis=1).min()
            for own in (search.front_at_gain, search.front)
        ]
        return bool(distances[1] < NEARER * distances[0])

    def _volume(self, costs: Array) -> float:
        return pareto.hypervolume((costs - self._joint.min(axis=0)) / self._span, RAYS)

    def _thinned(self, front: Array) -> Array:
        """Return the designs that hold nearly all of a large front's hypervolume."""
        if front.shape[1] <= pareto.MOST_EXACT_OBJECTIVES:
            return front if len(front) <= KEPT_FRONT else front[pareto.spanning(front, KEPT_FRONT // 2)]
        if len(front) <= RAYS:
            return front
        points = (front - self._joint.min(axis=0)) / self._span
        leading = pareto.leaders(points, pareto.fixed_rays(front.shape[1], RAYS))[0]
        return np.asarray(front[np.union1d(leading, points.argmin(axis=0))])

    def _assign(self) -> None:
        """Choose the leader, and the search that is to check it."""
        active = [search for search in self._all if not search.is_retired]
        best = max(active, key=lambda search: search.share)
        if self.leader.share < self._least_share and best.share > self.leader.share:
            self.leader = best
        agreeing = self._agreeing()
        self.has_settled = len(agreeing) >= ENOUGH_AGREEING
        behind = [search for search in active if search is not self.leader and search not in agreeing]
        for search in behind:
            search.is_retired = self._has_stalled(search) and search.met >= min(
                self.leader.met_at_gain, self.leader.met / 2
            )
        self._checker = next((search for search in behind if not search.is_retired), None)
        if self.has_settled:
            self._checker = None
        elif self._checker is None:
            self._checker = Search(self.leader.evolution.afresh(), self.leader.front[:0])
            self._all.append(self._checker)
