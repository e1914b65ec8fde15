"""The parents that are not on the front: stand-ins, each niche's best, and scouts."""

import numpy as np

from drawbar.optimizer import fronts
from drawbar.optimizer.arrays import Array, picked
from drawbar.optimizer.search.strategies.evolution.candidates import Candidates

LANDMARKS, LANDMARKS_ON_A_CURVE = 80, 200  # front designs that others are measured against
MEAN_MIXED_IN = 0.2  # keeps a design from looking good by matching the front in one cost alone
STAND_IN_WORTH = (1.1, 0.1)  # of the best and of the last

NICHE_SIZE = 8
MOST_NICHES = 1000
NICHE_EVENNESS = 5.0  # added to a niche's standing, so that the leader has not all the children
EVEN_SHARE = 0.3  # of the favour, spread over all niches alike in a mature search

LEADS = np.array([0.05, 0.015, 0.004])  # of the front's range; ungraded, scouts of small gaps crowd out the others
LARGEST_LEAD = 0.3  # more than this is a design far from anything feasible
SCOUTS_EACH = 16
MOST_SCOUTS = SCOUTS_EACH * len(LEADS)


def ranked_others(every: Candidates, front: Array, place: Array) -> Array:
    """The designs off the front: the feasible ones by their lag behind it, then the rest by infeasibility."""
    off_front = np.ones(len(place), dtype=bool)
    off_front[front] = False
    others = np.flatnonzero(off_front)
    lag, is_feasible = np.zeros(len(others)), every.feasible[others]
    if is_feasible.any():
        feasible = others[is_feasible]
        mixed = place + MEAN_MIXED_IN / place.shape[1] * place.sum(axis=1, keepdims=True)
        behind = fronts.shortfall(picked(mixed, feasible), _landmarks(mixed, front))
        # A copy of a design, but for a variable with no effect, would crowd out real alternatives.
        is_copy = _repeats(picked(place, np.concatenate([front, feasible])))[len(front) :]
        lag[is_feasible] = np.where(is_copy, np.inf, behind)
    return others[np.lexsort((lag, every.infeasibility[others]))]


def stand_ins(ranked: Array, count: int) -> tuple[Array, Array]:
    """The best of the others, with their worth, to fill up a small front."""
    best = ranked[:count]
    return best, np.interp(np.arange(len(best)), (0, max(len(best) - 1, 1)), STAND_IN_WORTH)


def by_niche(every: Candidates, ranked: Array, maturity: float) -> tuple[Array, Array]:
    """The best of the others in each niche, with their worth. Niches that are nearer the front get more."""
    _, best_of_niche, niche = np.unique(every.niche[ranked], return_index=True, return_inverse=True)
    niches = len(best_of_niche)
    standing = np.argsort(np.argsort(best_of_niche))[niche]  # of each design's niche among the niches
    order = np.argsort(standing, kind="stable")
    ranked, standing = ranked[order], standing[order]
    rank = np.arange(len(ranked)) - np.searchsorted(standing, standing)  # within its niche

    steepness = 3 - 2 * maturity  # favour falls with the cube of the standing at first, and in proportion later
    favour = (np.arange(niches) + NICHE_EVENNESS) ** -steepness
    favour += maturity * EVEN_SHARE * favour.sum() / max(niches, 1)
    kept = (rank < NICHE_SIZE) & (standing < MOST_NICHES)
    return ranked[kept], favour[standing[kept]] / (rank[kept] + 1)


def scouts(every: Candidates, front: Array, place: Array, taken: Array) -> Array:
    """Those with the most lead over the front for their infeasibility, best first."""
    is_eligible = every.defined & ~every.feasible
    is_eligible[taken] = False
    eligible = np.flatnonzero(is_eligible)
    lead = np.minimum(-fronts.shortfall(picked(place, eligible), _landmarks(place, front)), LARGEST_LEAD)
    yields = (lead[:, None] - LEADS) / every.infeasibility[eligible, None]  # designs × grades
    best = (-yields).argsort(axis=0)[:SCOUTS_EACH]
    is_ahead = lead[best] > LEADS
    in_turn = eligible[best[is_ahead]]  # row by row: each grade's best, then each one's second, and so on
    return np.array(list(dict.fromkeys(in_turn.tolist())), dtype=int)


def _landmarks(place: Array, front: Array) -> Array:
    """The ends of the front, and enough of the rest."""
    best = picked(place, front)
    wanted = LANDMARKS_ON_A_CURVE if best.shape[1] == 2 else LANDMARKS
    return np.concatenate([best[best.argmin(axis=0)], best[:: 1 + len(best) // wanted]])


def _repeats(costs: Array) -> Array:
    """Which rows equal an earlier one. A sum with irrational weights stands for a row, as numbers sort faster."""
    signature = (costs * np.sqrt(np.arange(costs.shape[1]) + 2)).sum(axis=1)
    is_repeat = np.ones(len(costs), dtype=bool)
    is_repeat[np.unique(signature, return_index=True)[1]] = False
    return is_repeat
