"""Line searches after long jumps.

A jump in one gene nearly always lands on the side of another valley, and so loses even where that valley is deeper. The
jumps that lose least get a point to each side. The vertex of the parabola through the three is then tried in a parent.
"""

from typing import NamedTuple

import numpy as np

from drawbar.optimizer.algorithms.lptau_ea.survival import MatingPool
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Array

FOLLOWED = 0.25  # of each gene's jumps
SHORTEST_JUMP = 0.03  # of a gene's range
SPACING = (0.03, 0.15)  # of the jump, from its end to the point on each side
FARTHEST_VERTEX = 3  # times that spacing


class _Lines(NamedTuple):
    """Jumps that are being followed up."""

    points: Array
    gene: Array
    merit: Array
    spacing: Array


class LineSearch:
    """The line searches under way. Each takes two generations."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._rng, self._is_real = rng, space.levels == 0
        self._none = _Lines(np.empty((0, space.dimensions)), np.empty(0, dtype=int), np.empty(0), np.empty(0))
        self._lines = self._none
        self._vertices = self._none.gene, self._none.merit

    def ask(self, pool: MatingPool) -> Array:
        """Return the points to the left of the jumps, those to their right, and parents with the last vertices."""
        lines, (gene, value) = self._lines, self._vertices
        offsets = np.zeros_like(lines.points)
        offsets[np.arange(len(offsets)), lines.gene] = lines.spacing
        running_total = pool.weight.cumsum()
        moved = pool.members.points[running_total.searchsorted(self._rng.random(len(gene)) * running_total[-1])]
        moved[np.arange(len(gene)), gene] = value
        return np.concatenate([lines.points - offsets, lines.points + offsets, moved])

    def tell(self, merit: Array) -> None:
        """Take the merit, of which less is better, of the points that were asked for."""
        lines, self._lines = self._lines, self._none
        left, right = merit[: 2 * len(lines.gene)].reshape(2, -1)
        curvature = left + right - 2 * lines.merit
        shift = (left - right) / (2 * curvature)
        has_vertex = (curvature > 0) & (np.abs(shift) <= FARTHEST_VERTEX)
        value = lines.points[np.arange(len(shift)), lines.gene] + shift * lines.spacing
        self._vertices = lines.gene[has_vertex], value[has_vertex].clip(0, 1)

    def follow(self, origins: Array, jumps: Array, merit: Array, loss: Array) -> None:
        """Take a generation's jumps, with their parents' points, their merit, and that less their parents'."""
        steps = np.abs(jumps - origins)
        gene = steps.argmax(axis=1)
        length = steps[np.arange(len(gene)), gene]
        lost = np.flatnonzero(
            (length == steps.sum(axis=1)) & (length >= SHORTEST_JUMP) & self._is_real[gene] & (loss > 0)
        )
        lost = lost[np.lexsort((loss[lost], gene[lost]))]
        first, after = (gene[lost].searchsorted(gene[lost], side) for side in ("left", "right"))
        best = lost[np.arange(len(lost)) - first + self._rng.random(len(lost)) < FOLLOWED * (after - first)]
        spacing = length[best] * np.exp(self._rng.uniform(np.log(SPACING[0]), np.log(SPACING[1]), len(best)))
        has_room = np.abs(jumps[best, gene[best]] - 0.5) + spacing <= 0.5
        best = best[has_room]
        self._lines = _Lines(jumps[best], gene[best], merit[best], spacing[has_room])
