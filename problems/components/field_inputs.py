"""A tractor's driven axle as part of a problem: its parameters, variables, outputs, limits and baseline."""

from typing import Any

from drawbar.models.chassis import Chassis
from drawbar.models.quantities import GRAVITY
from drawbar.optimizer import Catalogue, Choice, Limit, Output, Parameter, Real, Table
from drawbar.optimizer.errors import Inferred
from drawbar.problems.components import chassis_inputs
from drawbar.problems.components.field import (
    CONDITIONS,
    LAWS,
    SLIP_CURVE,
    TYRES,
    Field,
    has_tyres,
    inferred_shares,
    rising_part,
)

SOIL: list[Any] = [
    Parameter("law", "linear", choices=list(LAWS), about="force against slip; all but the first two are laws of tyres"),
    CONDITIONS,
    SLIP_CURVE,
    TYRES,
]
TRACTOR = [
    *chassis_inputs.parameters(mass=2600.0, rear_mass=1750.0, wheelbase=2.15, hitch_height=0.4, overhang=0.6),
    Parameter("wheel_radius", 0.69, unit="m", min=0.1, max=2, about="rolling, at the rear; if tyres vary, the first's"),
    Parameter("front_radius", 0.38, unit="m", min=0.05, max=2, about="rolling, at the front"),
    Parameter("track", 1.4, unit="m", min=0.2, max=5),
    Parameter("rolling_resistance", 0.08, min=0, max=0.5, about="share of the load; with tyres, of the front's only"),
    Parameter(
        "stiffness_load", None, unit="kN", min=0.1, about="wheel load of the stiffnesses; default: unballasted, at rest"
    ),
    chassis_inputs.TYRE_DEFLECTION,
    chassis_inputs.SLIP_SCALE,
]
YAW_MOMENT = Output("yaw_moment", unit="N*m", about="from unequal wheel forces, worst condition")
SLIP = Output("slip", about="of the worse wheel in the worst condition", possible=(0, 0.5))
FRONT_SHARE = Output("front_share", about="of the weight, under pull", possible=(0.05, 1))
LIMITS = [
    Limit("slip", max=0.18, about="soil damage and tyre wear"),
    chassis_inputs.CAN_STEER,
]


def _prepare_field(
    chassis: Chassis,
    law: str,
    conditions: Table,
    slip_curve: Table,
    tyres: Table,
    rolling_resistance: float,
    stiffness_load: float | None,
    tyre_deflection: float,
    slip_scale: float,
    track: float,
    wheel_radius: float,
    front_radius: float,
) -> dict[str, Any]:
    load = 1e3 * stiffness_load if stiffness_load else chassis.rear_mass * GRAVITY / 2
    rising, left_out = rising_part(slip_curve)
    sizes = (track, wheel_radius, front_radius)
    field = Field(
        chassis, law, conditions, rising, tyres, rolling_resistance, load, tyre_deflection, slip_scale, *sizes
    )
    notices: list[str | Inferred] = [*left_out]
    if law == "linear" and not stiffness_load:
        basis = "of the stiffnesses: one rear wheel's, unballasted and at rest"
        notices.append(Inferred("wheel load", f"{load / 1e3:.2f} kN", basis, "set stiffness_load"))
    notices += inferred_shares(conditions, "conditions")
    if has_tyres(law) and slip_scale == 1:
        notices.append("The Brixius law is optimistic on some soils. Set slip_scale or law=table from measurements.")
    is_used = {"slip_curve": law == "table", "stiffness_load": law == "linear"}
    is_used |= dict.fromkeys(["tyres", "tyre", "tyre_deflection", "slip_scale"], has_tyres(law))
    return {"field": field, "notices": notices, "unused": [name for name in is_used if not is_used[name]]}


PREPARE: list[Any] = [chassis_inputs.prepare_chassis, _prepare_field]


def variables(law: str, tyres: Table, most_ballast: float = 800) -> list[Real | Choice]:
    return [
        Real(
            "bias_ratio",
            1,
            4,
            possible=(1, None),
            about="most torque on one wheel / on the other; 1 is an open differential",
        ),
        Real("ballast", 0, most_ballast, unit="kg", possible=(0, None), about="over the rear axle"),
        Real("front_ballast", 0, 0, unit="kg", possible=(0, None), about="give it a range to search, such as 0..500"),
        *([Catalogue("tyre", tyres)] if has_tyres(law) else []),
    ]


def baseline(law: str, tyres: Table) -> dict[str, Any]:
    """An open differential, the first tyre, and enough ballast to keep the slip within its limit."""
    return {
        "bias_ratio": 1,
        "ballast": 400,
        "front_ballast": 0,
        **({"tyre": tyres["tyre"][0]} if has_tyres(law) else {}),
    }


TOLERANCES = {"bias_ratio": "uniform 0..+10 %"}
"""A differential's friction can only add to its bias."""


def uncertainties(law: str) -> dict[str, str]:
    """No traction curve has been compared with a measurement, so the soil is uncertain under every law."""
    soil = (
        {"slip_scale": "45 %"}
        if has_tyres(law)
        else {f"conditions.{side}_{LAWS[law]}": "30 %" for side in ("weak", "strong")}
    )
    return {"rolling_resistance": "45 %", **soil}
