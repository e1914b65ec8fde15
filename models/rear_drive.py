"""A rear-driven tractor under a pull, whose wheels' resistance moves load between its axles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drawbar.models.axle import Traction, pulling
from drawbar.models.chassis import Chassis
from drawbar.models.quantities import Array
from drawbar.models.tyres import LEAST_MOBILITY, BrixiusWheel, LinearWheel, Wheel

_PASSES = 3  # of the wheels' resistance, where it depends on their slip; each gains over a digit
_USUAL_SLIP = np.array(0.1)  # for the first of them
_MOST_GRIP = 1.0  # gross force / wheel load, which a tractor's tyre reaches only on dry concrete
_LINEAR_SLIP = 0.3  # beyond it no measured curve is still straight


@dataclass(frozen=True)
class Pulling:
    """The steady state under a pull. The last axis is the field condition."""

    traction: Traction
    front_resistance: Array
    front_share: Array
    is_extrapolated: Array


@dataclass(frozen=True)
class RearDrive:
    """The tractor with its ballast, in SI units. Each value may be an array of designs."""

    chassis: Chassis
    front_ballast: Any
    rear_ballast: Any
    front_radius: Any
    rear_radius: Any
    rolling: float
    """The front wheels' resistance, as a share of their load."""
    wheels: Callable[[Array], Sequence[Wheel]]
    """Takes the load on each rear wheel, and returns the wheels on the weak and on the strong side."""

    def pulling(self, pull: Any, bias_ratio: Any) -> Pulling:
        """Return the state at a drawbar pull in N, with a differential of this bias ratio."""
        _, rear = self._axle_loads(pull, self.rolling)
        wheels = self.wheels(rear / 2)
        rear_rolling = sum(wheel.resistance(_USUAL_SLIP) for wheel in wheels) / rear
        for _ in range(_PASSES if isinstance(wheels[0], BrixiusWheel) else 1):
            front, rear = self._axle_loads(pull, rear_rolling)
            resistance = self.rolling * np.where((front >= 0) & (rear > 0), front, np.nan)
            weak, strong = self.wheels(rear / 2)
            traction = pulling(weak, strong, pull + resistance, bias_ratio)
            found = traction.resistances.sum(axis=0) / rear
            rear_rolling = np.where(np.isnan(found), rear_rolling, found)
        holds = (traction.forces <= _MOST_GRIP * rear / 2).all(axis=0)
        traction = Traction(*(np.where(holds, values, np.nan) for values in vars(traction).values()))
        is_extrapolated = isinstance(weak, LinearWheel) & (traction.slips > _LINEAR_SLIP).any(axis=0)
        for wheel in (weak, strong):
            if isinstance(wheel, BrixiusWheel):
                is_extrapolated = is_extrapolated | (np.asarray(wheel.mobility) < LEAST_MOBILITY)
        return Pulling(traction, resistance, front / (front + rear), np.asarray(is_extrapolated))

    def _axle_loads(self, pull: Any, rear_rolling: Any) -> tuple[Array, Array]:
        """Return the front and rear loads, if the rear wheels' resistance is this share of their load."""
        front, rear = self.chassis.axle_loads(self.front_ballast, self.rear_ballast, pull, 0)
        front_arm, rear_arm = self.rolling * self.front_radius, rear_rolling * self.rear_radius
        # The moment moves load to the rear, and so changes itself in proportion.
        moment = (front * front_arm + rear * rear_arm) / (1 - (rear_arm - front_arm) / self.chassis.wheelbase)
        return self.chassis.axle_loads(self.front_ballast, self.rear_ballast, pull, moment)
