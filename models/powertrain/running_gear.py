"""A tractor's chassis, tyres and ballast, in plain numbers that compiled code can take."""

from typing import Any, NamedTuple

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.quantities import Array, floats
from drawbar.models.tyres import Law

RADIUS = 0.475
"""A tyre's rolling radius, over its diameter."""
LEAST_SLIP, MOST_SLIP = -0.2, 0.5


class Tyre(NamedTuple):
    """The tyres of one axle, as numbers or as an array of each for a batch of designs."""

    width: Any
    diameter: Any
    capacity: Any
    """Of one tyre, in N."""
    extra_mass: Any = 0.0
    """Of one wheel, beyond what the tractor's mass includes."""


class RunningGear(NamedTuple):
    """What all the designs of a batch share."""

    chassis: Chassis
    cg_height: float
    law: Law
    lead: float
    """By this share a driven front wheel's rim runs faster than a rear one's."""
    slip_scale: float = 1.0
    road_slip_scale: float = 1.0
    deflection: float = 0.2

    def in_floats(self) -> "RunningGear":
        """Return the same without whole numbers, for each of which a kernel would be compiled anew."""
        chassis, law = Chassis(*map(float, self.chassis)), Law(*map(float, self.law))
        return RunningGear(chassis, float(self.cg_height), law, *map(float, self[3:]))


_OF_TYRES = [f"{axle}_{name}" for axle in ("front", "rear") for name in Tyre._fields]
_BUILD = np.dtype([(name, float) for name in ("front_ballast", "rear_ballast", "draft_scale", *_OF_TYRES)])


def builds_of(front_ballast: Any, rear_ballast: Any, front: Tyre, rear: Tyre, draft_scale: Any = 1.0) -> Any:
    """Return a record for each design: its ballast in kg, its tyres, and the factor on its jobs' draft."""
    columns: tuple[Array, ...] = floats(np.atleast_1d(front_ballast), rear_ballast, draft_scale, *front, *rear)
    return np.rec.fromarrays(columns, dtype=_BUILD)
