"""A first-order reliability estimate of each design's pass rate, for a search that cannot afford Monte Carlo.

Each tolerance is probed to both sides, which gives each limit's direction of worst change. One more build, along that
direction at about the wanted rate, corrects for curvature. Distances are in standard normal scores.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from drawbar.optimizer.arrays import Array, Columns, concat, count, rows
from drawbar.optimizer.definition.definition import CALLS, PASS_RATE, SAMPLED_BUILDS
from drawbar.optimizer.evaluation.model import Model
from drawbar.optimizer.robust.perturbed_model import Outcome, PerturbedModel, with_scores

HIGHEST_ESTIMATE = 1 - 1e-6
_USUAL_RATE = 0.99
_BEYOND = 0.5  # past the wanted rate, so that estimates a little above it are still sound
_FARTHEST_PROBE = 6.0
_TYPICAL_SCORE = 1.5  # at which a tolerance's slope is taken, which matters if it is not normal
_NEAR = 1.7  # a limit further than this from the wanted rate is not worth correcting
_MOST_SCORES_AT_ONCE = 2**22
_HALVINGS = 4  # toward the edge of an undefined region
_COARSE = 0.5  # a slow tolerance is tried only at multiples of this, so that its settings can be kept


def easing_column(place: int) -> str:
    """Return the name of the optional column that says how far limit number `place` is relaxed for each design."""
    return f"(easing {place})"


class ReliabilityEstimate:
    """A model that adds the estimated pass rate to another model's outputs.

    Args:
        model: The nominal model.
        perturbed: The same with its tolerances.
        wanted_rate: The pass rate near which the estimate is to be most accurate. None stands for 0.99.
    """

    def __init__(self, model: Model, perturbed: PerturbedModel, wanted_rate: float | None) -> None:
        self._model, self._perturbed = model, perturbed
        self.vectorized, self.info = model.vectorized, model.info
        self._wanted = max(float(ndtri(wanted_rate or _USUAL_RATE)), 1.0)
        # An undefined region in any direction, at the wanted distance, cuts some axis within this.
        self._reach = min((self._wanted + _BEYOND) * len(perturbed.tolerances) ** 0.5, _FARTHEST_PROBE)

    @property
    def code(self) -> list[Any]:
        """The objects through which the user's modules can be reached."""
        return self._perturbed.code

    def __call__(self, designs: Columns) -> Columns:
        most = max(_MOST_SCORES_AT_ONCE // (2 * len(self._perturbed.tolerances) ** 2), 1)
        starts = range(0, count(designs), most)
        return concat([self._with_pass_rate(rows(designs, slice(start, start + most))) for start in starts])

    def _with_pass_rate(self, designs: Columns) -> Columns:
        """Return the outputs with the pass rate, which is 0 for a design that fails even at nominal."""
        definition, size = self._perturbed.definition, count(designs)
        variables = {name: designs[name] for name in definition.variable_names}
        outputs = self._model(variables)
        easing = np.array([designs.get(easing_column(at), np.zeros(size)) for at in range(len(definition.bounds))])
        easing = easing.reshape(-1, size).T
        nominal = Outcome.of(definition, variables | outputs)
        nominal = nominal._replace(margins=nominal.margins + easing)
        rate, calls = np.zeros(size), np.ones(size)
        passes = nominal.passes
        if passes.any():
            hardware = self._perturbed.hardware(variables | outputs)
            probes = _Probes(self._perturbed, rows(hardware, passes), easing[passes])
            with np.errstate(all="ignore"):
                distances = self._distances(probes, nominal.margins[passes])
            rate[passes] = np.minimum(ndtr(distances).prod(axis=1), HIGHEST_ESTIMATE)
            calls[passes] += probes.calls
        return outputs | {PASS_RATE: rate, SAMPLED_BUILDS: np.zeros(size), CALLS: calls}

    def distances(self, designs: Columns) -> Array:
        """Return the reliability indices (distances from failing) of defined designs, as designs × limits."""
        found = designs | self._model(designs)
        margins = Outcome.of(self._perturbed.definition, found).margins
        probes = _Probes(self._perturbed, self._perturbed.hardware(found), np.zeros_like(margins))
        with np.errstate(all="ignore"):
            return self._distances(probes, margins)[:, :-1]

    def _distances(self, probes: "_Probes", nominal: Array) -> Array:
        """Return each design's distance to each limit, and last to the region where it is undefined."""
        size, axes = len(nominal), len(self._perturbed.tolerances)
        centre, is_sound = nominal, np.ones(size, dtype=bool)
        if any(item.deviation(0.0) != 0 for item in self._perturbed.tolerances):
            centre, is_sound = probes.at(np.arange(size), np.zeros((size, axes)))
        reached, margins, edges = self._along_axes(probes, centre)

        # Designs × sides × axes × limits, and then each axis's worse side.
        falls = (centre[:, None, None] - margins) * self._slope_factors(reached)[..., None]
        falls = np.nan_to_num(falls, posinf=0, neginf=0)
        slopes = np.maximum(falls.max(axis=1), 0) * np.where(falls[:, 0] >= falls[:, 1], 1, -1)
        steepness = np.linalg.norm(slopes, axis=1)
        distances = np.where(steepness > 0, centre / steepness, np.where(centre >= 0, np.inf, -np.inf))
        to_edge = ((1 / edges.min(axis=1)) ** 2).sum(axis=1) ** -0.5

        design, limit = np.nonzero(np.abs(distances - self._wanted) < _NEAR)
        if design.size:
            own = slopes[design, :, limit]
            points = self._wanted * own / steepness[design, limit, None]
            points = np.where(self._perturbed.is_slow, _COARSE * np.round(points / _COARSE), points)
            worst = probes.at(design, points)
            actual_fall = centre[design, limit] - worst.margins[np.arange(len(design)), limit]
            curvature = actual_fall / (own * points).sum(axis=1)
            distances[design, limit] /= np.where(worst.is_defined & (curvature > 0), curvature, 1)
            np.minimum.at(to_edge, design[~worst.is_defined], self._wanted - _BEYOND / 2)
        return np.column_stack([np.nan_to_num(distances, nan=0, posinf=np.inf), np.where(is_sound, to_edge, 0)])

    def _along_axes(self, probes: "_Probes", centre: Array) -> tuple[Array, Array, Array]:
        """Probe each tolerance to both sides, and bisect where a build is undefined.

        Returns:
            How far each probe got, its margins, and where it met an undefined region, each as designs × sides × axes.
        """
        shape = (len(centre), 2, len(self._perturbed.tolerances))
        design, side, axis = np.indices(shape).reshape(3, -1)
        directions = np.where(side == 0, 1.0, -1.0)[:, None] * np.eye(shape[2])[axis]
        reached, edges = np.zeros(len(design)), np.full(len(design), np.inf)
        margins = centre[design]
        trying, distance = np.arange(len(design)), np.full(len(design), self._reach)
        for _ in range(1 + _HALVINGS):
            found = probes.at(design[trying], directions[trying] * distance[:, None])
            sound = trying[found.is_defined]
            reached[sound], margins[sound] = distance[found.is_defined], found.margins[found.is_defined]
            edges[trying[~found.is_defined]] = distance[~found.is_defined]
            trying = np.flatnonzero(np.isfinite(edges))
            distance = (reached[trying] + edges[trying]) / 2
            if not trying.size:
                break
        return reached.reshape(shape), margins.reshape(*shape, centre.shape[1]), ((reached + edges) / 2).reshape(shape)

    def _slope_factors(self, reached: Array) -> Array:
        """Return the factors that turn the change at each probe into a change per score, at a typical deviation."""
        factors, sides = np.empty(reached.shape), np.array([1.0, -1.0])
        for axis, tolerance in enumerate(self._perturbed.tolerances):
            centre = tolerance.deviation(0.0)
            typical = (tolerance.deviation(sides * _TYPICAL_SCORE) - centre) / _TYPICAL_SCORE
            factors[..., axis] = typical / (tolerance.deviation(sides * reached[..., axis]) - centre)
        return factors


class _Probes:
    """An evaluator of builds for a batch of designs, which counts the calls for each design."""

    def __init__(self, perturbed: PerturbedModel, hardware: Columns, easing: Array) -> None:
        self._perturbed, self._hardware, self._easing = perturbed, hardware, easing
        self.calls = np.zeros(len(easing))

    def at(self, design: Array, scores: Array) -> Outcome:
        """Return the outcome of one build for each design index and row of scores."""
        self.calls += np.bincount(design, minlength=len(self.calls))
        found = Outcome.read(self._perturbed(with_scores(rows(self._hardware, design), scores)))
        return found._replace(margins=found.margins + self._easing[design])
