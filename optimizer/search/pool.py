"""Survival: which designs are kept to breed from, and how much each is worth as a parent."""

from dataclasses import dataclass
import os, itertools
import numpy as np

from drawbar.optimizer import fronts
from drawbar.optimizer.arrays import Array

def K(n,d): return type(d)(os.environ.get(n,d))
_FRONT_SIZE = K("FS",128)
_LEAST_SIZE = K("LS",40)  # a smaller pool has too few differences to breed with
_NICHE_SIZE = K("NS",10)
_MOST_NICHES = 1000
_RIVALS_SHARE = K("RS",0.4)
_LEADS = eval(K('LE','(0.05, 0.015, 0.004)'))  # of the front's range; without grades, scouts of small gaps crowd out the others
_SCOUTS = K("SC",21)
_SCOUTS_SHARE = K("SS",0.15)
_SP=K("SP",0.07); _END=K("END",0.02); _UNI=K("UNI",0.5); _RAYS=K("RAYS",256)


@dataclass(frozen=True)
class Candidates:
    points: Array
    costs: Array
    excess: Array
    """By how much each bound is broken, in units of its usual margin."""
    infeasibility: Array
    niche: Array
    operator: Array
    """The variation that made each design in the last generation, or -1."""


class Pool:
    """The parents: a working front, then a reserve of the best others in each niche, then scouts.

    A scout breaks a limit narrowly but lies well beyond the front. Its children find parts of the front that
    infeasible ground cuts off, and fill the thin band of an equality.
    """

    def __init__(self, first: Candidates, rivals: bool, rng: np.random.Generator) -> None:
        self._rivals, self._rng = rivals, rng
        self._span: Array | None = None
        self._generation = 0
        self.front_size = self._held = 0
        self.scouts: Array = np.empty(0, dtype=int)
        self._select(first)

    def add(self, new: Candidates) -> None:
        self.members.operator[:] = -1
        pairs = zip(vars(self.members).values(), vars(new).values(), strict=True)
        self._select(Candidates(*map(np.concatenate, pairs)))

    def _select(self, every: Candidates) -> None:
        feasible = np.flatnonzero(every.infeasibility == 0)
        front = feasible[fronts.nondominated(every.costs[feasible])]
        place, weight = every.costs, np.empty(0)
        if front.size:
            place = self._scaled(every, front)
            room = max(_FRONT_SIZE, int((len(place) - self._held) * K('FG',0.2)))
            weight = _worth(fronts.squashed(place[front]), 2 * room, self._rng)
            if len(front) > room:
                best = np.argpartition(-weight, room)[:room]
                front, weight = front[best], weight[best]
            if self._rivals:  # evened out, or the first niche to reach the front would take nearly all the children
                _, niche = np.unique(every.niche[front], return_inverse=True)
                weight = weight / np.bincount(niche, weight)[niche] ** K("EV",0.7)
        groups = [(front, weight, 1.0)]
        if self._rivals or len(front) < _LEAST_SIZE:
            spare = _SP * max(_LEAST_SIZE - len(front), 0)
            odds = max(self._rivals * _RIVALS_SHARE / (1 - _RIVALS_SHARE), spare / max(len(front), 1))
            groups.append((*_reserve(every, front, place, self._rivals), odds))
        scouts = front[:0]
        retired = self.scouts[self._rng.random(len(self.scouts)) < K('RT',0.3)]
        if front.size and len(feasible) < len(place):
            scouts = _scouts(every.infeasibility, front, place, np.concatenate([retired, *(group[0] for group in groups)]))
            groups.append((scouts, 1 / np.arange(5, len(scouts) + 5), _SCOUTS_SHARE * len(scouts) / _SCOUTS))

        kept = np.concatenate([group[0] for group in groups])
        self.members = Candidates(*(values[kept] for values in vars(every).values()))
        self.weight: Array = np.concatenate([shares * (total / (shares.sum() or 1)) for _, shares, total in groups])
        self.place: Array = place[kept]
        """Costs, scaled by the front."""
        self.front_size, self._held = len(front), len(kept)
        self.scouts = np.arange(len(kept) - len(scouts), len(kept))

    def _scaled(self, every: Candidates, front: Array) -> Array:
        costs, best = every.costs, every.costs[front]
        self._generation += 1
        if len(front) == 1:
            span = np.median(np.abs(costs[every.infeasibility < 1] - best), axis=0)
            self._span = np.where(span > 0, span, np.abs(best[0]) + (best[0] == 0))
        elif self._span is None or self.front_size < _LEAST_SIZE or self._generation % 3 == 0:
            self._span = fronts.spread(best, self._span)
        return np.asarray((costs - best.min(axis=0)) / self._span)


