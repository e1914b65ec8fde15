"""The parameters of the `hmt` problem, and the duty and losses that they describe."""

from typing import Any

from drawbar.models.hmt.duty import Duty
from drawbar.models.hydrostatics.machines import SpeedLimits
from drawbar.models.quantities import GRAVITY, KMH, RPM
from drawbar.optimizer import Parameter
from drawbar.optimizer.errors import Notice, Weight, bad_value
from drawbar.problems.components import chassis_inputs, hydrostatics, machine_file

ENGINE_SPEED = Parameter("engine_speed", 2250.0, unit="rpm", min=300, about="constant")
EXTRA_LAYOUTS = Parameter("extra_layouts", False, about="add layouts i and j, which the paper misses")
SPEED_LIMITS = [
    *hydrostatics.MACHINE_SPEED_LIMITS,
    Parameter("shaft_speed_limit", 600.0, unit="rad/s", min=1),
    hydrostatics.PLANET_SPEED_LIMIT,
]

PARAMETERS: list[Any] = [
    *chassis_inputs.BALLASTED,
    Parameter("wheel_radius", 0.85, unit="m", min=0.05, max=3),
    Parameter("adhesion", 0.5, min=0.01, max=2, about="highest force at the wheels / weight"),
    ENGINE_SPEED,
    Parameter("high_idle", None, unit="rpm", min=300, about="at which speed limits hold; default: engine_speed"),
    Parameter("wheel_power", 90.0, unit="kW", min=0.1, about="the load above the corner speed"),
    Parameter("reverse_share", 0.5, min=0.01, max=1, about="force in reverse / highest force"),
    Parameter("reverse_speed", 4.0, unit="km/h", min=0.1, max=100, about="must be reached"),
    Parameter("slow_speed", 4.0, unit="km/h", min=0.1, about="efficiency is averaged from here to work_speed"),
    Parameter("work_speed", 12.0, unit="km/h", min=0.1, about="must be reached"),
    Parameter("road_speed", 40.0, unit="km/h", min=0.1, max=100, about="top speed counts up to here"),
    Parameter("speed_step", 1.0, unit="km/h", min=0.02, max=5, about="of the grid on which the limits are checked"),
    Parameter("check_reversals", True, about="also check where a machine or mesh reverses, or reaches full stroke"),
    Parameter(
        "pressure_limit", 42.0, unit="MPa", min=1, max=200, about="also bounds the top speed, as the next three do"
    ),
    Parameter("power_limit", 130.0, unit="kW", min=0.1, about="from the engine"),
    Parameter("circulation_limit", 130.0, unit="kW", min=0.001),
    Parameter(
        "least_stroke", 0.25, min=0.01, max=0.99, about="of the motor: 0.25 for a bent axis, 0.333 for a swash plate"
    ),
    *SPEED_LIMITS,
    *hydrostatics.SPEED_LAW,
    *hydrostatics.loss_parameters("standard"),
    Parameter("one_set", False, about="only the 12 schemes with one planetary set"),
    EXTRA_LAYOUTS,
    machine_file.parameter(machine_file.has_a_power_split, derive=machine_file.from_the_engine),
]


def _prepare_speed_limits(
    engine_speed: float,
    high_idle: float | None,
    pump_speed_limit: float,
    motor_speed_limit: float,
    shaft_speed_limit: float,
    planet_speed_limit: float,
    machine_speed_cap: float,
) -> dict[str, Any]:
    """At any setting of the control, every speed rises with the engine's. So the limits are lowered in proportion."""
    if high_idle is not None and high_idle < engine_speed:
        raise bad_value(
            "high_idle", f"high_idle, {high_idle:g} rpm, must not be below engine_speed, {engine_speed:g} rpm."
        )
    share = engine_speed / (high_idle or engine_speed)
    limits = (pump_speed_limit, motor_speed_limit, shaft_speed_limit, planet_speed_limit)
    return {"speed_limits": SpeedLimits(*(share * limit for limit in limits)), "speed_cap": share * machine_speed_cap}


def _prepare_duty(
    ballasted_mass: float,
    wheel_radius: float,
    adhesion: float,
    engine_speed: float,
    wheel_power: float,
    reverse_share: float,
    reverse_speed: float,
    slow_speed: float,
    work_speed: float,
    road_speed: float,
    speed_step: float,
    check_reversals: bool,
    pressure_limit: float,
    power_limit: float,
    circulation_limit: float,
    least_stroke: float,
    speed_limits: SpeedLimits,
    size_exponent: float,
    speed_cap: float,
) -> dict[str, Any]:
    if not slow_speed <= work_speed <= road_speed:
        speeds = f"slow_speed {slow_speed:g}, work_speed {work_speed:g}, road_speed {road_speed:g}"
        raise bad_value("work_speed", f"These speeds must rise: {speeds} km/h.")
    duty = Duty(
        mass=ballasted_mass,
        wheel_radius=wheel_radius,
        adhesion=adhesion,
        engine_speed=engine_speed * RPM,
        wheel_power=wheel_power * 1e3,
        reverse_share=reverse_share,
        reverse_speed=reverse_speed * KMH,
        slow_speed=slow_speed * KMH,
        work_speed=work_speed * KMH,
        road_speed=road_speed * KMH,
        speed_step=speed_step * KMH,
        check_reversals=check_reversals,
        pressure_limit=pressure_limit * 1e6,
        power_limit=power_limit * 1e3,
        circulation_limit=circulation_limit * 1e3,
        least_stroke=least_stroke,
        speed_limits=speed_limits,
        size_exponent=size_exponent,
        speed_cap=speed_cap,
    )
    return {"duty": duty, "notices": _contradictions(duty)}


def _contradictions(duty: Duty) -> list[Notice]:
    asked = min(duty.wheel_power, duty.adhesion * duty.mass * GRAVITY * duty.work_speed)
    if asked < duty.power_limit:
        return []
    cause = (
        f"wheel_power, {duty.wheel_power / 1e3:g} kW, asks {asked / 1e3:.0f} kW of the wheels at work_speed, but "
        f"power_limit lets the engine give only {duty.power_limit / 1e3:g} kW. "
        "Lower wheel_power, or raise power_limit above it by the transmission's losses."
    )
    return [Notice(cause, Weight.FORBIDS)]


PREPARE: list[Any] = [
    chassis_inputs.prepare_ballasted_mass,
    _prepare_speed_limits,
    _prepare_duty,
    hydrostatics.prepare_losses,
]
