"""Both axles of a tractor under a pull, with the front one driven or free."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.powertrain.jobs import Jobs, Rows
from drawbar.models.quantities import Array
from drawbar.models.tyres import Grip, Law, mobility_number

RADIUS = 0.475
"""A tyre's rolling radius, over its diameter."""
LEAST_SLIP, MOST_SLIP = -0.2, 0.5
_MOST_STEPS = 40
_SETTLED = 1e-9  # of the weight


class Tyre(NamedTuple):
    width: float
    diameter: float
    capacity: float
    """In N."""


@dataclass(frozen=True)
class Footing(Rows):
    """Loads are those of whole axles. The slips and the force are NaN where there is no steady state."""

    rear_slip: Array
    front_slip: Array
    front_load: Array
    rear_load: Array
    rim_force: Array
    """What the transmission must supply, at the rear wheels' rim speed."""

    @property
    def slip(self) -> Array:
        return np.asarray(np.maximum(self.front_slip, self.rear_slip))


@dataclass(frozen=True)
class Wheels:
    chassis: Chassis
    front: Tyre
    rear: Tyre
    law: Law
    lead: float
    """By this share a driven front wheel's rim runs faster than a rear one's."""
    slip_scale: float = 1.0
    deflection: float = 0.2

    def mobility(self, tyre: Tyre, axle_load: Array, cone_index: Array) -> Array:
        return mobility_number(axle_load / 2, cone_index, tyre.width, tyre.diameter, self.deflection)

    def grip(self, tyre: Tyre, axle_load: Array, cone_index: Array) -> Grip:
        soil = Grip.on_soil(self.law, self.mobility(tyre, axle_load, cone_index), self.slip_scale)
        on_road = np.isnan(cone_index)
        if not on_road.any():
            return soil
        road = Grip.on_road(axle_load / 2, tyre.width, tyre.diameter)
        return Grip(*(np.where(on_road, *pair) for pair in zip(road, soil, strict=True)))

    def pulling(self, jobs: Jobs, pull: Array, front_ballast: Array, rear_ballast: Array) -> Footing:
        """The state with the least slip. Each of Newton's steps in the slip also settles the loads a little more.

        The net force is steepest near zero slip, so from there the steps approach the first root and never pass it.
        """
        is_driven = jobs.front_is_driven
        rear_slip, rolling_moment = np.zeros(len(jobs)), np.zeros(len(jobs))
        for _ in range(_MOST_STEPS):
            front_load, rear_load = self.chassis.axle_loads(
                front_ballast, rear_ballast, pull, rolling_moment, jobs.hitch_load, jobs.overhang
            )
            is_down = (front_load > 0) & (rear_load > 0)
            on_front, on_rear = (np.where(is_down, load, np.nan) for load in (front_load, rear_load))
            front, rear = (
                self.grip(self.front, on_front, jobs.cone_index),
                self.grip(self.rear, on_rear, jobs.cone_index),
            )
            front_slip = np.where(is_driven, 1 - (1 - rear_slip) / (1 + self.lead), 0)
            front_force, rear_force = is_driven * on_front * front.gross(front_slip), on_rear * rear.gross(rear_slip)
            front_drag, rear_drag = on_front * front.resistance(front_slip), on_rear * rear.resistance(rear_slip)

            shortfall = pull + front_drag + rear_drag - front_force - rear_force
            moment = RADIUS * (front_drag * self.front.diameter + rear_drag * self.rear.diameter)
            error = (np.abs(shortfall) + np.abs(moment - rolling_moment)) / (on_front + on_rear)
            is_unsettled = error > _SETTLED
            if not is_unsettled.any():
                break
            slope = on_rear * rear.net_slope(rear_slip) + is_driven * on_front * front.net_slope(front_slip) / (
                1 + self.lead
            )
            # What has settled stays as it is, so that a design's result does not depend on its batch.
            stepped = rear_slip + shortfall / np.where(slope > 0, slope, np.nan)
            rear_slip = np.where(is_unsettled, np.where(np.abs(stepped) < 1, stepped, np.nan), rear_slip)
            rolling_moment = np.where(is_unsettled, moment, rolling_moment)

        is_steady = (error <= _SETTLED) & (rear_slip >= LEAST_SLIP) & (rear_slip <= MOST_SLIP)
        rim_force = np.maximum(rear_force + (1 + self.lead) * front_force, 0)
        rear_slip, front_slip, rim_force = np.where(is_steady, [rear_slip, front_slip, rim_force], np.nan)
        return Footing(rear_slip, front_slip, front_load, rear_load, rim_force)
