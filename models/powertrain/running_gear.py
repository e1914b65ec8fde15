"""A tractor's chassis and tyres, in plain numbers that compiled code can take."""

from typing import NamedTuple

from drawbar.models.chassis import Chassis
from drawbar.models.tyres import Law

RADIUS = 0.475
"""A tyre's rolling radius, over its diameter."""
LEAST_SLIP, MOST_SLIP = -0.2, 0.5


class Tyre(NamedTuple):
    width: float
    diameter: float
    capacity: float
    """In N."""


class RunningGear(NamedTuple):
    chassis: Chassis
    front: Tyre
    rear: Tyre
    law: Law
    lead: float
    """By this share a driven front wheel's rim runs faster than a rear one's."""
    slip_scale: float = 1.0
    deflection: float = 0.2
