"""The slip of both axles under a pull, compiled because each design needs some forty of these iterations."""

from typing import Any, NamedTuple

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.compiling import compiled, on_all_cores, part_of_kernel
from drawbar.models.powertrain.running_gear import LEAST_SLIP, MOST_SLIP, RADIUS, RunningGear, Tyre
from drawbar.models.quantities import Array
from drawbar.models.tyres import Grip, mobility_number

_MOST_STEPS = 40
_SETTLED = 1e-9  # of the weight
_FEWEST_EACH = 300  # cases for a core

_axle_loads, _mobility_number = part_of_kernel(Chassis.axle_loads), part_of_kernel(mobility_number)
_on_soil, _on_road = part_of_kernel(Grip.on_soil), part_of_kernel(Grip.on_road)
_gross, _resistance, _net_slope = map(part_of_kernel, (Grip.gross, Grip.resistance, Grip.net_slope))


class Case(NamedTuple):
    pull: Any
    front_ballast: Any
    rear_ballast: Any
    cone_index: Any
    """NaN on the road."""
    front_is_driven: Any
    hitch_load: Any
    overhang: Any


@part_of_kernel
def _grip(wheels: RunningGear, tyre: Tyre, axle_load: Any, cone_index: float) -> Grip:
    if np.isnan(cone_index):
        return _on_road(axle_load / 2, tyre.width, tyre.diameter)
    mobility = _mobility_number(axle_load / 2, cone_index, tyre.width, tyre.diameter, wheels.deflection)
    return _on_soil(wheels.law, mobility, wheels.slip_scale)


@part_of_kernel
def _footing(wheels: RunningGear, case: Case) -> tuple[Any, ...]:
    """The fields of `Footing`. Each of Newton's steps in the slip also settles the loads a little more.

    The net force is steepest near zero slip, so from there the steps approach the first root and never pass it.
    """
    rear_slip, rolling_moment, front_gearing = 0.0, 0.0, 1 + wheels.lead
    for _ in range(_MOST_STEPS):
        on_front, on_rear = _axle_loads(
            wheels.chassis, case.front_ballast, case.rear_ballast, case.pull, rolling_moment, case.hitch_load,
            case.overhang,
        )  # fmt: skip
        if not (on_front > 0 and on_rear > 0 and abs(rear_slip) < 1):
            break
        front = _grip(wheels, wheels.front, on_front, case.cone_index)
        rear = _grip(wheels, wheels.rear, on_rear, case.cone_index)
        front_slip, front_force, slope = 0.0, 0.0, on_rear * _net_slope(rear, rear_slip)
        if case.front_is_driven:
            front_slip = 1 - (1 - rear_slip) / front_gearing
            front_force = on_front * _gross(front, front_slip)
            slope += on_front * _net_slope(front, front_slip) / front_gearing
        rear_force = on_rear * _gross(rear, rear_slip)
        front_drag, rear_drag = on_front * _resistance(front, front_slip), on_rear * _resistance(rear, rear_slip)

        shortfall = case.pull + front_drag + rear_drag - front_force - rear_force
        moment = RADIUS * (front_drag * wheels.front.diameter + rear_drag * wheels.rear.diameter)
        if abs(shortfall) + abs(moment - rolling_moment) <= _SETTLED * (on_front + on_rear):
            if LEAST_SLIP <= rear_slip <= MOST_SLIP:
                return rear_slip, front_slip, on_front, on_rear, max(rear_force + front_gearing * front_force, 0.0)
            break
        rear_slip, rolling_moment = rear_slip + shortfall / slope if slope > 0 else np.nan, moment
    return np.nan, np.nan, on_front, on_rear, np.nan


def solve(wheels: RunningGear, cases: Array) -> Array:
    """The fields of `Footing` × cases, from cases × the fields of `Case`."""
    results = np.empty((len(cases), 5))
    on_all_cores(lambda own, own_results: _solve(wheels, own, own_results), [cases, results], _FEWEST_EACH)
    return results.T.copy()


@compiled
def _solve(wheels: RunningGear, cases: Array, results: Array) -> None:
    for place in range(len(cases)):
        row = cases[place]
        found = _footing(wheels, Case(row[0], row[1], row[2], row[3], row[4], row[5], row[6]))
        for field in range(len(found)):
            results[place, field] = found[field]
