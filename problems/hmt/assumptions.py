"""The parameters of the `hmt` problem, and the duty and losses that they describe."""

from typing import Any

from drawbar.models.hmt.duty import Duty
from drawbar.models.hmt.machines import PREMIUM, STANDARD, SpeedLimits
from drawbar.models.hmt.schemes import catalogue
from drawbar.models.quantities import KMH, RPM
from drawbar.optimizer import InputError, Parameter

ENGINE_SPEED = Parameter("engine_speed", 2250.0, unit="rpm", min=300, about="constant")
EXTRA_LAYOUTS = Parameter("extra_layouts", False, about="add layouts i and j, which the paper misses")
SPEED_LIMITS = [
    Parameter("pump_speed_limit", 356.0, unit="rad/s", min=1, about="for a 130 cm³ pump"),
    Parameter("motor_speed_limit", 293.0, unit="rad/s", min=1, about="for a 110 cm³ motor"),
    Parameter("shaft_speed_limit", 600.0, unit="rad/s", min=1),
    Parameter("planet_speed_limit", 700.0, unit="rad/s", min=1, about="on its pin"),
]
_COEFFICIENTS = ("leakage", "viscous", "friction", "churning")

PARAMETERS = [
    Parameter("tractor_mass", 9000.0, unit="kg", min=100, illustrative=True),
    Parameter("wheel_radius", 0.85, unit="m", min=0.05, max=3),
    Parameter("adhesion", 0.5, min=0.01, max=2, about="highest force at the wheels / weight"),
    ENGINE_SPEED,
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
    Parameter("size_exponent", 0.3, min=0, max=1, about="a machine's speed limit falls with its size to this power"),
    Parameter("machine_speed_cap", 450.0, unit="rad/s", min=1, about="however small the machine"),
    Parameter("losses", "standard", choices=["standard", "premium"], about="the machines' set of loss coefficients"),
    *(Parameter(f"{name}_coefficient", None, min=0, about="your own, in place of the set's") for name in _COEFFICIENTS),
    Parameter("viscosity", STANDARD.viscosity, unit="Pa*s", min=1e-4, max=10),
    Parameter("oil_density", STANDARD.density, unit="kg/m^3", min=500, max=2000),
    Parameter("bulk_modulus", 1.7, unit="GPa", min=0.5),
    Parameter("set_efficiency", STANDARD.set_efficiency, min=0.5, max=1, about="a planetary set with its carrier held"),
    Parameter("gear_efficiency", STANDARD.gear_efficiency, min=0.5, max=1, about="each machine's matching gear"),
    Parameter("final_efficiency", STANDARD.final_efficiency, min=0.5, max=1, about="the final drive"),
    Parameter("charge_share", STANDARD.charge_share, min=0, max=1, about="charge pump size / both machines' size"),
    Parameter("charge_pressure", 2.5, unit="MPa", min=0, max=50),
    Parameter("one_set", False, about="only the 12 schemes with one planetary set"),
    EXTRA_LAYOUTS,
]


def speed_limits(given: dict[str, Any]) -> SpeedLimits:
    return SpeedLimits(*(given[parameter.name] for parameter in SPEED_LIMITS))


def prepare(**given: Any) -> dict[str, Any]:
    speeds = {name: given[name] for name in ("slow_speed", "work_speed", "road_speed")}
    if list(speeds.values()) != sorted(speeds.values()):
        raise InputError(f"These speeds must rise: {', '.join(f'{name} {at:g}' for name, at in speeds.items())} km/h.")
    duty = Duty(
        mass=given["tractor_mass"],
        engine_speed=given["engine_speed"] * RPM,
        pressure_limit=given["pressure_limit"] * 1e6,
        speed_limits=speed_limits(given),
        check_reversals=given["check_reversals"],
        speed_cap=given["machine_speed_cap"],
        **{
            name: given[name] for name in ("wheel_radius", "adhesion", "reverse_share", "least_stroke", "size_exponent")
        },
        **{name: given[name] * 1e3 for name in ("wheel_power", "power_limit", "circulation_limit")},
        **{name: given[name] * KMH for name in (*speeds, "reverse_speed", "speed_step")},
    )
    own = {name: given[f"{name}_coefficient"] for name in _COEFFICIENTS if given[f"{name}_coefficient"] is not None}
    same = ("viscosity", "set_efficiency", "gear_efficiency", "final_efficiency", "charge_share")
    losses = (PREMIUM if given["losses"] == "premium" else STANDARD)._replace(
        density=given["oil_density"],
        bulk_modulus=given["bulk_modulus"] * 1e9,
        charge_pressure=given["charge_pressure"] * 1e6,
        **own,
        **{name: given[name] for name in same},
    )
    one_set = [scheme.name for scheme in catalogue() if len(scheme.sets) == 1]
    return {"duty": duty, "loss_model": losses, "idle": {"k2": {"scheme": one_set}}}
