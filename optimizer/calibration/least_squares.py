"""Weighted least squares of a few parameters, from several starts, with the errors of the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drawbar.optimizer.algorithms.sampling import lptau
from drawbar.optimizer.arrays import Array

_FAILED = 1e6  # the residual of a row without a result, which keeps the search away
_SAME_COST = 1e-4  # relative; of two such fits the one from the given values stays
_MOST_REWEIGHTINGS, _SAME_WEIGHT = 8, 0.01
_EXACT = 1e-10  # of the measured values; less scatter than this is rounding
_NO_EFFECT = 1e-9  # of the measured values, for a change of a parameter by its own size
_COLLINEAR = 1e-5  # of a column's square, that the others leave unexplained
_OPEN_REACH = 3  # times a value's size, to each side of it where it has no bound
_FOLDS, _FEW_ROWS = 10, 25
_ROUGH = 0.2  # of a secant, by which the tangent differs from it
_MOST_WIDENINGS, _WIDEST = 6, 0.25  # the latter of a value's size


class Effort(NamedTuple):
    """How many calls of the model a fit may spend."""

    step: float
    """Of the differences, as a share of a value's size."""
    screened: int
    """Points that are tried as starts, for each parameter."""
    starts: int
    """The best of those from which a fit is made anyway."""
    iterations: int
    tolerance: float
    refits: bool
    """Whether rows are left out by fitting again, and not by the fit's linearisation."""


CHEAP = Effort(1e-3, 12, 3, 100, 1e-8, refits=True)
SPARING = Effort(1e-3, 6, 1, 60, 1e-6, refits=False)
OUTSIDE = Effort(1e-2, 2, 0, 25, 1e-4, refits=False)  # a program prints few digits, so its steps are longer


@dataclass(frozen=True)
class Observations:
    """The measured values of all outputs, in one line."""

    values: Array
    row: Array
    output: Array
    shape: Array
    """Each value's standard deviation where it is stated, and else a size to which that is proportional."""
    is_stated: Array
    """By output."""


class Solution(NamedTuple):
    values: Array
    cost: float
    has_converged: bool


