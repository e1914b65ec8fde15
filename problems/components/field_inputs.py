"""A tractor's driven axle as part of a problem: its parameters, variables, outputs, limits and baseline."""

from typing import Any

from drawbar.models.chassis import Chassis
from drawbar.models.quantities import GRAVITY
from drawbar.optimizer import Choice, Limit, Output, Parameter, Real, Table
from drawbar.optimizer.errors import bad_value
from drawbar.optimizer.notices import Inferred
from drawbar.problems.components.field import CONDITIONS, LAWS, SLIP_CURVE, TYRES, Field, inferred_shares, rising_part

SOIL: list[Any] = [
    Parameter("law", "linear", choices=list(LAWS), about="force against slip: linear, table or brixius"),
    CONDITIONS,
    SLIP_CURVE,
    TYRES,
]
TRACTOR = [
    Parameter("tractor_mass", 2600.0, unit="kg", min=50, illustrative=True, about="without ballast"),
    Parameter("rear_mass", 1750.0, unit="kg", min=10, about="the part of it on the rear axle"),
    Parameter("wheelbase", 2.15, unit="m", min=0.3, max=10),
    Parameter("hitch_height", 0.4, unit="m", min=0, max=3),
    Parameter("track", 1.4, unit="m", min=0.2, max=5),
    Parameter("rolling_resistance", 0.08, min=0, max=0.5, about="share of the load; with brixius, of the front's only"),
    Parameter(
        "stiffness_load", None, unit="kN", min=0.1, about="wheel load of the stiffnesses; default: unballasted, at rest"
    ),
    Parameter("tyre_deflection", 0.2, min=0, max=0.5, about="for law=brixius: deflection / section height"),
]
YAW_MOMENT = Output("yaw_moment", unit="N*m", about="from unequal wheel forces, worst condition")
MASS = Output("mass", unit="kg", about="with ballast")
SLIP = Output("slip", about="of the worse wheel in the worst condition", possible=(0, 0.5))
FRONT_SHARE = Output("front_share", about="of the weight, under pull", possible=(0.05, 1))
LIMITS = [
    Limit("slip", max=0.18, about="soil damage and tyre wear"),
    Limit("front_share", min=0.2, about="the tractor can steer"),
]


def _prepare_chassis(
    tractor_mass: float, rear_mass: float, wheelbase: float, hitch_height: float, track: float
) -> dict[str, Any]:
    if rear_mass >= tractor_mass:
        raise bad_value("rear_mass", f"rear_mass {rear_mass:g} kg must be less than tractor_mass, {tractor_mass:g} kg.")
    return {"chassis": Chassis(tractor_mass, rear_mass, wheelbase, hitch_height, track)}


def _prepare_field(
    chassis: Chassis,
    law: str,
    conditions: Table,
    slip_curve: Table,
    tyres: Table,
    rolling_resistance: float,
    stiffness_load: float | None,
    tyre_deflection: float,
) -> dict[str, Any]:
    load = 1e3 * stiffness_load if stiffness_load else chassis.rear_mass * GRAVITY / 2
    rising, left_out = rising_part(slip_curve)
    field = Field(chassis, law, conditions, rising, tyres, rolling_resistance, load, tyre_deflection)
    notices: list[str | Inferred] = [*left_out]
    if law == "linear" and not stiffness_load:
        basis = "of the stiffnesses: one rear wheel's, unballasted and at rest"
        notices.append(Inferred("wheel load", f"{load / 1e3:.2f} kN", basis, "set stiffness_load"))
    notices += inferred_shares(conditions, "conditions")
    if law == "brixius":
        notices.append("The Brixius law is optimistic on some soils. Use law=table where you have measurements.")
    needed_by = {"slip_curve": "table", "tyres": "brixius", "tyre": "brixius", "tyre_deflection": "brixius"}
    needed_by["stiffness_load"] = "linear"
    return {"field": field, "notices": notices, "unused": [name for name in needed_by if needed_by[name] != law]}


PREPARE: list[Any] = [_prepare_chassis, _prepare_field]


def variables(law: str, tyres: Table, most_ballast: float = 800) -> list[Real | Choice]:
    return [
        Real("bias_ratio", 1, 4, about="most torque on one wheel / on the other; 1 is an open differential"),
        Real("ballast", 0, most_ballast, unit="kg", about="over the rear axle"),
        *([Choice("tyre", tyres["tyre"].tolist())] if law == "brixius" else []),
    ]


def baseline(law: str, tyres: Table) -> dict[str, Any]:
    """An open differential, no ballast, and the first tyre."""
    return {"bias_ratio": 1, "ballast": 0, **({"tyre": tyres["tyre"][0]} if law == "brixius" else {})}
