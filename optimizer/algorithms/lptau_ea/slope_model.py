"""A rough gradient model of the costs and constraints, fitted to the differences between offspring and parents.

Each gene has a slope and a curvature. Only changes are fitted, so it is exact at the parent, and all niches share it.
"""

import numpy as np

from drawbar.optimizer.algorithms.lptau_ea.survival import Candidates
from drawbar.optimizer.arrays import Array, take_rows

MEMORY = 0.7  # the share of what has been learnt that outlasts a generation
RIDGE = 1e-3  # keeps the slopes small where there is little to go by
STEEPEST = 20  # times the slope that three in four stay below; more is taken for a jump, and cut
LARGEST_MISS = 0.85  # of the changes themselves; a limit that is predicted less well is left to variation
FEWEST_SAMPLES = 4

CORRECTIONS = 2  # each is for the limit that is then the worst
OVERSHOOT = 1.1  # aims just inside the limit
BALANCE = 1e-3  # keeps the costs' weights finite where their slopes are opposed
NEAR_THE_FRONT = 1 / 3  # of the slopes is left there, when they are added up
_TINY = 1e-30


class SlopeModel:
    """A separable quadratic model, fitted by ridge regression in which older generations fade."""

    def __init__(self, dimensions: int) -> None:
        self._products = np.zeros((2 * dimensions, 2 * dimensions))
        self._ridge = RIDGE * np.eye(2 * dimensions) / (2 * dimensions)
        self._moments: Array | float = 0.0
        self._merit: Array = np.zeros(1)
        self._trusted = np.empty(0, dtype=int)
        self._of_costs = self._of_limits = self._of_trusted = np.empty((2 * dimensions, 0))
        """All the slopes at the middle of the cube and then all the curvatures, for each cost or limit."""

    @property
    def is_fitted(self) -> bool:
        """Whether the slopes have been fitted yet."""
        return self._of_costs.size > 0

    @property
    def predicts_limits(self) -> bool:
        """Whether any constraint is predicted well enough to be trusted."""
        return self._trusted.size > 0

    def learn(self, parents: Candidates, children: Candidates) -> None:
        """Refit the model with pairs of designs. Row i of `children` belongs to row i of `parents`."""
        length = _lengths(children.points - parents.points)
        is_sample = parents.defined & children.defined & (parents.niche == children.niche) & (length[:, 0] > 0)
        samples = np.flatnonzero(is_sample)
        if len(samples) < FEWEST_SAMPLES:
            return
        changes = np.concatenate([children.costs - parents.costs, children.violation - parents.violation], axis=1)
        terms = take_rows(_terms(parents.points, children.points) / length, samples)
        rates = take_rows(changes / length, samples)
        steepest = STEEPEST * np.sort(np.abs(rates), axis=0)[len(samples) * 3 // 4]
        rates = np.minimum(np.maximum(rates, -steepest), steepest)

        costs = parents.costs.shape[1]
        if parents.violation.size:
            self._score_predictions(terms, rates[:, costs:])
        self._products = MEMORY * self._products + terms.T @ terms
        self._moments = MEMORY * self._moments + terms.T @ rates
        fitted = np.linalg.solve(self._products + self._products.trace() * self._ridge, self._moments)
        self._of_costs, self._of_limits = fitted[:, :costs], fitted[:, costs:]
        self._of_trusted = self._of_limits.take(self._trusted, axis=1)

    def _score_predictions(self, terms: Array, rates: Array) -> None:
        """Score how well the model predicted each constraint, before refitting it."""
        misses = np.abs(rates - terms @ self._of_limits) if self.is_fitted else 0
        self._merit = MEMORY * self._merit + (LARGEST_MISS * np.abs(rates) - misses).sum(axis=0)
        self._trusted = np.flatnonzero(self._merit > 0)

    def downhill(self, points: Array, span: Array) -> Array:
        """Return descent directions that lower all the costs alike, as shares of their span.

        They are 1 long, but shorter near the front, where the costs' slopes cancel. Genes on a bound stay there.
        """
        slopes = _slopes_at(points[:, None], (self._of_costs / span).T) * ((points > 0) & (points < 1))[:, None]
        overlaps = slopes @ slopes.swapaxes(1, 2)
        squares = overlaps.diagonal(axis1=1, axis2=2)
        ridge = (BALANCE * squares.sum(axis=1) + _TINY)[:, None, None] * np.eye(len(span))
        weights = np.maximum(np.linalg.solve(overlaps + ridge, np.ones(len(span))), 0)
        steps = -(weights[:, None] @ slopes)[:, 0]
        uncancelled = np.vecdot(weights, np.sqrt(squares))[:, None]
        return np.asarray(steps / (np.maximum(_lengths(steps), NEAR_THE_FRONT * uncancelled) + _TINY))

    def hold_within_limits(self, children: Array, origin: Array, violation: Array, is_held: Array) -> None:
        """Move offspring that are predicted to break a limit back onto it, by at most their own step's length.

        Args:
            children: The offspring's points, which are changed in place.
            origin: Their parents' points.
            violation: Their parents' scaled violations.
            is_held: Which of them may be moved.
        """
        rows, points = np.arange(len(children)), children
        violation = violation.take(self._trusted, axis=1)
        for _ in range(CORRECTIONS if self.predicts_limits else 0):
            forecast = violation + _terms(origin, points) @ self._of_trusted
            worst = forecast.argmax(axis=1)
            broken = forecast[np.arange(len(worst)), worst]
            own = np.flatnonzero((broken > 0) & is_held[rows])
            if not own.size:
                return
            rows = rows[own]
            points, origin, violation = (take_rows(values, own) for values in (points, origin, violation))
            slope = _slopes_at(points, take_rows(self._of_trusted.T, worst[own]))
            is_free = np.where(slope > 0, points > 0, points < 1)  # a gene on its bound can go no further
            slope *= is_free
            steepness = _lengths(slope) + _TINY
            distance = np.minimum(OVERSHOOT * broken[own, None] / steepness, _lengths(points - origin))
            children[rows] = points = (points - distance / steepness * slope).clip(0, 1)


def _terms(start: Array, end: Array) -> Array:
    """Return the regression terms, which the slopes and curvatures multiply to give the change between points."""
    step = end - start
    return np.concatenate([step, step * (start + end - 1)], axis=1)


def _slopes_at(points: Array, fitted: Array) -> Array:
    genes = points.shape[-1]
    return np.asarray(fitted[..., :genes] + fitted[..., genes:] * (2 * points - 1))


def _lengths(steps: Array) -> Array:
    return np.asarray(np.sqrt(np.vecdot(steps, steps))[:, None])
