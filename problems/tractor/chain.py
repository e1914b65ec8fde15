"""Tractor designs at work."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drawbar.models.driveline import Driveline, Working
from drawbar.models.quantities import Array
from drawbar.models.rear_drive import Pulling
from drawbar.problems.components.drive import Drive
from drawbar.problems.components.field import Field


@dataclass(frozen=True)
class Tractors:
    """One design, or arrays of them."""

    scheme: ArrayLike
    k: ArrayLike
    diameter: ArrayLike
    matching_ratio: ArrayLike
    axle_ratio: ArrayLike
    bias_ratio: ArrayLike
    ballast: ArrayLike
    tyre: ArrayLike | None
    front_ballast: ArrayLike


@dataclass(frozen=True)
class Chain:
    """All that the designs share."""

    drive: Drive
    field: Field
    pulls: Array
    """In N."""
    weights: Array
    """Pulls × conditions: the share of the time."""
    axle_efficiency: float

    def working(self, tractors: Tractors, pulls: Array) -> tuple[Pulling, Working]:
        """Designs × pulls (N) × conditions."""
        tyre = None if tractors.tyre is None else _by_design(tractors.tyre)
        bias, ballast, front_ballast = map(_by_design, (tractors.bias_ratio, tractors.ballast, tractors.front_ballast))
        wheels = self.field.pulling(pulls[..., None], bias, ballast, tyre, front_ballast)
        driveline = Driveline(
            engine=self.drive.engine,
            converter=self.drive.converter,
            scheme=_by_design(tractors.scheme),
            k=_by_design(tractors.k),
            diameter=_by_design(tractors.diameter),
            matching_ratio=_by_design(tractors.matching_ratio),
            gear_efficiency=self.drive.gear_efficiency,
            axle_ratio=_by_design(tractors.axle_ratio),
            axle_efficiency=self.axle_efficiency,
            wheel_radius=self.field.radius(tyre),
        )
        return wheels, driveline.working(wheels.traction, pulls[..., None], wheels.front_resistance)


def _by_design(values: ArrayLike) -> Array:
    return np.reshape(values, (-1, 1, 1))
