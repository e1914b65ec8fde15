"""What a job asks of the wheels, and the slip and load of both axles under it. Compiled for the driver's kernel."""

from typing import Any, NamedTuple

import numpy as np

from drawbar.models.chassis import Chassis
from drawbar.models.compiling import called_by_kernel, compiled
from drawbar.models.powertrain.running_gear import LEAST_SLIP, MOST_SLIP, RADIUS, RunningGear
from drawbar.models.quantities import GRAVITY, Array
from drawbar.models.tyres import Grip, mobility_number

_MOST_STEPS = 40
_SETTLED = 1e-9  # of the weight
_AIR_DENSITY = 1.2  # kg/m³
_TRAILER_ON_ROAD, _TRAILER_ON_SOIL = 0.02, 0.03  # rolling resistance / load
_TRAILER_SINKING = 36e3  # Pa; over the cone index, this adds to the resistance on soil
_MOST_PUSH = 0.05  # of a trailer's weight; its brakes take the rest

_axle_loads, _mobility_number = called_by_kernel(Chassis.axle_loads), called_by_kernel(mobility_number)
_on_soil, _on_road = called_by_kernel(Grip.on_soil), called_by_kernel(Grip.on_road)
_gross, _resistance, _net_slope = map(called_by_kernel, (Grip.gross, Grip.resistance, Grip.net_slope))


class TractionState(NamedTuple):
    """Loads are those of whole axles. The slips and the force are NaN where there is no steady state."""

    rear_slip: float
    front_slip: float
    front_load: float
    rear_load: float
    rim_force: float
    """What the transmission must supply, at the rear wheels' rim speed. It is negative in overrun."""


@called_by_kernel
def worse_slip(footing: TractionState) -> float:
    """Return the larger slip of the two axles, or NaN."""
    return footing.front_slip if footing.front_slip > footing.rear_slip else footing.rear_slip


@called_by_kernel
def trailer_rolling(job: Any) -> Any:
    """Return a trailer's rolling resistance over its load."""
    return _TRAILER_ON_ROAD if np.isnan(job.cone_index) else _TRAILER_ON_SOIL + _TRAILER_SINKING / job.cone_index


@called_by_kernel
def hitch_pull(job: Any, draft_scale: float, speed: float) -> Any:
    """Return the pull of the implement and the trailer, in N, at a ground speed."""
    draft = draft_scale * (job.draft + speed * (job.linear_draft + speed * job.square_draft))
    weight = job.trailer_mass * GRAVITY
    on_its_wheels = max(weight * np.sqrt(1 - job.sine**2) - job.hitch_load, 0) if weight else 0
    return draft + max(trailer_rolling(job) * on_its_wheels + weight * job.sine, -_MOST_PUSH * weight)


@called_by_kernel
def air_drag(job: Any, speed: float) -> Any:
    """Return the air's resistance, in N."""
    return _AIR_DENSITY * job.drag_area * speed**2 / 2


@called_by_kernel
def _grip(gear: RunningGear, width: float, diameter: float, axle_load: float, cone_index: float) -> Grip:
    if np.isnan(cone_index):
        return _on_road(axle_load / 2, width / gear.road_slip_scale, diameter)
    mobility = _mobility_number(axle_load / 2, cone_index, width, diameter, gear.deflection)
    return _on_soil(gear.law, mobility, gear.slip_scale)


@called_by_kernel
def footing_at(gear: RunningGear, build: Any, job: Any, speed: float) -> TractionState:
    """Return the state with the least slip. Each of Newton's steps in the slip also settles the loads a little more.

    The net force is steepest near zero slip, so from there the steps approach the first root and never pass it.
    """
    own = gear.chassis
    mass = own.mass + 2 * (build.front_extra_mass + build.rear_extra_mass)
    chassis = Chassis(
        mass, own.rear_mass + 2 * build.rear_extra_mass, own.wheelbase, own.hitch_height, own.front_overhang
    )
    pull = hitch_pull(job, build.draft_scale, speed)
    on_body = (mass + build.front_ballast + build.rear_ballast) * GRAVITY * job.sine + air_drag(job, speed)
    gravity = GRAVITY * np.sqrt(1 - job.sine**2)

    rear_slip, rolling_moment, front_gearing = 0.0, 0.0, 1 + gear.lead
    for _ in range(_MOST_STEPS):
        lifting = rolling_moment + on_body * gear.cg_height
        loads: Any = _axle_loads(
            chassis, build.front_ballast, build.rear_ballast, pull, lifting, job.hitch_load, job.overhang, gravity
        )
        on_front, on_rear = loads
        if not (on_front > 0 and on_rear > 0 and abs(rear_slip) < 1):
            break
        front = _grip(gear, build.front_width, build.front_diameter, on_front, job.cone_index)
        rear = _grip(gear, build.rear_width, build.rear_diameter, on_rear, job.cone_index)
        front_slip, front_force, slope = 0.0, 0.0, on_rear * _net_slope(rear, rear_slip)
        if job.front_is_driven:
            front_slip = 1 - (1 - rear_slip) / front_gearing
            front_force = on_front * _gross(front, front_slip)
            slope += on_front * _net_slope(front, front_slip) / front_gearing
        rear_force = on_rear * _gross(rear, rear_slip)
        front_drag, rear_drag = on_front * _resistance(front, front_slip), on_rear * _resistance(rear, rear_slip)

        shortfall = pull + on_body + front_drag + rear_drag - front_force - rear_force
        moment = RADIUS * (front_drag * build.front_diameter + rear_drag * build.rear_diameter)
        if abs(shortfall) + abs(moment - rolling_moment) <= _SETTLED * (on_front + on_rear):
            if LEAST_SLIP <= rear_slip <= MOST_SLIP:
                return TractionState(rear_slip, front_slip, on_front, on_rear, rear_force + front_gearing * front_force)
            break
        rear_slip = rear_slip + shortfall / slope if slope > 0 else np.nan
        rolling_moment = moment
    return TractionState(np.nan, np.nan, on_front, on_rear, np.nan)


@compiled
def footings(gear: RunningGear, builds: Array, jobs: Array, speeds: Array, results: Array) -> None:
    """Fill `results` with the fields of `Footing`, for each build at its own job and ground speed."""
    for place in range(len(jobs)):
        found = footing_at(gear, builds[place], jobs[place], speeds[place])
        for field in range(len(found)):
            results[place, field] = found[field]