def _worth(place: Array, rays: int, rng: np.random.Generator) -> Array:
    """Each front design's weight: more where it adds more hypervolume, and most at the ends."""
    size, objectives = place.shape
    if size == 1:
        return np.ones(1)
    if objectives <= 3:
        worth = np.sqrt(fronts.contributions(place))
    else:
        led = fronts.leaders(place, fronts.random_rays(objectives, rays, rng))[0]
        worth = np.sqrt(np.bincount(led, minlength=size) + 0.1 * rng.random(size))
    most = 2 * np.partition(worth, size * 9 // 10)[size * 9 // 10]
    worth = np.minimum(worth, most) + 1e-12
    worth[place.argmin(axis=0)] = max(worth.max(), _END * worth.sum())
    return np.asarray(worth)


def _landmarks(place: Array, front: Array) -> Array:
    """Enough of the front to measure others against."""
    best = place[front]
    return np.concatenate([best[best.argmin(axis=0)], best[:: 1 + len(best) // (200 if best.shape[1] == 2 else 80)]])


def _scouts(infeasibility: Array, front: Array, place: Array, taken: Array) -> Array:
    """Those with the most lead over the front for their infeasibility, best first."""
    defined = (infeasibility > 0) & (infeasibility < 1)
    defined[taken] = False
    others = np.flatnonzero(defined)
    lead = np.minimum(-fronts.shortfall(place[others], _landmarks(place, front)), 0.3)
    ranked = []
    for least in _LEADS:
        ahead = np.flatnonzero(lead > least)
        ranked.append(ahead[np.argsort(infeasibility[others[ahead]] / (lead[ahead] - least))[: _SCOUTS // len(_LEADS)]])
    in_turn = [scout for rank in itertools.zip_longest(*ranked) for scout in rank if scout is not None]
    return others[list(dict.fromkeys(in_turn))]


def _reserve(every: Candidates, front: Array, place: Array, rivals: bool) -> tuple[Array, Array]:
    """The best designs off the front in each niche, and their weights. Niches that are nearer the front get more."""
    off_front = np.ones(len(place), dtype=bool)
    off_front[front] = False
    others = np.flatnonzero(off_front)
    lag, feasible = np.zeros(len(others)), every.infeasibility[others] == 0
    if feasible.any():
        # Mixing in the sum keeps a design from looking good by matching the front in one cost alone.
        mixed = place + 0.2 * place.mean(axis=1, keepdims=True)
        lag[feasible] = fronts.shortfall(mixed[others[feasible]], _landmarks(mixed, front))
        # A copy of a design, but for a variable with no effect, would crowd out real alternatives.
        signature = (place[np.concatenate([front, others[feasible]])] * np.sqrt(range(2, place.shape[1] + 2))).sum(axis=1)
        copy = np.ones(len(signature), dtype=bool)
        copy[np.unique(signature, return_index=True)[1]] = False
        lag[np.flatnonzero(feasible)[copy[len(front) :]]] = np.inf
    ranked = others[np.lexsort((lag, every.infeasibility[others]))]
    if not rivals:
        ranked = ranked[: _LEAST_SIZE - len(front)]
        return ranked, np.linspace(1.1, 0.1, len(ranked))

    _, first, group = np.unique(every.niche[ranked], return_index=True, return_inverse=True)
    standing = np.argsort(np.argsort(first))[group]  # of each design's niche among the niches
    by_niche = np.argsort(standing, kind="stable")
    ranked, standing = ranked[by_niche], standing[by_niche]
    rank = np.arange(len(ranked)) - np.searchsorted(standing, standing)
    room = max(_NICHE_SIZE, (_LEAST_SIZE - len(front)) // max(len(first), 1))
    keep = (rank < room) & (standing < _MOST_NICHES)
    favour = 1 / (np.arange(len(first)) + 5)
    favour += _UNI * 2 * favour.sum() / max(len(first), 1)
    favour[np.isin(every.niche[ranked[rank == 0]], every.niche[front])] *= K("ONF",0.15)  # these breed from the front
    return ranked[keep], favour[standing[keep]] / (rank[keep] + 1)
