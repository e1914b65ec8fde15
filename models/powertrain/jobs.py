"""A tractor's jobs, their bands of speed and draft, and the draft of their implements."""

from typing import Any, NamedTuple

import numpy as np

from drawbar.models.quantities import KMH, Array

TEXTURES = ("fine", "medium", "coarse")


class Implement(NamedTuple):
    """ASABE D497: the draft in N is factor · (A + B S + C S²) · size · depth, with S in km/h and the depth in cm."""

    terms: tuple[float, float, float]
    size: str
    """Either its width in m, or its number of tools."""
    factors: tuple[float, float, float]
    """For each of the textures."""

    def draft_terms(self, size: float, depth: float, texture: str) -> Array:
        """The same as a polynomial in m/s, with the depth in cm."""
        factor = self.factors[TEXTURES.index(texture)] * size * depth
        return np.asarray(factor * np.array(self.terms) / KMH ** np.arange(3))


IMPLEMENTS = {
    "plough": Implement((652, 0, 5.1), "width", (1, 0.70, 0.45)),
    "disc": Implement((309, 16, 0), "width", (1, 0.88, 0.78)),
    "subsoiler": Implement((226, 0, 1.8), "tools", (1, 0.70, 0.45)),
    "chisel": Implement((91, 5.4, 0), "tools", (1, 0.85, 0.65)),
    "cultivator": Implement((46, 2.8, 0), "tools", (1, 0.85, 0.65)),
}


_BLANK_JOB: dict[str, Any] = {
    "top_speed": 0.0,  # 0 for a standing job
    "amount": 1.0,  # the distance, or for a standing job the time
    "is_timed": False,  # whether the distance is a time at the top speed
    "draft": 0.0,  # these three are a polynomial in the ground speed
    "linear_draft": 0.0,
    "square_draft": 0.0,
    "cone_index": np.nan,  # NaN on the road
    "front_is_driven": False,
    "hitch_load": 0.0,
    "overhang": 0.0,
    "sine": 0.0,  # of the ground's slope
    "trailer_mass": 0.0,
    "drag_area": 0.0,
    "shaft_power": 0.0,  # at the PTO and the hydraulic pump
    "lowest_engine_speed": 0.0,
    "highest_engine_speed": 0.0,
    "load_limit": 1.0,  # of the full-load torque; the rest is kept for swings of the draft
    "gear": 0,  # the one that is held, counted from the slowest; 0 leaves it to the driver
    "speed_band": 0.0,  # half-widths, as shares
    "draft_band": 0.0,
}
_JOB = np.dtype([(name, type(value)) for name, value in _BLANK_JOB.items()], align=True)
DRAFT_TERMS = ("draft", "linear_draft", "square_draft")
LATTICE_STEPS = {1: 0, 5: 2, 13: 5, 41: 9}
"""For each number of points in a band, the step in draft from one speed to the next that spreads them evenly."""
Jobs = Any
"""A record array with one record for each job, which is a steady state. Its values are in SI units."""


def jobs_of(**columns: Any) -> Jobs:
    """Build jobs from their fields, as numbers or arrays. A field that is left out is blank."""
    fields = np.broadcast_arrays(*map(np.atleast_1d, (_BLANK_JOB | columns).values()))
    return np.rec.fromarrays(fields, dtype=_JOB)


class Bands(NamedTuple):
    """Jobs as points that are spread over their bands of speed and draft. A standing job is one point."""

    points: Jobs
    """Job by job."""
    firsts: Array
    """Where each job's points begin."""
    centres: Array
    """Where the point with each job's own speed and draft is."""

    @classmethod
    def of(cls, jobs: Jobs, count: int) -> "Bands":
        """Spread each moving job over `count` points, which is one of the LATTICE_STEPS."""
        counts = np.where(jobs.top_speed > 0, count, 1)
        firsts = np.cumsum(counts) - counts
        centres = firsts + counts // 2
        along = np.arange(counts.sum()) - centres.repeat(counts)
        across = (LATTICE_STEPS[count] * along + count // 2) % count - count // 2
        points = jobs.repeat(counts)
        faster = 1 + points.speed_band * 2 * along / count
        points.top_speed *= faster
        points.amount *= np.where(points.is_timed, faster, 1) / counts.repeat(counts)
        for term in DRAFT_TERMS:
            points[term] *= 1 + points.draft_band * 2 * across / count
        return cls(points, firsts, centres)

    @property
    def job(self) -> Array:
        """The job of each point."""
        return np.asarray(np.searchsorted(self.firsts, np.arange(len(self.points)), side="right") - 1)

    def summed(self, values: Array) -> Array:
        """Sum designs × points to designs × jobs. A point without a value takes that of its centre."""
        filled = np.where(np.isnan(values), values[:, self.centres[self.job]], values)
        return np.asarray(np.add.reduceat(filled, self.firsts, axis=1))
