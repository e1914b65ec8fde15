"""A tractor's masses and levers as part of a problem."""

from typing import Any

from drawbar.models.chassis import Chassis
from drawbar.optimizer import Limit, Output, Parameter
from drawbar.optimizer.errors import Inferred, bad_value

SLIP_SCALE = Parameter("slip_scale", 1.0, min=0.2, max=10, about="2 doubles the tyre law's slip at a given force")
TYRE_DEFLECTION = Parameter("tyre_deflection", 0.2, min=0, max=0.5, about="deflection / section height")
MASS = Output("mass", unit="kg", about="with ballast")
CAN_STEER = Limit("front_share", min=0.2, about="the tractor can steer")


def parameters(
    mass: float, rear_mass: float, wheelbase: float, hitch_height: float, overhang: float
) -> list[Parameter]:
    return [
        Parameter("tractor_mass", mass, unit="kg", min=50, illustrative=True, about="without ballast"),
        Parameter("rear_mass", rear_mass, unit="kg", min=10, about="the part of it on the rear axle"),
        Parameter("wheelbase", wheelbase, unit="m", min=0.3, max=10),
        Parameter("hitch_height", hitch_height, unit="m", min=0, max=3),
        Parameter("front_overhang", overhang, unit="m", min=0, max=5, about="of the front ballast, ahead of its axle"),
    ]


def prepare_chassis(
    tractor_mass: float, rear_mass: float, wheelbase: float, hitch_height: float, front_overhang: float
) -> dict[str, Any]:
    if rear_mass >= tractor_mass:
        fault = f"rear_mass {rear_mass:g} kg must be less than tractor_mass, {tractor_mass:g} kg."
        raise bad_value("rear_mass", f"{fault} Give both, as each has a default that is another tractor's.")
    return {"chassis": Chassis(tractor_mass, rear_mass, wheelbase, hitch_height, front_overhang)}


BALLASTED = [
    Parameter("tractor_mass", 9000.0, unit="kg", min=100, illustrative=True, about="without the ballast below"),
    Parameter("front_ballast", 0.0, unit="kg", min=0),
    Parameter("rear_ballast", 0.0, unit="kg", min=0),
]
"""For a problem that does not choose the ballast."""


def prepare_ballasted_mass(tractor_mass: float, front_ballast: float, rear_ballast: float) -> dict[str, Any]:
    mass = tractor_mass + front_ballast + rear_ballast
    worked_out = Inferred("mass with ballast", f"{mass:g} kg", "tractor_mass and both ballasts", "set rear_ballast")
    return {"ballasted_mass": mass, "notices": [worked_out] if mass != tractor_mass else []}
