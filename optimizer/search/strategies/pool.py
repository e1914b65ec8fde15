"""Survival: which designs are kept to breed from, and how much each is worth as a parent."""

import itertools
from dataclasses import dataclass

import numpy as np

from drawbar.optimizer import fronts
from drawbar.optimizer.arrays import Array

_FRONT_SIZE = 128
_LEAST_SIZE = 40  # a smaller pool has too few differences to breed with
_NICHE_SIZE = 20
_MOST_NICHES = 1000
_RIVALS_ODDS = 2 / 3  # of a parent from the niches' reserves, against one from the front
_MATURE = 60  # generations; until then effort goes mostly to the leading niches, so that a short run finds something
_SCOUTS_ODDS = 0.25
_SCOUTS_EACH = 7
_LEADS = (0.05, 0.015, 0.004)  # of the front's range; without grades, scouts of small gaps crowd out the others


@dataclass(frozen=True)
class Candidates:
    points: Array
    costs: Array
    excess: Array
    """By how much each bound is broken, in units of its usual margin."""
    infeasibility: Array
    niche: Array
    operator: Array
    """The variation that made each design in the last generation; negative for none."""


class Pool:
    """The parents: a working front, then a reserve of the best others in each niche, then scouts.

    With `rivals`, every niche keeps a reserve, however far behind it is. A scout breaks a limit narrowly but lies
    well beyond the front. Its children find parts of the front that infeasible ground cuts off, and fill the thin
    band of an equality.
    """

    def __init__(self, first: Candidates, rivals: bool, rng: np.random.Generator) -> None:
        self._rivals, self._rng = rivals, rng
        self._span: Array | None = None
        self._generation = 0
        self.front_size = 0
        self.scouts: Array = np.empty(0, dtype=int)
        self._select(first, _FRONT_SIZE)

    def add(self, new: Candidates) -> None:
        self.members.operator[:] = -1
        pairs = zip(vars(self.members).values(), vars(new).values(), strict=True)
        room = max(_FRONT_SIZE, int(len(new.points) * (0.4 if self._rivals else 0.12)))
        self._select(Candidates(*map(np.concatenate, pairs)), room)

    def _select(self, every: Candidates, room: int) -> None:
        feasible = np.flatnonzero(every.infeasibility == 0)
        front = feasible[fronts.nondominated(every.costs[feasible])]
        place, weight = every.costs, np.empty(0)
        if front.size:
            place = self._scaled(every, front)
            front, weight = self._weighed(every, front, place, room)
        groups = [(front, weight, 1.0)]
        if self._rivals or len(front) < _LEAST_SIZE:
            maturity = min(self._generation / _MATURE, 1)
            odds = max(self._rivals * _RIVALS_ODDS * maturity, 0.07 * (_LEAST_SIZE - len(front)) / max(len(front), 1))
            groups.append((*_reserve(every, front, place, self._rivals, maturity), odds))
        scouts = front[:0]
        if front.size and len(feasible) < len(place):
            retired = self.scouts[self._rng.random(len(self.scouts)) < 0.3]  # or one that leads nowhere would stay
            scouts = _scouts(every, front, place, np.concatenate([retired, *(group[0] for group in groups)]))
            odds = _SCOUTS_ODDS * len(scouts) / (_SCOUTS_EACH * len(_LEADS))
            groups.append((scouts, 1 / np.arange(5, len(scouts) + 5), odds))

        kept = np.concatenate([group[0] for group in groups])
        self.members: Candidates = Candidates(*(values[kept] for values in vars(every).values()))
        self.weight: Array = np.concatenate([shares * (odds / (shares.sum() or 1)) for _, shares, odds in groups])
        self.place: Array = place[kept]
        """Costs, scaled by the front."""
        self.front_size, self.scouts = len(front), np.arange(len(kept) - len(scouts), len(kept))

    def _scaled(self, every: Candidates, front: Array) -> Array:
        costs, best = every.costs, every.costs[front]
        self._generation += 1
        if len(front) == 1:
            span = np.median(np.abs(costs[every.infeasibility < 1] - best), axis=0)
            self._span = np.where(span > 0, span, np.abs(best[0]) + (best[0] == 0))
        elif self._span is None or self.front_size < _LEAST_SIZE or self._generation % 3 == 0:  # it moves slowly
            self._span = fronts.spread(best, self._span)
        return np.asarray((costs - best.min(axis=0)) / self._span)

    def _weighed(self, every: Candidates, front: Array, place: Array, room: int) -> tuple[Array, Array]:
        """The front cut to size, with more weight where a design adds more hypervolume, and most at the ends."""
        size, points = len(front), fronts.squashed(place[front])
        if size == 1:
            return front, np.ones(1)
        if points.shape[1] <= 3:
            worth = np.sqrt(fronts.contributions(points))
        else:
            led = fronts.leaders(points, fronts.random_rays(points.shape[1], 2 * room, self._rng))[0]
            worth = np.sqrt(np.bincount(led, minlength=size) + 0.1 * self._rng.random(size))
        worth = np.minimum(worth, 2 * np.partition(worth, size * 9 // 10)[size * 9 // 10]) + 1e-12
        worth[points.argmin(axis=0)] = max(worth.max(), 0.02 * worth.sum())
        if size > room:
            best = np.argpartition(-worth, room)[:room]
            front, worth = front[best], worth[best]
        if self._rivals:  # evened out, or the first niche to reach the front would take nearly all the children
            _, niche = np.unique(every.niche[front], return_inverse=True)
            worth /= np.sqrt(np.bincount(niche, worth))[niche]
        return front, worth


def _landmarks(place: Array, front: Array) -> Array:
    """Enough of the front to measure others against."""
    best = place[front]
    return np.concatenate([best[best.argmin(axis=0)], best[:: 1 + len(best) // (200 if best.shape[1] == 2 else 80)]])


def _scouts(every: Candidates, front: Array, place: Array, taken: Array) -> Array:
    """Those with the most lead over the front for their infeasibility, best first."""
    free = (every.infeasibility > 0) & (every.infeasibility < 1)
    free[taken] = False
    others = np.flatnonzero(free)
    lead = np.minimum(-fronts.shortfall(place[others], _landmarks(place, front)), 0.3)
    grades = []
    for least in _LEADS:
        ahead = others[lead > least]
        grades.append(ahead[np.argsort(every.infeasibility[ahead] / (lead[lead > least] - least))[:_SCOUTS_EACH]])
    in_turn = [scout for rank in itertools.zip_longest(*grades) for scout in rank if scout is not None]
    return np.array(list(dict.fromkeys(in_turn)), dtype=int)


def _ranked_others(every: Candidates, front: Array, place: Array) -> Array:
    """The designs off the front: the feasible ones by their lag behind it, then the rest by infeasibility."""
    off_front = np.ones(len(place), dtype=bool)
    off_front[front] = False
    others = np.flatnonzero(off_front)
    lag, feasible = np.zeros(len(others)), every.infeasibility[others] == 0
    if feasible.any():
        # Mixing in the mean keeps a design from looking good by matching the front in one cost alone.
        mixed = place + 0.2 * place.mean(axis=1, keepdims=True)
        lag[feasible] = fronts.shortfall(mixed[others[feasible]], _landmarks(mixed, front))
        # A copy of a design, but for a variable with no effect, would crowd out real alternatives.
        signature = (place[np.concatenate([front, others[feasible]])] * np.sqrt(range(2, place.shape[1] + 2))).sum(1)
        copy = np.ones(len(signature), dtype=bool)
        copy[np.unique(signature, return_index=True)[1]] = False
        lag[np.flatnonzero(feasible)[copy[len(front) :]]] = np.inf
    return others[np.lexsort((lag, every.infeasibility[others]))]


def _reserve(every: Candidates, front: Array, place: Array, rivals: bool, maturity: float) -> tuple[Array, Array]:
    """The best designs off the front in each niche, and their weights. Niches that are nearer the front get more."""
    ranked = _ranked_others(every, front, place)
    if not rivals:
        ranked = ranked[: _LEAST_SIZE - len(front)]
        return ranked, np.linspace(1.1, 0.1, len(ranked))
    _, first, group = np.unique(every.niche[ranked], return_index=True, return_inverse=True)
    standing = np.argsort(np.argsort(first))[group]  # of each design's niche among the niches
    by_niche = np.argsort(standing, kind="stable")
    ranked, standing = ranked[by_niche], standing[by_niche]
    rank = np.arange(len(ranked)) - np.searchsorted(standing, standing)
    keep = (rank < _NICHE_SIZE) & (standing < _MOST_NICHES)
    favour = (np.arange(len(first)) + 5.0) ** (2 * maturity - 3)
    favour += maturity * 0.3 * favour.sum() / max(len(first), 1)
    favour[np.isin(every.niche[ranked[rank == 0]], every.niche[front])] *= 0.5  # these also breed from the front
    return ranked[keep], favour[standing[keep]] / (rank[keep] + 1)