class Fitter:
    """Fits values within their bounds, and remembers every prediction.

    Args:
        predict: Takes the values, and returns the observations as the model has them, with NaN for a failure.
        observed: The observations.
        start: The values to start from.
        bounds: The lowest and the highest values, which may be infinite.
        effort: How many calls to spend.
    """

    def __init__(
        self, predict: Callable[[Array], Array], observed: Observations, start: Array, bounds: Array, effort: Effort
    ) -> None:
        self._predict = predict
        self._predictions: dict[bytes, Array] = {}
        self.observed, self.start, self.bounds, self.effort = observed, start, bounds, effort
        width = bounds[1] - bounds[0]
        self.sizes = np.where(start != 0, np.abs(start), np.where(np.isfinite(width), width / 10, 1.0))
        self.spans: Array | None = None
        """To each side of the values, over which the slopes of a model with jumps are taken."""
        self.scales = np.ones(len(observed.is_stated))
        """Each output's scatter, over its `shape`."""
        for output in np.flatnonzero(~observed.is_stated):
            own = observed.output == output
            self.scales[output] = np.abs(observed.values[own] / observed.shape[own]).mean() or 1.0

    @property
    def deviations(self) -> Array:
        """The standard deviation of each observation."""
        return np.asarray(self.observed.shape * self.scales[self.observed.output])

    def predicted(self, values: Array) -> Array:
        """Return the observations as the model has them."""
        key: bytes = values.tobytes()
        if key not in self._predictions:
            self._predictions[key] = self._predict(values)
        return self._predictions[key]

    def residuals(self, values: Array) -> Array:
        """Return the model's misses, in standard deviations."""
        misses = (self.predicted(values) - self.observed.values) / self.deviations
        failed = _FAILED * (1 + np.abs(self.observed.values / self.deviations))
        return np.asarray(np.where(np.isfinite(misses), misses, failed))

    def slopes(self, values: Array) -> Array:
        """Return the residuals' Jacobian by forward differences, or backward ones beside a bound or a failure."""
        if self.spans is not None:
            return self._secants(values, self.spans)
        here, columns = self.predicted(values), []
        steps = np.minimum(
            self.effort.step * np.maximum(np.abs(values), self.sizes / 10), np.ptp(self.bounds, axis=0) / 4
        )
        for place, step in enumerate(steps):
            column = np.full(len(here), np.nan)
            for change in (step, -step):
                moved = values + change * np.eye(len(values))[place]
                is_inside = self.bounds[0, place] <= moved[place] <= self.bounds[1, place]
                if is_inside and not np.isfinite(column[np.isfinite(here)]).all():
                    column = np.where(np.isfinite(column), column, (self.predicted(moved) - here) / change)
            columns.append(np.where(np.isfinite(column), column, 0))
        return np.asarray(np.column_stack(columns) / self.deviations[:, None])

    def _secants(self, values: Array, spans: Array) -> Array:
        """Return the residuals' mean slopes over some spans to each side, as far as the model has results."""
        here, columns = self.predicted(values), []
        for place, move in enumerate(np.diag(spans)):
            ends = np.clip([values - move, values + move], *self.bounds)
            found = np.array([self.predicted(end) for end in ends])
            reached = np.where(np.isfinite(found), ends[:, [place]], values[place])
            rise = np.diff(np.where(np.isfinite(found), found, here), axis=0)[0]
            run = reached[1] - reached[0]
            columns.append(np.divide(rise, run, out=np.zeros(len(here)), where=(run > 0) & np.isfinite(rise)))
        return np.asarray(np.column_stack(columns) / self.deviations[:, None])

    def _spans_over_jumps(self, values: Array) -> Array | None:
        """Return spans of two standard errors if the tangents do not hold so far, as where a driver changes gear.

        A fit tends to end at such a jump, whose steep tangent would make the errors far too small.
        """
        tangents, lengths = self.slopes(values), self._unit_slopes(values)[1]
        has_effect, sizes = lengths > 0, np.maximum(np.abs(values), self.sizes / 10)
        for _ in range(_MOST_WIDENINGS):
            spans = np.clip(2 / np.where(lengths > 0, lengths, np.inf), self.effort.step * sizes, _WIDEST * sizes)
            secants = self._secants(values, spans)
            before, lengths = lengths, np.linalg.norm(secants, axis=0)
            if (lengths >= (1 - _ROUGH) * before).all():
                break
        is_rough = np.linalg.norm(secants - tangents, axis=0) > _ROUGH * lengths
        return spans if (is_rough & has_effect).any() else None

    def solved(self, start: Array, kept: Array | slice = slice(None)) -> Solution:
        """Fit from one start, to the observations that are `kept`."""
        from scipy.optimize import least_squares

        found = least_squares(
            lambda values: self.residuals(values)[kept],
            start,
            lambda values: self.slopes(values)[kept],
            self.bounds,
            method="dogbox",  # it starts exactly where it is told, leaves alone what has no effect, and ends on a bound
            x_scale=self.sizes,
            ftol=self.effort.tolerance,
            xtol=self.effort.tolerance,
            gtol=1e-14,
            max_nfev=self.effort.iterations,
        )
        return Solution(found.x, found.cost, found.status > 0)

    def best(self) -> Solution:
        """Fit from the given values, and from the best of some points across the bounds. Then settle the weights."""
        best = self.solved(self.start)
        low = np.maximum(self.bounds[0], self.start - _OPEN_REACH * self.sizes)
        high = np.minimum(self.bounds[1], self.start + _OPEN_REACH * self.sizes)
        low, high = np.where(np.isfinite(self.bounds).all(axis=0), self.bounds, [low, high])
        points = low + (high - low) * lptau(self.effort.screened * len(low), len(low))
        costs = np.array([self.residuals(point) @ self.residuals(point) / 2 for point in points])
        for rank, place in enumerate(np.argsort(costs)[: self.effort.starts + 1]):
            if rank < self.effort.starts or costs[place] < best.cost:
                other = self.solved(points[place])
                best = other if other.cost < (1 - _SAME_COST) * best.cost - _EXACT**2 else best
        if not np.isfinite(self.predicted(best.values)).all():
            return best
        best = self._reweighted(best)
        self.spans = self._spans_over_jumps(best.values)
        return best if self.spans is None else self._reweighted(self.solved(best.values))

    def _reweighted(self, best: Solution) -> Solution:
        """Estimate each output's scatter, and fit again until the outputs' weights have settled."""
        for _ in range(_MOST_REWEIGHTINGS):
            before = self.scales
            self.scales = self._estimated_scales(best.values)
            change = self.scales / before
            if change.max() <= (1 + _SAME_WEIGHT) * change.min():
                break
            best = self.solved(best.values)
        return best

    def freedom(self, values: Array) -> Array:
        """Return each output's degrees of freedom: its count of values, less what the fit takes up."""
        return np.asarray(np.bincount(self.observed.output, 1 - np.diag(self.hat(values))))

    def hat(self, values: Array) -> Array:
        """Return the matrix that takes the weighted observations to their fitted values."""
        unit = self._unit_slopes(values)[0]
        return np.asarray(unit @ np.linalg.pinv(unit, rtol=_COLLINEAR**0.5 / 2))

    def _estimated_scales(self, values: Array) -> Array:
        output = self.observed.output
        squares = np.bincount(output, self.residuals(values) ** 2)
        estimated = self.scales * np.sqrt(squares / np.maximum(self.freedom(values), 0.5))
        least = _EXACT * np.bincount(output, np.abs(self.observed.values / self.observed.shape)) / np.bincount(output)
        return np.where(self.observed.is_stated, self.scales, np.maximum(estimated, np.maximum(least, 1e-300)))

    def _unit_slopes(self, values: Array) -> tuple[Array, Array]:
        """Return the Jacobian with columns of length 1, or 0 for a value without effect, and their true lengths."""
        slopes = self.slopes(values)
        lengths = np.linalg.norm(slopes, axis=0)
        has_effect = lengths * self.sizes > _NO_EFFECT * np.linalg.norm(self.observed.values / self.deviations)
        return slopes / np.where(has_effect, lengths, np.inf), np.where(has_effect, lengths, 0)

    def identifiability(self, values: Array) -> tuple[Array, Array]:
        """Tell which values have no effect, and which have one that the others can stand in for."""
        unit, lengths = self._unit_slopes(values)
        left = []
        for place, column in enumerate(unit.T):
            others = np.delete(unit, place, axis=1)
            rest = column - others @ np.linalg.lstsq(others, column, rcond=_COLLINEAR**0.5 / 2)[0]
            left.append(rest @ rest)
        return lengths == 0, (lengths > 0) & (np.array(left) < _COLLINEAR)

    def covariance(self, values: Array, priors: Array) -> tuple[Array, Array]:
        """Return the values' covariance, and the degrees of freedom of each by Welch and Satterthwaite.

        `priors` are standard deviations that hold without the tests, and are infinite for a value that those settle.
        """
        unit, lengths = self._unit_slopes(values)
        lengths = np.where(lengths > 0, lengths, 1 / np.where(np.isfinite(priors), priors, 1))
        _, singular, axes = np.linalg.svd(np.vstack([unit, np.diag(1 / (priors * lengths))]), full_matrices=False)
        inverse = (axes.T / singular**2) @ axes
        influence = unit @ inverse
        shares = (
            np.array([np.bincount(self.observed.output, own**2) for own in influence.T]) / np.diag(inverse)[:, None]
        )
        freedom = np.where(self.observed.is_stated, np.inf, self.freedom(values))
        with np.errstate(divide="ignore"):
            return inverse / np.outer(lengths, lengths), 1 / (shares**2 / freedom).sum(axis=1)

    def held_out(self, values: Array) -> Array:
        """Return each observation as a fit without its row predicts it."""
        observed = self.observed
        row = np.unique(observed.row, return_inverse=True)[1]
        refits = self.effort.refits and self.spans is None  # a fit would stay at the jump that it starts from
        fold = row if row.max() < _FEW_ROWS or not refits else row % _FOLDS
        found, hat = np.empty(len(row)), self.hat(values)
        for own in (fold == number for number in np.unique(fold)):
            rest = np.eye(own.sum()) - hat[np.ix_(own, own)]
            is_needed = np.linalg.eigvalsh(rest).min() < _COLLINEAR  # nothing else settles some value
            if is_needed and not refits:
                found[own] = self.predicted(self.start)[own]
            elif refits:
                found[own] = self.predicted(self.solved(self.start if is_needed else values, ~own).values)[own]
            else:
                misses = np.linalg.solve(rest, self.residuals(values)[own])
                found[own] = observed.values[own] + misses * self.deviations[own]
        return found


def outliers(fitter: Fitter, values: Array) -> Sequence[int]:
    """Return the observations that lie further from the fit of the others than chance allows, one time in twenty."""
    from scipy.special import stdtr

    residuals, room = fitter.residuals(values), np.maximum(1 - np.diag(fitter.hat(values)), _COLLINEAR)
    output = fitter.observed.output
    freedom = fitter.freedom(values)[output] - 1
    others = (np.bincount(output, residuals**2)[output] - residuals**2 / room) / np.maximum(freedom, 0.5)
    is_stated = fitter.observed.is_stated[output]
    variance = np.where(is_stated, np.maximum(others, 1), np.maximum(others, _EXACT))
    chance = 2 * stdtr(
        np.where(is_stated & (others <= 1), 1e6, np.maximum(freedom, 0.5)),
        -np.abs(residuals) / np.sqrt(variance * room),
    )
    is_visible = np.abs(residuals) * fitter.deviations > 1e3 * _EXACT * np.abs(fitter.observed.values).mean()
    return list(np.flatnonzero((chance < 0.05 / len(residuals)) & is_visible & (is_stated | (freedom >= 1))))
